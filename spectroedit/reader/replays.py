"""Finds the very waveform under a mark again, as when a machine plays the same sound twice.

That shows through a programme which is loud enough to hide the sound's picture.
"""

import numpy as np
from scipy import fft, ndimage

from spectroedit.dsp.stft import frame_spectra, hann
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio
from spectroedit.model.marks import Mark, channels_of
from spectroedit.reader.passages import read_channels

SILENCE = 1e-16  # added to every power: far below the last bit of 24-bit audio
_FRAME_SECONDS = 0.046
_FAINTEST_BIN = 1e-4  # of a frame's loudest, in magnitude: below it lies only leakage
_SURROUNDINGS_SECONDS = 0.25
_PROMINENCE_DB = 12.0  # chance alone reaches about 10 in an hour
_CONFIDENCE_SCALE = 1.5


def frame_size(seconds: float, rate: int) -> int:
    """Return the power of two that is nearest to `seconds`."""
    return int(2 ** max(3, round(np.log2(seconds * rate))))


def confidence(margin: Floats, scale: float) -> Floats:
    """Map the evidence to spare onto 0 to 1: none gives 0.5, and `scale` either way 0.75 or 0.25."""
    share: Floats = 0.5 + np.arctan(margin / scale) / np.pi
    return share


class Replays:
    def __init__(self, audio: Audio, mark: Mark) -> None:
        self._audio, self._channels = audio, list(channels_of(mark, audio.channels))
        self._size = frame_size(_FRAME_SECONDS, audio.rate)
        frequencies = fft.rfftfreq(self._size, 1 / audio.rate)
        self._band = (mark.low <= frequencies) & (frequencies <= mark.high)
        self._start = round(mark.start * audio.rate)
        template = self._whitened(self._start, round(mark.end * audio.rate) + 1)
        # Any sharp attack fits any other, so both halves of the sound must fit, at the same lag.
        early = np.arange(template.shape[1]) < template.shape[1] // 2
        self._halves = np.array([template * early, template * ~early])
        # About what an unrelated sound gives, as a floor for where the recording is silent.
        self._chance = float(np.sum(np.square(template))) / (16 * self._size) + SILENCE

    def sureness(self, first: int, count: int, hop: int) -> Floats:
        """Return the confidence in a replay at `count` distances from the mark, from `first` hops on."""
        reach = round(_SURROUNDINGS_SECONDS * self._audio.rate / hop)
        start, lags = self._start + (first - reach) * hop - hop // 2, (count + 2 * reach) * hop
        signals = self._whitened(start, start + lags + self._halves.shape[2])
        size = fft.next_fast_len(signals.shape[1])
        cross = (fft.rfft(signals, size) * fft.rfft(self._halves, size).conj()).sum(axis=1)
        # The envelope of the correlation does not mind a delay of part of a sample.
        powers = np.square(np.abs(fft.ifft(cross, size)[:, :lags])).reshape(2, -1, hop)
        # A held note resembles itself at every lag, and a replay at only one.
        usual = ndimage.uniform_filter1d(powers.mean(axis=2, dtype=np.float64), 2 * reach + 1)
        ratios = (powers / np.maximum(usual, self._chance)[:, :, None]).min(axis=0).max(axis=1)
        prominence = 10 * np.log10(ratios + SILENCE)
        return confidence(prominence[reach : reach + count] - _PROMINENCE_DB, _CONFIDENCE_SCALE)

    def _whitened(self, start: int, stop: int) -> Floats:
        """Return channels by samples, with every cell of the band at one level so that no note dominates."""
        hop = self._size // 2
        origin = (start // hop - 1) * hop
        block = read_channels(self._audio, self._channels, origin, (stop // hop + 2) * hop)
        window = hann(self._size).astype(np.float32)
        spectra = frame_spectra(block, self._size, hop, window)
        sizes = np.abs(spectra)
        spectra *= self._band / (sizes + _FAINTEST_BIN * sizes.max(axis=2, keepdims=True) + SILENCE)
        frames = fft.irfft(spectra) * window
        signals: Floats = (frames[:, :-1, hop:] + frames[:, 1:, :hop]).reshape(len(block), -1)
        return signals[:, start - origin - hop : stop - origin - hop]
