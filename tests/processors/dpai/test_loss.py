from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.signal import ShortTimeFFT

from spectroedit.dsp.stft import hann
from spectroedit.processors.dpai.loss import MaskedLoss, MultiResolutionLoss, on_device
from spectroedit.processors.dpai.presets import PAPER
from tests.processors.dpai.cases import STFT, tile_for

CPU = torch.device("cpu")


def test_the_multi_resolution_loss_has_the_papers_four_terms_at_its_three_resolutions():
    signal, terms = np.random.default_rng(0).standard_normal(4799), []
    for size, hop, length in ((1024, 120, 600), (2048, 240, 1200), (512, 50, 240)):
        cells = ShortTimeFFT(hann(length), hop, 1, mfft=size).stft(signal, p0=0, p1=len(signal) // hop + 1)
        # Doubling a signal gives a spectral convergence of 1, a log distance of log 2, and the same phase.
        terms.append(1 + np.log(2) + np.abs(cells).mean())
    loss = MultiResolutionLoss(on_device(signal[None], CPU))
    assert loss(on_device(2 * signal[None], CPU)).item() == pytest.approx(np.mean(terms), rel=1e-4)
    # Inverting it leaves the magnitudes, and turns every phase by half a circle.
    assert loss(on_device(-signal[None], CPU)).item() == pytest.approx(np.pi**2, rel=1e-2)


def test_the_waveform_term_compares_the_inverse_stfts_of_the_masked_cells():
    tile = tile_for(PAPER)
    drawing = on_device(0.5 * tile.target + 1, CPU)

    def waveform(cells):
        whole = np.pad(cells[0] * tile.reliable, ((0, 1), (2, 1)))
        return on_device(STFT.synthesise(whole, whole.shape[1] * STFT.hop)[None] / 1.5, CPU)

    expected = 0.1 * MultiResolutionLoss(waveform(tile.target))(waveform(drawing.numpy()))
    extra = MaskedLoss(tile, 0.1, CPU)(drawing) - MaskedLoss(tile, 0.0, CPU)(drawing)
    assert extra.item() == pytest.approx(expected.item(), rel=0.02)


def test_the_loss_has_finite_gradients_and_none_in_the_lost_cells():
    tile = tile_for(PAPER)
    tile = replace(tile, reliable=tile.reliable & (np.arange(tile.reliable.shape[1]) < 8))
    drawing = on_device(tile.target + 1, CPU).requires_grad_()
    MaskedLoss(tile, 0.1, CPU)(drawing).backward()
    gradient = drawing.grad[0].numpy()
    assert np.isfinite(gradient).all()
    assert gradient[tile.reliable].all()
    assert not gradient[~tile.reliable].any()


def test_the_waveform_term_ignores_what_lies_beyond_the_rows_that_are_drawn():
    rng, times = np.random.default_rng(0), np.arange(8000)
    target = on_device(rng.standard_normal((1, 8000)), CPU)
    whistling = target + on_device(np.hanning(8000) * np.sin(0.8 * np.pi * times), CPU)
    assert MultiResolutionLoss(target, (0, 0.1))(whistling) < 0.01 * MultiResolutionLoss(target)(whistling)
