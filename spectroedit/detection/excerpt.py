"""What every detector is given, and what it returns."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats, Ints
from spectroedit.model.settings import Damage

SILENCE = 1e-16  # added to every power: far below the last bit of 24-bit audio
_AUDIBLE_RATE = 44_100
_QUIETEST_PROGRAMME = 1e-6  # so that a stray last bit in digital silence counts as faint


@dataclass(frozen=True)
class Finding:
    """A fault on one channel, with the bounds of the mark that it needs."""

    kind: Damage
    start: float  # seconds into the recording
    end: float
    confidence: float
    bands: tuple[tuple[float, float], ...] = ()  # in hertz; none means every frequency


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A stretch of one channel.

    Detectors cut it into frames on a grid counted from the start of the recording, and look only a
    bounded way from each fault. That is why their findings do not depend on where an excerpt begins.
    """

    samples: Floats
    rate: float
    origin: int = 0  # the place of the first sample in the recording

    def count(self, seconds: float) -> int:
        """Return the number of samples in `seconds`, at least one."""
        return max(1, round(seconds * self.rate))

    def frame_size(self, seconds: float) -> int:
        """Return the power of two that is nearest to `seconds`."""
        return int(2 ** max(3, round(np.log2(seconds * self.rate))))

    def time(self, index: float) -> float:
        return float((self.origin + index) / self.rate)

    def index(self, time: float) -> int:
        return round(time * self.rate) - self.origin

    def between(self, start: float, end: float) -> "Excerpt":
        first = max(0, self.index(start))
        return Excerpt(self.samples[first : self.index(end)], self.rate, self.origin + first)

    def on_grid(self, step: int) -> "Excerpt":
        """Return the part that begins and ends at multiples of `step`."""
        skipped = -self.origin % step
        kept = (len(self.samples) - skipped) // step * step
        return Excerpt(self.samples[skipped : skipped + kept], self.rate, self.origin + skipped)

    @property
    def audible(self) -> "Excerpt":
        """The excerpt at under 88.2 kHz. A plain mean aliases, but a sharp filter would smear clicks."""
        factor = int(self.rate // _AUDIBLE_RATE)
        if factor < 2:
            return self
        whole = self.on_grid(factor)
        return Excerpt(cell_means(whole.samples, factor), self.rate / factor, whole.origin // factor)


def cell_means(values: Floats, size: int) -> Floats:
    """Return the mean of each `size` values, without a last incomplete cell."""
    means: Floats = np.einsum("ij->i", values[: len(values) // size * size].reshape(-1, size)) / size
    return means


def around(values: Floats, places: Ints, first: int, stop: int) -> Floats:
    """Return a row for each place, of the values at offsets `first` to `stop`; the ends repeat."""
    return values.take(places[:, None] + np.arange(first, stop), axis=0, mode="clip")


def decibels(power: Floats | float) -> Floats:
    levels: Floats = 10 * np.log10(np.add(power, SILENCE))
    return levels


def confidence(margin: Floats | float, scale: float) -> Floats:
    """Map the evidence to spare onto 0 to 1: none gives 0.5, and `scale` either way 0.75 or 0.25."""
    share: Floats = 0.5 + np.arctan(np.divide(margin, scale)) / np.pi
    return share


def ambient_level(powers: Floats, places: Ints, reach: int) -> Floats:
    """Return the level in dB within `reach` cells of each place, against which a fault is loud or faint."""
    means = ndimage.uniform_filter1d(powers, 2 * reach + 1, output=np.float64, mode="nearest")
    return decibels(np.maximum(means[places], _QUIETEST_PROGRAMME))


def peaks(values: Floats, reach: int, floor: Floats | float) -> Ints:
    """Return the places above `floor` that no value within `reach` exceeds; of a plateau, the first."""
    highest = (values > floor) & (values == ndimage.maximum_filter1d(values, 2 * reach + 1))
    highest[1:] &= values[1:] > values[:-1]
    return np.flatnonzero(highest)


def power_frames(excerpt: Excerpt, size: int, hop: int) -> Floats:
    """Return Hann-windowed power spectra, frames by bins, in which a sine's peak is its power."""
    window = (hann(size) * (2 * np.sqrt(2) / size)).astype(np.float32)
    powers: Floats = np.square(np.abs(fft.rfft(sliding_window_view(excerpt.samples, size)[::hop] * window)))
    return powers


def count_within(others: Ints, places: Ints, reach: int) -> Ints:
    """Return how many of the sorted `others` lie within `reach` of each place."""
    return np.searchsorted(others, places + reach) - np.searchsorted(others, places - reach)
