"""Locates crackle: ticks so many that they are treated together, and not each as a repair of its own."""

from dataclasses import replace

import numpy as np

from spectroedit.model.arrays import Span
from spectroedit.model.findings import SURE, Finding
from spectroedit.reader.passages import Passage

_LEAST_TICKS = 12
_TICK_SECONDS = 0.01
_PAUSE_SECONDS = 0.8  # the longest between the ticks of one stretch
_APART_SECONDS = 0.002  # from the next block, so that the marks of a long recording stay apart


def with_crackle(findings: list[Finding], passage: Passage, span: Span) -> list[Finding]:
    """Return the findings of one channel, with crackle in place of the clicks wherever those are dense."""
    rate, apart = passage.rate, round(_APART_SECONDS * passage.rate)
    ticks = sorted(
        (each for each in findings if each.kind == "click" and each.confidence >= SURE), key=_start
    )
    pauses = np.flatnonzero(np.diff([_start(each) for each in ticks]) > _PAUSE_SECONDS * rate) + 1
    for group in np.split(np.arange(len(ticks)), pauses):
        if len(group) >= _LEAST_TICKS:
            first, last = ticks[group[0]].extent[0], ticks[group[-1]].extent[1]
            findings = [each for each in findings if not (_is_tick(each) and first <= _start(each) < last)]
            extent = max(first, span[0] + apart), min(last, span[1] - apart)
            if extent[0] < extent[1]:
                confidence = float(np.median([ticks[index].confidence for index in group]))
                crackle = passage.finding("crackle", extent, confidence)
                findings.append(replace(crackle, readings=(passage.reading.within((first, last)),)))
    return findings


def _is_tick(finding: Finding) -> bool:
    """Amid ticks, a brief seam is one more. A fill of it would learn from all the others."""
    is_brief = finding.mark.end - finding.mark.start < _TICK_SECONDS
    return finding.kind == "click" or (finding.kind == "splice" and is_brief and not finding.exact)


def _start(finding: Finding) -> int:
    return finding.extent[0]
