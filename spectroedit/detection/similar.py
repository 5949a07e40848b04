"""Finds the other occurrences of a marked event."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from spectroedit.detection.proposal import Proposal, ScanStep
from spectroedit.model.audio import Audio
from spectroedit.model.marks import Mark, shaped


def find_similar(audio: Audio, mark: Mark) -> Iterator[ScanStep]:
    """Propose `mark` moved to each other time at which its event occurs."""
    first = round(mark.start * audio.rate)
    size = max(round(mark.end * audio.rate) - first, 64)
    event = audio.read(first, first + size).mean(axis=1)
    for at in range(0, audio.frames, size):
        block = audio.read(at, at + 2 * size).mean(axis=1)
        match = fft.irfft(fft.rfft(block) * fft.rfft(event, 2 * size).conj())[:size]
        lag = int(match.argmax())
        likeness = match[lag] / (np.linalg.norm(event) * np.linalg.norm(block[lag : lag + size]) + 1e-12)
        shift = (at + lag - first) / audio.rate
        moved = shaped(np.maximum(mark.boxes + np.array([shift, shift, 0, 0]), 0), mark)
        alike = likeness > 0.6 and abs(at + lag - first) > size
        found = (Proposal(moved, None, float(likeness)),) if alike else ()
        yield ScanStep(min(1.0, (at + size) / audio.frames), found)
