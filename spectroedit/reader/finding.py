"""Turns the network's frames into findings, for the scan and for a mark alike."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from spectroedit.dsp.windows import closed
from spectroedit.faults import FAULTS
from spectroedit.faults.excerpt import Passage
from spectroedit.model.arrays import Span, runs
from spectroedit.model.findings import Finding, found
from spectroedit.model.marks import shaped
from spectroedit.model.reading import KINDS

BLOCK_SECONDS = 8.0  # read at a time

# The kinds of one row compete for a stretch. Different rows may lie on top of each other.
_RIVALS = (("click", "splice", "dropout", "dip", "clipping"), ("thump",), ("tone",))
_FAINT = 0.03  # a chance below which a frame is intact
_EDGE = 0.4  # of a fault's highest chance: where it ends
_CLICK_EDGE = 0.1  # the soft solve loses little by going too far
_HOLE_FRAMES = 2
# In nats: how much more the network must be sure of a kind than of intact sound.
_DOUBT = {"click": 2.0, "splice": 2.0, "dropout": 1.0, "dip": 1.0, "clipping": 1.0, "thump": 2.0, "tone": 2.0}


def findings_in(passage: Passage, span: Span, least: float) -> list[Finding]:
    """Return the findings of one channel that reach into `span`, down to a confidence of `least`."""
    seen = [each for each in _stretches(passage) if _overlap(each.extent, span)]
    located = [
        finding
        for name, fault in FAULTS.items()
        for finding in fault.locate(passage, [each for each in seen if each.kind == name])
        if finding.confidence >= least
        and _overlap((int(finding.mark.start * passage.rate), int(finding.mark.end * passage.rate) + 1), span)
    ]
    facts = [each.extent for each in located if each.exact and each.confidence >= 0.5]
    kept = [
        each
        for each in located
        if each.exact or not (each.spans and any(_overlap(each.extent, fact) for fact in facts))
    ]
    return [
        replace(each, readings=(passage.reading.within(each.extent),)) if each.spans else each
        for each in kept
    ]


def _stretches(passage: Passage) -> Iterator[Finding]:
    reading, limits = passage.reading, (passage.offset, passage.offset + len(passage.samples))
    for rivals in _RIVALS:
        rows = reading.chances[[KINDS.index(kind) for kind in rivals]]
        presence = rows.sum(axis=0)
        for first, stop in runs(presence > _FAINT).tolist():
            part = presence[first:stop]
            edge = _CLICK_EDGE if rivals[np.argmax(rows[:, first:stop] @ part)] == "click" else _EDGE
            for start, end in (runs(closed(part >= edge * part.max(), _HOLE_FRAMES)) + first).tolist():
                kind = rivals[np.argmax(rows[:, start:end].sum(axis=1))]
                span = np.clip(reading.span(start, end), *limits).tolist()
                if span[0] < span[1]:
                    yield passage.finding(kind, [span], float(presence[start:end].max())).raised(
                        -_DOUBT[kind]
                    )


def _overlap(one: Span, other: Span) -> bool:
    return one[0] < other[1] and other[0] < one[1]


def joined(findings: Iterable[Finding], rate: int, within: float = 0.0) -> list[Finding]:
    """Make one finding of those of a kind that overlap, on whichever channel, and sort them by time.

    Those on the same channels are joined too while all of them last at most `within` seconds.
    """
    groups: dict[str | None, list[list[Finding]]] = {}
    for finding in sorted(findings, key=lambda each: (each.mark.start, each.mark.channels)):
        same = groups.setdefault(finding.kind, [])
        if same and finding.mark.start <= max(each.mark.end for each in same[-1]):
            same[-1].append(finding)
        else:
            same.append([finding])
    whole = []
    for same in groups.values():
        near: list[list[Finding]] = []
        for finding in (_one(group, rate) for group in same):
            lead = near[-1][0].mark if near else None
            if lead and lead.channels == finding.mark.channels and finding.mark.end - lead.start <= within:
                near[-1].append(finding)
            else:
                near.append([finding])
        whole += [_one(group, rate) for group in near]
    return sorted(whole, key=lambda each: (each.mark.start, each.kind))


def _one(group: Sequence[Finding], rate: int) -> Finding:
    if len(group) == 1:
        return group[0]
    lead = max(group, key=lambda each: each.confidence)
    channels = tuple(channel for each in group for channel in each.mark.channels or ())
    if not lead.spans:
        mark = shaped(
            np.concatenate([each.mark.boxes for each in group]), replace(lead.mark, channels=channels)
        )
        return replace(lead, mark=mark)
    whole = found(
        str(lead.kind), (span for each in group for span in each.spans), rate, channels, lead.confidence
    )
    return replace(
        whole, readings=tuple(reading for each in group for reading in each.readings), exact=lead.exact
    )
