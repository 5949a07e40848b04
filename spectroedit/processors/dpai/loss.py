"""What the fit minimises. It sees the network's drawing only where there is evidence."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from spectroedit.dsp.stft import hann
from spectroedit.processors.dpai.tiling import Tile

RESOLUTIONS = ((1024, 120, 600), (2048, 240, 1200), (512, 50, 240))  # FFT size, hop, window
_POWER_FLOOR = 1e-8


def on_device(array: np.ndarray, device: torch.device) -> Tensor:
    single = np.complex64 if np.iscomplexobj(array) else np.float32
    return torch.from_numpy(np.array(array, single, order="C")).to(device)


class MaskedLoss:
    """The squared error of the reliable cells, plus a multi-resolution STFT loss of their inverse STFT."""

    def __init__(self, tile: Tile, waveform_weight: float, device: torch.device) -> None:
        self._size, self._overlap = tile.stft.size, tile.stft.overlap
        self._rows, self._waveform_weight = tile.rows, waveform_weight
        self._reliable, self._weight = on_device(tile.reliable, device), on_device(tile.weight, device)
        self._heard = None if tile.heard is None else on_device(tile.heard.T, device)
        self._target = on_device(tile.target, device)
        if waveform_weight:
            window = tile.stft.window.reshape(self._overlap, -1)
            self._synthesis_window = on_device((window / np.sum(window**2, axis=0)).reshape(-1, 1), device)
            band = tile.rows.start / self._size, tile.rows.stop / self._size
            self._waveform_loss = MultiResolutionLoss(self._waveform(self._target), band)

    def __call__(self, drawing: Tensor) -> Tensor:
        if self._heard is not None:
            # A frame that overlaps a gap still counts, through its samples outside the gap.
            drawing = torch.fft.rfft(self._frames(drawing) * self._heard, dim=1)[:, self._rows]
        seen = drawing * self._reliable
        loss = torch.view_as_real((seen - self._target) * self._weight).square().mean()
        if self._waveform_weight:
            loss = loss + self._waveform_weight * self._waveform_loss(self._waveform(seen))
        return loss

    def _frames(self, cells: Tensor) -> Tensor:
        padded = functional.pad(cells, (0, 0, self._rows.start, self._size // 2 + 1 - self._rows.stop))
        frames: Tensor = torch.fft.irfft(padded, self._size, dim=1)
        return frames

    def _waveform(self, cells: Tensor) -> Tensor:
        """Overlap-add by hand, since torch.istft waits for the GPU in order to check its window."""
        overlap = self._overlap
        hops = (self._frames(cells) * self._synthesis_window).transpose(1, 2).chunk(overlap, dim=2)
        shifted = [functional.pad(hop, (0, 0, part, overlap - 1 - part)) for part, hop in enumerate(hops)]
        return torch.stack(shifted).sum(dim=0).flatten(1)


class MultiResolutionLoss:
    """Spectral convergence, log magnitude, linear magnitude and phase, averaged over three STFTs.

    Only the `band` counts, in cycles per sample. Beyond the rows that are drawn there is nothing but leakage,
    whose logarithm and phase would swamp the gradient.
    """

    def __init__(self, target: Tensor, band: tuple[float, float] = (0.0, 0.5)) -> None:
        self._bins = [slice(int(band[0] * size), int(band[1] * size) + 1) for size, _, _ in RESOLUTIONS]
        self._windows = [on_device(hann(length), target.device) for _, _, length in RESOLUTIONS]
        self._targets = self._analyse(target)

    def __call__(self, signal: Tensor) -> Tensor:
        terms = [
            torch.linalg.vector_norm(magnitude - true_magnitude) / torch.linalg.vector_norm(true_magnitude)
            + functional.l1_loss(magnitude.log(), true_magnitude.log())
            + functional.l1_loss(magnitude, true_magnitude)
            + functional.mse_loss(phase, true_phase)
            for (magnitude, phase), (true_magnitude, true_phase) in zip(
                self._analyse(signal), self._targets, strict=True
            )
        ]
        return torch.stack(terms).mean()

    def _analyse(self, signal: Tensor) -> list[tuple[Tensor, Tensor]]:
        spectra = (
            torch.stft(signal, size, hop, length, window, pad_mode="constant", return_complex=True)
            for (size, hop, length), window in zip(RESOLUTIONS, self._windows, strict=True)
        )
        return [_polar(cells[..., bins, :]) for cells, bins in zip(spectra, self._bins, strict=True)]


def _polar(cells: Tensor) -> tuple[Tensor, Tensor]:
    """Inside a gap both signals are zero, where neither magnitude nor phase has a finite gradient."""
    real, imaginary = torch.view_as_real(cells).unbind(-1)
    power = real.square() + imaginary.square()
    audible = power > _POWER_FLOOR
    return power.clamp(min=_POWER_FLOOR).sqrt(), torch.atan2(imaginary * audible, real.where(audible, 1.0))
