import numpy as np
import pytest
from scipy.signal import ShortTimeFFT

from spectroedit.dsp.conjugate_gradients import conjugate_gradients
from spectroedit.dsp.metrics import EXACT_DB, log_spectral_distance, snr
from spectroedit.dsp.stft import Stft, hann

NOISE = np.random.default_rng(0).standard_normal(4096)


@pytest.mark.parametrize("length", [1, 63, 64, 1000])
def test_the_stft_inverts_at_any_length(length):
    assert Stft(256).inverse(Stft(256).forward(NOISE[:length]), length) == pytest.approx(NOISE[:length])


def test_the_stft_has_centred_hann_frames_with_phase_from_their_first_sample():
    reference = ShortTimeFFT(hann(256), 64, 1, phase_shift=None).stft(NOISE, p0=0, p1=65)
    assert np.allclose(Stft(256).forward(NOISE), reference)


def test_conjugate_gradients_solve_and_account_for_the_fall():
    factor = NOISE[:400].reshape(20, 20)
    matrix, target, solution = factor @ factor.T + np.eye(20), NOISE[-20:], np.zeros(20)
    solver = conjugate_gradients(lambda vector: matrix @ vector, solution, target, 1 / np.diag(matrix))
    fall = sum(next(solver) for _ in range(40))
    assert matrix @ solution == pytest.approx(target)
    assert fall == pytest.approx(target @ solution)


def test_the_metrics_read_in_decibels():
    assert snr(NOISE, 0.9 * NOISE) == pytest.approx(20)
    assert snr(NOISE, NOISE) == EXACT_DB
    assert log_spectral_distance(NOISE, 2 * NOISE) == pytest.approx(6.02, abs=0.01)
