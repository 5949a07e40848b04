"""Measures whether the same sound goes on after a dip."""

import numpy as np

from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import frame_spectra, hann
from spectroedit.dsp.windows import window_size
from spectroedit.model.arrays import Span
from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage

_SIDE_SECONDS = 0.046


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """The same partials go on after a dip. Where others do, it was the gap between two notes."""
    measured = []
    for finding in findings:
        unlikeness = 1 - _likeness(passage, finding.extent)
        depth = passage.reading.losses[:, passage.reading.frames(finding.extent)].mean()
        measured.append(finding.measured(unlikeness=unlikeness, new_note=unlikeness**4, depth=float(depth)))
    return measured


def _likeness(passage: Passage, span: Span) -> float:
    inside, size = passage.local(span), window_size(_SIDE_SECONDS, passage.rate)
    sides = passage.samples[max(inside.start - size, 0) : inside.start], passage.samples[inside.stop :][:size]
    if min(map(len, sides)) < size:
        return 1.0
    before, after = np.abs(frame_spectra(np.array(sides, float), size, size, hann(size)))[:, 0, 2:]
    return float(before @ after / (np.linalg.norm(before) * np.linalg.norm(after) + TINY))
