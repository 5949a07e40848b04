"""The short-time Fourier transform, in librosa's default convention."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # loads scipy.fft on first use, which keeps it out of the window's start-up
from numpy.lib.stride_tricks import sliding_window_view

from spectroedit.model.arrays import Complexes, Floats

OVERLAP = 4


def hann(size: int) -> Floats:
    """Return the periodic Hann window."""
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)


def _window(shape: str, size: int) -> Floats:
    """Return a periodic window. Each of these is a polynomial in Hann's, or its root."""
    raised = hann(size)
    shapes = {
        "hann": raised,
        "hamming": 0.08 + 0.92 * raised,
        "blackman": raised * (0.36 + 0.64 * raised),
        "sine": np.sqrt(raised),
    }
    return shapes[shape]


def frame_spectra(signal: Floats, size: int, hop: int, window: Floats | None = None) -> Complexes:
    """Return the spectra of the whole frames along the last axis, as frames by bins, in its precision."""
    frames = sliding_window_view(signal, size, axis=-1)[..., ::hop, :]
    spectra: Complexes = scipy.fft.rfft(
        frames if window is None else frames * window.astype(signal.dtype, copy=False)
    )
    return spectra


@dataclass(frozen=True)
class Stft:
    """Centred frames of `size` samples, `overlap` to a window's length, with zeros beyond the ends."""

    size: int
    overlap: int = OVERLAP  # even
    shape: str = "hann"

    @property
    def hop(self) -> int:
        return self.size // self.overlap

    @cached_property
    def window(self) -> Floats:
        return _window(self.shape, self.size)

    def frequencies(self, rate: float) -> Floats:
        return np.arange(self.size // 2 + 1) * (rate / self.size)

    def times(self, frames: int, rate: float, first_sample: int = 0) -> Floats:
        return (first_sample + np.arange(frames) * self.hop) / rate

    def samples_under(self, first: int, stop: int, length: int) -> slice:
        """Return the samples that the frames from `first` to `stop` cover."""
        lead = self.size // 2
        return slice(max(first * self.hop - lead, 0), min((stop - 1) * self.hop + lead, length))

    def forward(self, signal: Floats) -> Complexes:
        """Return the cells of a vector, bins by frames, in the vector's precision."""
        return frame_spectra(np.pad(signal, self.size // 2), self.size, self.hop, self.window).T

    def inverse(self, cells: Complexes, length: int) -> Floats:
        """Return the signal whose cells are nearest to `cells`."""
        weight = self.coverage(np.ones(cells.shape[1]), length)
        return self.synthesise(cells, length) / np.where(weight > 1e-10, weight, 1)

    def synthesise(self, cells: Complexes, length: int) -> Floats:
        """Overlap-add the windowed frames, without dividing by their coverage."""
        frames = scipy.fft.irfft(cells.T, self.size)
        frames *= self.window.astype(frames.dtype, copy=False)
        return self._overlap_add(np.split(frames, self.overlap, axis=1), len(frames), length)

    def coverage(self, frame_weights: Floats, length: int) -> Floats:
        """Return the weighted sum of the squared windows over each sample."""
        parts = np.split(self.window**2, self.overlap)
        return self._overlap_add(
            (frame_weights[:, None] * part for part in parts), len(frame_weights), length
        )

    def _overlap_add(self, parts: Iterable[Floats], count: int, length: int) -> Floats:
        """`parts` are the first hop of each of `count` frames, then the second hop, and so on."""
        parts, lead = iter(parts), self.size // 2
        rows = max(count + self.overlap - 1, -(-(lead + length) // self.hop))
        first = next(parts)
        hops = np.zeros((rows, self.hop), first.dtype)
        hops[:count] = first
        for index, part in enumerate(parts, 1):
            hops[index : index + count] += part
        return hops.ravel()[lead : lead + length]
