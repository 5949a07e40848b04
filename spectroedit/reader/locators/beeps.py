"""Locates beeps, each in its own bands."""

import numpy as np

from spectroedit.dsp.beeps import find_beeps
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark, shaped
from spectroedit.reader.passages import Passage

_MARK_SLACK = (0.015, 100.0)  # seconds and hertz


def locate(passage: Passage) -> list[Finding]:
    """Add the beeps, each marked in its own bands. Any other tone may be a note, until somebody marks it."""
    read, rate = passage.local(passage.reading.span(0, len(passage.reading.power))), passage.rate
    seconds, hertz = _MARK_SLACK
    findings = []
    for beep in find_beeps(passage.samples, read, rate):
        start, end = (passage.offset + np.array(beep.span)) / rate + [-seconds, seconds]
        boxes = [[start, end, max(each - hertz, 0), min(each + hertz, rate / 2)] for each in beep.hertz]
        like = Mark(0, 0, channels=(passage.reading.channel,), kind="tone", confidence=0.0)
        findings.append(
            Finding(shaped(np.array(sorted(boxes)), like), hertz=beep.hertz[:1], exact=True).measured(
                **beep.measurements
            )
        )
    return findings
