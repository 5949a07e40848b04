"""Finds the places whose spectrogram or waveform is like that under a mark."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from spectroedit.dsp.stft import frame_spectra, hann
from spectroedit.model.arrays import Floats, Ints
from spectroedit.model.audio import Audio
from spectroedit.model.boxes import to_cells
from spectroedit.model.findings import LEAST_CONFIDENCE, Finding, ScanStep
from spectroedit.model.marks import Mark, channels_of, shaped
from spectroedit.reader.passages import read_channels
from spectroedit.reader.replays import SILENCE, Replays, confidence, frame_size

_FRAME_SECONDS = (0.003, 0.046)
_FRAMES_PER_EVENT = 8
_MOST_BANDS = 96
_COMPRESSION = 0.3  # of power: weak parts of the event count, but not the noise between them
_SURROUNDINGS_SECONDS = 1.5
_EVENT_VARIATION = 0.1  # the share of its own picture that differs from one occurrence to the next
_EVENT_MARGIN = 4.0
_BLOCK_SAMPLES = 2**19
_LIKENESS = 0.55  # the correlation that gives a confidence of one half
_LEVEL_RANGE_DB = 15.0
_CONFIDENCE_SCALE = 0.12


class _Picture:
    """A recording's spectrogram, in the bands and at the resolution that suit a mark."""

    def __init__(self, audio: Audio, mark: Mark) -> None:
        self._audio, self._channels = audio, channels_of(mark, audio.channels)
        seconds = np.clip((mark.end - mark.start) / _FRAMES_PER_EVENT, *_FRAME_SECONDS)
        self._size = frame_size(seconds, audio.rate)
        self.hop = self._size // 4
        frequencies = np.linspace(0, audio.rate / 2, self._size // 2 + 1)
        marked = to_cells(mark.boxes, np.array([mark.start]), frequencies)[:, 0]
        # A narrow mark gets bands beside it, so that a broadband sound does not pass for a tone.
        self._bins = np.flatnonzero(np.convolve(marked, np.ones(7), "same"))
        warped = np.log(frequencies[self._bins] + 500)
        self._edges = np.unique(np.searchsorted(warped, np.linspace(warped[0], warped[-1], _MOST_BANDS)))

    def frames(self, first: int, stop: int) -> Floats:
        """Return frames by bands; frame n is centred on sample n times the hop."""
        start = first * self.hop - self._size // 2
        block = read_channels(
            self._audio, self._channels, start, start + (stop - first - 1) * self.hop + self._size
        )
        window = hann(self._size) * (2 * np.sqrt(2) / self._size)  # a sine's peak is then its power
        powers = sum(
            np.abs(frame_spectra(each, self._size, self.hop, window)[:, self._bins]) ** 2 for each in block
        )
        return np.add.reduceat(np.asarray(powers), self._edges, axis=1).astype(np.float64) ** _COMPRESSION


def find_matches(audio: Audio, mark: Mark) -> Iterator[ScanStep]:
    """Propose `mark` moved to each time at which its picture or waveform recurs, its own time included."""
    picture, replays = _Picture(audio, mark), Replays(audio, mark)
    step = picture.hop / audio.rate
    # The quiet before and after an event is part of its picture.
    margin = 4 + round((mark.end - mark.start) / step / 5)
    origin = round(mark.start / step) - margin
    template = picture.frames(origin, round(mark.end / step) + margin + 1)
    weights = _band_weights(picture, origin, template, round(_SURROUNDINGS_SECONDS / step))
    template = (template - template.mean(axis=0)) * weights
    spacing = max(len(template) - 2 * margin, 4)
    count = max(_BLOCK_SAMPLES // (picture.hop * audio.channels), len(template))
    last = audio.frames // picture.hop - margin
    for first in range(-margin, max(last, 1 - margin), count):
        frames = picture.frames(first - spacing, first + count + spacing + len(template))
        likeness = _likeness(frames * weights, template)
        sureness = np.maximum(
            confidence(likeness - _LIKENESS, _CONFIDENCE_SCALE),
            replays.sureness(first - spacing - origin, len(likeness), picture.hop),
        )
        found = [
            _moved(mark, (first - spacing + place - origin) * step, float(sureness[place]))
            for place in _peaks(sureness, spacing, 1.5 * LEAST_CONFIDENCE).tolist()
            if 0 <= place - spacing < min(count, last - first)
        ]
        yield ScanStep(min((first + count + margin) / max(last + margin, 1), 1.0), tuple(found))


def _band_weights(picture: _Picture, origin: int, template: Floats, reach: int) -> Floats:
    """Favour the bands in which the event moves more than the programme around it does."""
    stop = origin + len(template)
    before, after = picture.frames(origin - reach, origin), picture.frames(stop, stop + reach)
    programme, event = (before.var(axis=0) + after.var(axis=0)) / 2, template.var(axis=0)
    share = event / (
        event + _EVENT_MARGIN * programme + SILENCE
    )  # near 0 where the mark holds only programme
    return np.asarray(share / np.sqrt(programme + _EVENT_VARIATION * event + 1e-3 * event.max() + SILENCE))


def _likeness(frames: Floats, template: Floats) -> Floats:
    """Return the correlation at each shift, with each band's steady level taken out."""
    length, shifts = len(template), len(frames) - len(template) + 1
    size = fft.next_fast_len(len(frames), real=True)
    cross = (fft.rfft(frames, size, axis=0) * fft.rfft(template, size, axis=0).conj()).sum(axis=1)
    products = fft.irfft(cross, size)[:shifts]
    sums, squares = (np.cumsum(np.pad(each, ((1, 0), (0, 0))), axis=0) for each in (frames, frames**2))
    spread = squares[length:] - squares[:shifts] - (sums[length:] - sums[:shifts]) ** 2 / length
    energy = np.sum(template**2) + SILENCE
    # Something of the same shape but far fainter is another sound, or only rounding.
    faintest = energy * 10 ** (-_LEVEL_RANGE_DB * _COMPRESSION / 5)
    return np.asarray(products / np.sqrt(energy * np.maximum(spread.sum(axis=1), faintest)))


def _peaks(values: Floats, reach: int, floor: float) -> Ints:
    """Return the places above `floor` that no value within `reach` exceeds; of a plateau, the first."""
    highest = (values > floor) & (values == ndimage.maximum_filter1d(values, 2 * reach + 1))
    highest[1:] &= values[1:] > values[:-1]
    return np.flatnonzero(highest)


def _moved(mark: Mark, shift: float, sureness: float) -> Finding:
    like = replace(mark, kind=None, confidence=round(sureness, 3))
    return Finding(shaped(np.maximum(mark.boxes + np.array([shift, shift, 0, 0]), 0), like))
