"""Turns the network's frames into findings, for the scan and for a mark alike.

The network and the locators propose candidates with their measurements, and the scorer weighs them.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from spectroedit.dsp.clip_levels import find_exact_levels
from spectroedit.dsp.windows import closed
from spectroedit.model.arrays import Bools, Floats, Ints, Span, runs
from spectroedit.model.audio import Audio
from spectroedit.model.findings import SURE, SUREST, Finding, found, log_odds
from spectroedit.model.marks import shaped
from spectroedit.model.reading import FAINT, KINDS
from spectroedit.nets.scorer import Measurements, Scorer, shipped_scorer
from spectroedit.reader.locators import (
    beeps,
    clicks,
    clipping,
    dips,
    dropouts,
    offsets,
    splices,
    thumps,
    zeros,
)
from spectroedit.reader.locators.crackle import LEAST_TICKS, dense_groups
from spectroedit.reader.passages import Passage

_LOCATORS = {
    "click": clicks,
    "splice": splices,
    "dropout": dropouts,
    "dip": dips,
    "clipping": clipping,
    "thump": thumps,
}
# A stretch ends at this share of its highest chance: low where its treatment may go too far at no cost.
_EDGES = {"click": 0.1, "splice": 0.4, "dropout": 0.2, "dip": 0.15, "clipping": 0.4, "thump": 0.15}
_RIVALS = ("click", "splice", "dropout", "dip", "clipping")  # which compete for a stretch
_NEARLY = 0.999  # a kind is among its own rivals, and must not lose to itself by rounding
_SHORTEST_SECONDS = 0.02  # of a recording that can be read at all
_LEAST_PEAK = 0.15  # of the chance in a candidate; fainter ones are many, and never believed
_HOLE_FRAMES = 3
_MOMENT_SECONDS = 0.15
_CLUSTER_SECONDS = 2.0
_REST_SECONDS = 0.25  # between the notes of a melody
_BESIDE_SECONDS = 0.025


def findings_in(passage: Passage, span: Span, marked: Span | None = None) -> list[Finding]:
    """Return the findings of one channel that reach into `span`, however doubtful."""
    weighed = in_context(alone(candidates_in(passage, marked), shipped_scorer()), shipped_scorer())
    return [each for each in without_overruled(weighed) if _overlap(_samples_of(each, passage.rate), span)]


def candidates_in(passage: Passage, marked: Span | None = None) -> list[Finding]:
    """Return the facts, and the measured candidates that no fact explains."""
    stretches = {kind: _stretches(passage, kind, _EDGES[kind]) for kind in _LOCATORS}
    stretches["click"] = _thinned(passage, *stretches["click"])
    seen = {kind: _seen(passage, kind, *stretches[kind]) for kind in _LOCATORS}
    if marked:
        seen["clipping"] = _clipping_under(passage, seen["clipping"], marked)
    located = [
        finding for kind, locator in _LOCATORS.items() for finding in locator.locate(passage, seen[kind])
    ]
    located += offsets.locate(passage, seen["splice"] + seen["click"]) + zeros.locate(passage)
    facts = [each.extent for each in located if not each.measurements]
    unexplained = (
        each
        for each in located
        if not (each.measurements and any(_overlap(each.extent, fact) for fact in facts))
    )
    return beeps.locate(passage) + list(_with_surroundings(passage, unexplained))


def _with_surroundings(passage: Passage, findings: Iterable[Finding]) -> Iterator[Finding]:
    tonal, noisy = passage.reading.chance("tone"), passage.reading.chance("noise")
    beside = round(_BESIDE_SECONDS * passage.rate)
    for finding in findings:
        if finding.measurements:
            start, stop = finding.extent
            near = passage.reading.frames((start - beside, stop + beside))
            size = math.log((stop - start) / passage.rate / _BESIDE_SECONDS)
            yield finding.measured(
                size=size, in_a_tone=float(tonal[near].mean()), in_noise=float(noisy[near].mean())
            )
        else:
            yield finding


def alone(candidates: Iterable[Finding], scorer: Scorer) -> list[Finding]:
    """Weigh each candidate by its own measurements."""
    return [
        each.with_odds(scorer.odds(str(each.kind), each.measurements)) if each.measurements else each
        for each in candidates
    ]


def in_context(findings: Sequence[Finding], scorer: Scorer) -> list[Finding]:
    """Weigh each again beside the others, which may confirm it or explain it away."""
    return [
        replace(each.with_odds(scorer.odds(f"{each.kind} in context", context)), measurements={})
        if each.measurements
        else each
        for each, context in zip(findings, contexts(findings), strict=True)
    ]


def contexts(findings: Sequence[Finding]) -> Iterator[Measurements]:
    """Faults come in clusters. Clipped peaks and the edges of gaps and beeps read as breaks.

    Beeps of several pitches in a row are the notes of a melody.
    """
    starts, ends, chances = (
        np.array([(each.mark.start, each.mark.end, each.confidence) for each in findings]).reshape(-1, 3).T
    )
    kinds = np.array([each.kind for each in findings])
    octaves = np.log2([each.hertz[0] if each.hertz else 1 for each in findings])
    explaining = [index for index, each in enumerate(findings) if each.exact or each.kind == "dropout"]
    for index, finding in enumerate(findings):
        start, end = starts[index], ends[index]
        # A row of beeps may as well be notes, so it tells nothing.
        same = kinds == finding.kind
        alike = same & (np.abs(starts - start) < _CLUSTER_SECONDS) & (not finding.hertz)
        near = same & (np.maximum(starts - end, start - ends) < _REST_SECONDS)
        explained, under_a_beep = 0.0, 0.0
        for other in explaining:
            if (
                kinds[other] != finding.kind
                and starts[other] < end
                and start < ends[other]
                and not finding.hertz
            ):
                is_inside = (
                    findings[other].hertz
                    and min(start - starts[other], ends[other] - end) > 2 * _BESIDE_SECONDS
                )
                if is_inside:
                    under_a_beep = max(under_a_beep, chances[other])
                else:
                    explained = max(explained, chances[other])
        yield {
            "alone": log_odds(finding.confidence),
            "cluster": math.log1p(max(chances @ alike - finding.confidence, 0)),
            "melody": math.log1p(chances @ (near & (np.abs(octaves - octaves[index]) > 1 / 24))),
            "explained": explained,
            "under_a_beep": under_a_beep,
        }


def without_overruled(findings: Sequence[Finding]) -> list[Finding]:
    """Where plain facts give a believed fault its edges, the network's rougher view of it is dropped."""
    exact = [each for each in findings if each.exact and each.spans and each.confidence >= SURE]
    return [
        each
        for each in findings
        if each.exact
        or not any(
            (other.kind, other.mark.channels) == (each.kind, each.mark.channels)
            and _overlap(other.extent, each.extent)
            for other in exact
        )
    ]


