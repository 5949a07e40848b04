"""Versions of a recording that help to judge a repair."""

from collections.abc import Iterable

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio, DerivedAudio
from spectroedit.model.marks import Mark, marked_cells

_SOLO_WINDOW_SECONDS = 0.046


class RemovedAudio(DerivedAudio):
    """What the repairs took out: the original less the repaired version."""

    def __init__(self, original: Audio, repaired: Audio) -> None:
        super().__init__(original)
        self._repaired = repaired

    def read(self, start: int, stop: int) -> Floats:
        return self.base.read(start, stop) - self._repaired.read(start, stop)


class SoloAudio(DerivedAudio):
    """Only what lies inside the marks, in time, frequency and channel."""

    def __init__(self, audio: Audio, marks: Iterable[Mark]) -> None:
        super().__init__(audio)
        self._marks = tuple(marks)
        self._spans = np.array([(mark.start, mark.end) for mark in self._marks]).reshape(-1, 2) * audio.rate
        self._stft = Stft(2 ** round(np.log2(_SOLO_WINDOW_SECONDS * audio.rate)))

    def read(self, start: int, stop: int) -> Floats:
        stft = self._stft
        # Frames lie on one grid for the whole recording, so that neighbouring reads join up.
        first, last = start // stft.hop * stft.hop - stft.size, stop + stft.size + stft.hop
        near = np.flatnonzero((self._spans[:, 0] < last) & (self._spans[:, 1] >= first))
        block = np.zeros((stop - start, self.channels))
        if not len(near):
            return block
        marks, samples = [self._marks[index] for index in near], self.base.read(first, last)
        times = stft.times(1 + len(samples) // stft.hop, self.rate, first)
        inside = slice(max(start, 0), max(start, 0, min(stop, self.frames)))
        for channel in range(self.channels):
            kept = marked_cells(marks, channel, times, stft.frequencies(self.rate))
            if kept.any():
                solo = stft.inverse(stft.forward(samples[:, channel]) * kept, len(samples))
                block[inside.start - start : inside.stop - start, channel] = solo[
                    inside.start - first : inside.stop - first
                ]
        return block
