"""Turns the network's frames into findings, for the scan and for a mark alike."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from spectroedit.dsp.windows import closed
from spectroedit.model.arrays import Bools, Floats, Ints, Span, runs
from spectroedit.model.audio import Audio
from spectroedit.model.findings import SURE, Finding, found, log_odds
from spectroedit.model.marks import shaped
from spectroedit.model.reading import KINDS
from spectroedit.model.strokes import DAB_SECONDS
from spectroedit.reader.locators import beeps, clicks, clipping, dips, dropouts, splices, thumps
from spectroedit.reader.passages import Passage


@dataclass(frozen=True)
class Prior:
    doubt: float
    cluster_weight: float = 0.0
    edge: float = 0.4


_PRIORS = dict(
    click=Prior(5.0, 1.0, 0.1),
    splice=Prior(3.5, 1.0),
    dropout=Prior(1.2, edge=0.2),
    dip=Prior(2.3, 1.5, 0.15),
    clipping=Prior(1.5),
    thump=Prior(2.5, edge=0.15),
)
_LOCATORS = dict(
    click=clicks, splice=splices, dropout=dropouts, dip=dips, clipping=clipping, thump=thumps, tone=beeps
)
BLOCK_SECONDS = 8.0  # read at a time

_RIVALS = ("click", "splice", "dropout", "dip", "clipping")  # which compete for a stretch
_NEARLY = 0.999  # a kind is among its own rivals, and must not lose to itself by rounding
_SHORTEST_SECONDS = 0.02  # of a recording that can be read at all
_FAINT = 0.03  # a chance below which a frame is intact
_LEAST_PEAK = 0.04
_HOLE_FRAMES = 3
_COMPANY_SECONDS = 2.0
_SUSPICION = 0.09  # that a mark is clipped where the network sees nothing; flat tops then decide
_ROOM = 0.05  # a locator may yet raise the odds of a finding this far below the least
_CERTAIN = 0.9
_TONE_EDGE_SECONDS = 0.025


def is_readable(audio: Audio) -> bool:
    return audio.frames >= _SHORTEST_SECONDS * audio.rate


def findings_in(passage: Passage, span: Span, least: float, marked: Span | None = None) -> list[Finding]:
    """Return the findings of one channel that reach into `span`, down to a confidence of `least`."""
    seen = [
        finding
        for name, prior in _PRIORS.items()
        for finding in _seen(passage, name, prior, least)
        if _overlap(finding.extent, span)
    ]
    if marked:
        seen = _with_suspected_clipping(passage, seen, marked)
    return [
        finding
        for name, locator in _LOCATORS.items()
        for finding in locator.locate(passage, [each for each in seen if each.kind == name])
        if finding.confidence >= least and _overlap(_samples_of(finding, passage.rate), span)
    ]


def _with_suspected_clipping(passage: Passage, seen: list[Finding], marked: Span) -> list[Finding]:
    """Any mark may be on clipping. A brief one also bounds it more closely than the network does."""
    clipped = [each for each in seen if each.kind == "clipping" and _overlap(each.extent, marked)]
    confidence = max([_SUSPICION, *(each.confidence for each in clipped)])
    if confidence > _SUSPICION and marked[1] - marked[0] > DAB_SECONDS * passage.rate:
        return seen
    return [
        *(each for each in seen if each.kind != "clipping"),
        passage.finding("clipping", [marked], confidence),
    ]


def without_overruled(findings: Sequence[Finding], rate: int) -> list[Finding]:
    """Drop what another finding explains: the corners of clipped peaks, or the edges of a beep or a dropout.

    Under a beep the network is out of its depth, so only what it is certain of remains.
    """
    # A value that is held through a dropout is as flat as a clipped peak.
    gaps = [each for each in findings if each.kind == "dropout" and each.confidence >= SURE]
    findings = [
        each
        for each in findings
        if each.kind != "clipping"
        or not any(gap.confidence > each.confidence and _overlap(gap.extent, each.extent) for gap in gaps)
    ]
    explained: list[tuple[set[int], Span, float]] = []
    for fact in (each for each in findings if each.exact and each.confidence >= SURE):
        (start, stop), edge = _samples_of(fact, rate), round(_TONE_EDGE_SECONDS * rate)
        channels, spans = set(fact.mark.channels or ()), ((start, start + edge), (stop - edge, stop))
        explained += [(channels, span, math.inf) for span in fact.spans or spans]
        explained += [] if fact.spans else [(channels, (start, stop), _CERTAIN)]

    for gap in gaps:
        explained.append((set(gap.mark.channels or ()), gap.extent, gap.confidence))

    def is_explained(finding: Finding) -> bool:
        own = set(finding.mark.channels or ())
        return any(
            channels & own and _overlap(finding.extent, span) and finding.confidence < limit
            for channels, span, limit in explained
        )

    return [each for each in findings if each.exact or not each.spans or not is_explained(each)]


def _seen(passage: Passage, kind: str, prior: Prior, least: float) -> Iterator[Finding]:
    """Yield what the network sees of one kind, with the odds that a recording gives it."""
    spans, damaged = _stretches(passage, kind, prior.edge)
    odds = np.array([log_odds(each) for each in damaged.tolist()]) - prior.doubt
    times, reach, own = spans[:, 0], _COMPANY_SECONDS * passage.rate, special.expit(odds)
    sums = np.r_[0, np.cumsum(own)]
    company = sums[np.searchsorted(times, times + reach)] - sums[np.searchsorted(times, times - reach)] - own
    confidences = special.expit(odds + prior.cluster_weight * np.log1p(company.clip(0)))
    for span, confidence in zip(spans.tolist(), confidences.tolist(), strict=True):
        if confidence >= least * _ROOM:
            yield passage.finding(kind, [span], confidence)


def _stretches(passage: Passage, kind: str, edge: float) -> tuple[Ints, Floats]:
    """Return the spans in which a kind outweighs its rivals, and the chance of any damage in each."""
    reading, end = passage.reading, passage.offset + len(passage.samples)
    rivals = reading.chances[[KINDS.index(each) for each in (_RIVALS if kind in _RIVALS else [kind])]]
    own = reading.chances[KINDS.index(kind)]
    visible = closed(own > _FAINT, _HOLE_FRAMES)
    if not visible.any():
        return np.empty((0, 2), int), np.empty(0)
    leads = _peak_of_run(own * (own >= rivals.max(axis=0)), visible) > _LEAST_PEAK
    held = closed(leads & (own >= edge * _peak_of_run(own, visible)), _HOLE_FRAMES)
    frames = runs(held)
    spans = np.clip(reading.spans(frames), passage.offset, end)
    weights, firsts = own * held, frames[:, 0]
    shared = np.add.reduceat(rivals * weights, firsts, axis=1).max(axis=0)
    kept = (spans[:, 0] < spans[:, 1]) & (np.add.reduceat(own * weights, firsts) >= _NEARLY * shared)
    damaged = np.maximum.reduceat(rivals.sum(axis=0) * (own == _peak_of_run(own, held)), firsts)
    return spans[kept], damaged[kept]


def _peak_of_run(values: Floats, flags: Bools) -> Floats:
    """Return at each flag the highest value of its run, and elsewhere a negative one."""
    bounds, peaks = runs(flags), np.full(len(values), -1, values.dtype)
    peaks[flags] = np.repeat(np.maximum.reduceat(values * flags, bounds[:, 0]), bounds[:, 1] - bounds[:, 0])
    return peaks


def _samples_of(finding: Finding, rate: int) -> Span:
    return int(finding.mark.start * rate), int(finding.mark.end * rate) + 1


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