def _clipping_under(passage: Passage, seen: list[Finding], marked: Span) -> list[Finding]:
    """Return the overloads within a mark. Flat tops show what is too slight for the network."""
    cut = [
        passage.candidate(
            "clipping", (max(each.extent[0], marked[0]), min(each.extent[1], marked[1])), **each.measurements
        )
        for each in seen
        if _overlap(each.extent, marked)
    ]
    if find_exact_levels(passage.samples.astype(float), passage.local(marked), passage.rate):
        return [passage.candidate("clipping", marked, network=SUREST)]
    return cut


def _seen(passage: Passage, kind: str, spans: Ints, chances: Floats) -> list[Finding]:
    pairs = zip(spans.tolist(), chances.tolist(), strict=True)
    return [passage.candidate(kind, span, network=log_odds(chance)) for span, chance in pairs]


def _thinned(passage: Passage, spans: Ints, chances: Floats) -> tuple[Ints, Floats]:
    """Where the surest click of each moment proves crackle, the thousands between them need no weighing."""
    moments = spans[:, 0] // round(_MOMENT_SECONDS * passage.rate)
    order = np.lexsort((-chances, moments))
    kept = np.zeros(len(spans), bool)
    kept[order[np.unique(moments[order], return_index=True)[1]]] = True
    if len(spans) - kept.sum() < LEAST_TICKS:
        return spans, chances
    surest = clicks.locate(passage, _seen(passage, "click", spans[kept], chances[kept]))
    weighed = in_context(alone(_with_surroundings(passage, surest), shipped_scorer()), shipped_scorer())
    spared = np.zeros(len(spans), bool)
    for group in dense_groups(weighed, passage.rate):
        spared |= (group[0].extent[0] < spans[:, 0]) & (spans[:, 0] < group[-1].extent[0])
    return spans[kept | ~spared], chances[kept | ~spared]


def is_readable(audio: Audio) -> bool:
    return audio.frames >= _SHORTEST_SECONDS * audio.rate


def _stretches(passage: Passage, kind: str, edge: float) -> tuple[Ints, Floats]:
    """Return the spans in which a kind outweighs its rivals, and the chance of any damage in each."""
    reading, end = passage.reading, passage.offset + len(passage.samples)
    rivals = reading.chances[[KINDS.index(each) for each in (_RIVALS if kind in _RIVALS else [kind])]]
    own = reading.chances[KINDS.index(kind)]
    visible = closed(own > FAINT, _HOLE_FRAMES)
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
