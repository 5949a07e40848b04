"""Locates crackle: ticks so many that they are treated together, and not each as a repair of its own."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from spectroedit.model.arrays import Span
from spectroedit.model.findings import SURE, Finding
from spectroedit.reader.passages import Passage

LEAST_TICKS = 12
_TICK_SECONDS = 0.01
PAUSE_SECONDS = 0.8  # the longest between the ticks of one stretch


def with_crackle(findings: list[Finding], passage: Passage, span: Span) -> list[Finding]:
    """Return the findings of one channel, with crackle in place of the clicks wherever those are dense."""
    for group in dense_groups(findings, passage.rate):
        first, last = group[0].extent[0], group[-1].extent[1]
        findings = [each for each in findings if not (_is_tick(each) and first <= _start(each) < last)]
        extent = max(first, span[0]), min(last, span[1])
        if extent[0] < extent[1]:
            crackle = passage.finding(
                "crackle", extent, float(np.median([each.confidence for each in group]))
            )
            findings.append(replace(crackle, readings=(passage.reading.within((first, last)),)))
    return findings


def dense_groups(findings: list[Finding], rate: int) -> list[list[Finding]]:
    """Return the sure clicks that follow each other closely enough, and long enough, to be crackle."""
    ticks = sorted(
        (each for each in findings if each.kind == "click" and each.confidence >= SURE), key=_start
    )
    pauses = np.flatnonzero(np.diff([_start(each) for each in ticks]) > PAUSE_SECONDS * rate) + 1
    groups = (ticks[first:stop] for first, stop in pairwise([0, *pauses.tolist(), len(ticks)]))
    return [group for group in groups if len(group) >= LEAST_TICKS]


def _is_tick(finding: Finding) -> bool:
    """Amid ticks, a brief seam is one more. A fill of it would learn from all the others."""
    is_brief = finding.mark.end - finding.mark.start < _TICK_SECONDS
    return finding.kind == "click" or (finding.kind == "splice" and is_brief and not finding.exact)


def _start(finding: Finding) -> int:
    return finding.extent[0]
