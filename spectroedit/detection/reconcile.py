"""Turns the findings of every detector and channel into one proposal for each fault."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from spectroedit.detection.excerpt import Finding
from spectroedit.detection.proposal import Proposal
from spectroedit.model.marks import Mark, known_as, shaped
from spectroedit.model.settings import Damage

_SURE = 0.5
_CORROBORATED = 0.35  # enough on one channel where another shows the same fault
_ALIKE = 0.1

# The edges of a dropout and the corners of a clipped run look like lesser faults.
_EXPLAINS = {
    Damage.DROPOUT: {Damage.CLICK, Damage.SPLICE, Damage.DIP},
    Damage.CLIPPING: {Damage.CLICK, Damage.SPLICE},
    Damage.SPLICE: {Damage.CLICK},
}
_RANKS = {Damage.TONE: 4, Damage.DROPOUT: 3, Damage.CLIPPING: 2, Damage.SPLICE: 1}
_TONE_END_SECONDS = 0.03  # a hole that begins this near the end of a beep's mark is the beep stopping


@dataclass(frozen=True)
class Sighting:
    channel: int
    finding: Finding


class Reconciler:
    """Holds findings back until nothing that is still to come can overlap them."""

    def __init__(self, channels: int, rate: int) -> None:
        self._channels, self._nyquist = channels, rate / 2
        self._pending: list[Sighting] = []

    def add(self, channel: int, findings: Iterable[Finding]) -> None:
        self._pending += [Sighting(channel, finding) for finding in findings]

    def release(self, settled: float = math.inf) -> list[Proposal]:
        """Return what is final, in order of time, given that no later finding starts before `settled`."""
        waiting, self._pending = self._pending, []
        proposals: list[Proposal] = []
        for cluster in _clusters(waiting):
            if max(sighting.finding.end for sighting in cluster) < settled:
                proposals += self._resolve(cluster)
            else:
                self._pending += cluster
        return sorted(proposals, key=lambda proposal: proposal.mark.start)

    def _resolve(self, cluster: list[Sighting]) -> Iterator[Proposal]:
        rest = sorted(cluster, key=_precedence, reverse=True)
        while rest:
            lead, *rest = rest
            joined = [lead, *(other for other in rest if _joins(lead, other))]
            rest = [other for other in rest if not any(_covers(part, other) for part in joined)]
            rest = [other for other in rest if other not in joined]
            yield self._propose(joined)

    def _propose(self, joined: list[Sighting]) -> Proposal:
        findings, kind = [sighting.finding for sighting in joined], joined[0].finding.kind
        channels = {sighting.channel for sighting in joined}
        start, end = max(min(each.start for each in findings), 0), max(each.end for each in findings)
        like = Mark(
            start,
            end,
            channels=None if len(channels) == self._channels else tuple(channels),
            label=kind.value,
        )
        bands: list[list[float]] = []
        for low, high in sorted(band for each in findings for band in each.bands):
            if not bands or low > bands[-1][1]:
                bands.append([low, high])
            bands[-1][1] = min(high, self._nyquist)
        mark = shaped(np.array([[start, end, *band] for band in bands]), like) if bands else like
        return Proposal(known_as(mark, kind), kind, round(max(each.confidence for each in findings), 3))


def _clusters(sightings: list[Sighting]) -> list[list[Sighting]]:
    clusters: list[list[Sighting]] = []
    reached = -math.inf
    for sighting in sorted(sightings, key=lambda each: (each.finding.start, each.channel, each.finding.kind)):
        if sighting.finding.start > reached:
            clusters.append([])
        clusters[-1].append(sighting)
        reached = max(reached, sighting.finding.end)
    return clusters


def _precedence(sighting: Sighting) -> tuple[bool, int, float]:
    finding = sighting.finding
    sure = finding.confidence >= _SURE
    return sure, sure * _RANKS.get(finding.kind, 0), round(finding.confidence, 3)


def _overlap(one: Finding, other: Finding) -> bool:
    return one.start <= other.end and other.start <= one.end


def _joins(lead: Sighting, other: Sighting) -> bool:
    """Whether `other` is the same fault, and sure enough to widen its mark."""
    ours, theirs = lead.finding, other.finding
    elsewhere = other.channel != lead.channel
    related = ours.kind is theirs.kind or (ours.kind, theirs.kind) == (Damage.SPLICE, Damage.CLICK)
    needed = min(_CORROBORATED if elsewhere and not ours.bands else _SURE, ours.confidence - _ALIKE)
    return related and _overlap(ours, theirs) and theirs.confidence >= needed


def _covers(part: Sighting, other: Sighting) -> bool:
    """Whether `other` adds nothing to `part`, which goes before it."""
    ours, theirs = part.finding, other.finding
    lesser = theirs.kind is ours.kind or theirs.kind in _EXPLAINS.get(ours.kind, ())
    if ours.kind is Damage.TONE and theirs.kind in (Damage.DROPOUT, Damage.DIP):
        lesser = theirs.start > ours.end - _TONE_END_SECONDS
    return part.channel == other.channel and _overlap(ours, theirs) and (lesser or theirs.confidence < _SURE)
