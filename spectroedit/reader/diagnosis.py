"""Reads a mark: which faults it holds, and where. That a spot was marked raises the odds of damage there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spectroedit.dsp.windows import moving_mean
from spectroedit.model.arrays import Span
from spectroedit.model.faults import BREAKS, FAULTS
from spectroedit.model.findings import SURE, Finding, found
from spectroedit.model.limits import MAX_WITNESSES
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.strokes import DAB_SECONDS, shared_seconds, split_by_height, with_extent
from spectroedit.model.task import SPILL_SECONDS, Task, check_mark, span_of
from spectroedit.processors.cells import contrast_of
from spectroedit.reader import intruders
from spectroedit.reader.finding import BLOCK_SECONDS, findings_in, is_readable, joined, without_overruled
from spectroedit.reader.locators.crackle import with_crackle
from spectroedit.reader.locators.splices import is_seam
from spectroedit.reader.passages import CONTEXT_SECONDS, read_passages

_POINT_SECONDS = 0.015  # how far from a point label its damage may be
_SLACK_SECONDS = 0.001  # a tight mark may just miss its click
_FLANK_SECONDS = 0.004  # that a treatment may add to its finding
_TOGETHER_SECONDS = 0.06  # faults of a kind within this are solved with one model
_REPAINTED_SECONDS = 0.25
_INTRUDER_SECONDS = 0.03
_LEAST_CONFIDENCE = 0.005
_SUNKEN_DB, _DEAD_DB = -1.5, -9.0
_TOLD_EVIDENCE = 2.0  # nats


@dataclass(frozen=True)
class Diagnosis:
    findings: list[Finding]  # in the order of their repair; none if the sound is intact
    lost: tuple[Mark, ...]  # damage beside the mark, be it marked or not


def told_kind(task: Task) -> str | None:
    return task.settings.treat_as or ("gap" if task.mark.kind == "gap" else None)


def diagnose(task: Task, *, insist: bool) -> Diagnosis:
    """With `insist`, or where the kind is told, there is always a finding."""
    check_mark(task)
    told = told_kind(task)
    gaps = tuple(each for each in task.neighbours if task.settings.treat_as == "gap" or each.kind == "gap")
    if told == "gap" or (told and FAULTS[told].in_cells) or not is_readable(task.audio):
        return Diagnosis([_whole(task, told)], gaps)
    mark = with_extent(task.mark, _POINT_SECONDS)
    channels = channels_of(mark, task.audio.channels)
    seen, intruding = _search(task, span_of(task, mark), channels)
    chosen = _between_seams(_meant(replace(task, mark=mark), seen, intruding), task)
    if any(FAULTS[str(each.kind)].lost for each in chosen) and len(channels) < task.audio.channels:
        others = sorted(
            set(range(task.audio.channels)) - set(channels), key=lambda each: abs(each - channels[0])
        )
        seen += _search(task, span_of(task, mark), others[:MAX_WITNESSES])[0]
    lost = [each for each in seen if FAULTS[str(each.kind)].lost and each.confidence >= SURE]
    findings = _in_order(chosen, task) or ([_whole(task, told)] if told or insist else [])
    beside = [each.mark for each in lost if not any(_is_part(each, other) for other in findings)]
    return Diagnosis(findings, gaps + tuple(beside))


def _meant(task: Task, seen: list[Finding], intruding: float) -> list[Finding]:
    """Return those of the findings, or the intruder, that the mark was drawn for."""
    mark, told, rate = task.mark, told_kind(task), task.audio.rate
    times, rest = ([(mark.start, mark.end)], None) if told else split_by_height(mark, rate)
    if not times and mark.end - mark.start <= DAB_SECONDS:
        times = [(mark.start, mark.end)]
    aimed = [each for each in seen if _is_aimed_at(each, mark, times)]
    beeps, seconds = [each for each in aimed if each.hertz], sum(end - start for start, end in times)
    if told:
        candidates = [_as_told(each, told) for each in aimed if _may_be(each, told)]
    else:
        candidates = [each for each in aimed if each.spans]
        # Any break fills a dab with sound, so there a likely one is enough to explain it.
        reasons = _believed(candidates, mark, seconds) if mark.end - mark.start <= DAB_SECONDS else candidates
        candidates = [*candidates, intruders.find_intruder(task, intruding, reasons + beeps)]
    believed = _believed(candidates, mark, seconds or mark.end - mark.start)
    chosen = [each for each in without_overruled(believed + beeps, rate) if not each.hertz]
    if rest and rest != mark and all(each.spans for each in chosen):
        # What a stroke holds beyond its tall part was drawn for a reason of its own.
        beyond = intruders.find_intruder(replace(task, mark=rest), intruding, aimed)
        chosen += [beyond] * (beyond.confidence >= SURE)
    return chosen


def _search(task: Task, span: Span, channels: Sequence[int]) -> tuple[list[Finding], float]:
    """Return all that is seen in and beside `span`, and the chance of an intruder in a third of it."""
    findings: list[Finding] = []
    audio, intruding = task.audio, 0.0
    reach, count = (
        round(CONTEXT_SECONDS / 2 * audio.rate),
        (span[1] - span[0]) // round(BLOCK_SECONDS * audio.rate) + 1,
    )
    edges = np.linspace(*span, count + 1).astype(int).tolist()
    for block in pairwise(edges):
        wanted = (block[0] - reach * (block[0] == span[0]), block[1] + reach * (block[1] == span[1]))
        for passage in read_passages(audio, channels, block):
            own = with_crackle(findings_in(passage, wanted, _LEAST_CONFIDENCE, block), passage, block)
            findings += map(passage.with_reading, own)
            chances = passage.reading.chance("tone", "noise")[passage.reading.frames(block)]
            width = max(round(_INTRUDER_SECONDS * audio.rate / passage.reading.step), len(chances) // 3)
            intruding = max(intruding, float(moving_mean(chances, width).max()))
    return findings, intruding


def _is_aimed_at(finding: Finding, mark: Mark, times: list[tuple[float, float]]) -> bool:
    """A fault in a band needs no tall stroke, only one that reaches it."""
    fault = finding.mark
    if math.isfinite(fault.high):
        times = [(mark.start, mark.end)] * (mark.low < fault.high and fault.low < mark.high)
    return any(
        fault.start < end + _SLACK_SECONDS and fault.end > start - _SLACK_SECONDS for start, end in times
    )


def _may_be(finding: Finding, told: str) -> bool:
    """The network mixes up the kinds that break the waveform, and the user knows better."""
    return finding.kind == told or {finding.kind, told} <= {*BREAKS, "crackle"}


def _as_told(finding: Finding, told: str) -> Finding:
    if finding.kind == "crackle":
        return finding
    readings = finding.readings if finding.kind == told else ()
    return replace(finding, mark=replace(finding.mark, kind=told), readings=readings).raised(_TOLD_EVIDENCE)


def _between_seams(findings: list[Finding], task: Task) -> list[Finding]:
    """A brief mark that ends at a seam on both sides was drawn around sound from another moment."""
    (start, stop), rate = span_of(task), task.audio.rate
    if not findings or any(each.kind not in ("click", "splice") for each in findings):
        return findings
    slack = min((stop - start) // 6, round(_POINT_SECONDS * rate))
    early = [each for each in findings if each.extent[0] <= start + slack]
    late = [each for each in findings if each.extent[1] >= stop - slack and each not in early]
    if not (early and late) or len(early + late) < len(findings) or stop - start > _REPAINTED_SECONDS * rate:
        return findings
    if all(each.kind == "click" for each in findings) and not is_seam(task, early[0]):
        return findings
    span = min(each.extent[0] for each in early), max(each.extent[1] for each in late)
    channels = [channel for each in findings for channel in each.mark.channels or ()]
    return [found("splice", [span], rate, channels, min(each.confidence for each in findings))]


def _believed(findings: list[Finding], mark: Mark, seconds: float) -> list[Finding]:
    """The likeliest fault explains the mark, so only its kind gains by it: the more, the tighter the mark."""
    if not findings:
        return []
    likeliest = max(findings, key=lambda each: each.confidence)
    evidence = math.log1p(2 / max(seconds, 0.01))

    def weighed(finding: Finding) -> Finding:
        """A mark on a small part of something long, such as a pause, says little of the whole."""
        length = finding.mark.end - finding.mark.start
        covered = min((shared_seconds(finding.mark, mark) + _POINT_SECONDS) / (length + _SLACK_SECONDS), 1)
        return finding.raised(
            evidence * covered**2 * (finding.kind == likeliest.kind and bool(finding.spans))
        )

    return [each for each in map(weighed, findings) if each.confidence >= SURE]


def _in_order(findings: list[Finding], task: Task) -> list[Finding]:
    """Keep each within reach of the mark. What is lost goes first, as other treatments build on sound."""
    rate, (start, stop) = task.audio.rate, span_of(task)
    reach, near = int((SPILL_SECONDS - _FLANK_SECONDS) * rate), []
    for finding in (each for each in findings if each.spans):
        spans = [(max(first, start - reach), min(last, stop + reach)) for first, last in finding.spans]
        cut = found(
            str(finding.kind),
            (span for span in spans if span[0] < span[1]),
            rate,
            finding.mark.channels or (),
            finding.confidence,
        )
        near.append(replace(finding, mark=cut.mark, spans=cut.spans))
    ordered = joined((each for each in near if each.kind != "dip"), rate, _TOGETHER_SECONDS)
    ordered += joined((each for each in near if each.kind == "dip"), rate)
    ranks = {name: (not fault.lost, name != "click", name == "thump") for name, fault in FAULTS.items()}
    return sorted(ordered, key=lambda each: ranks[str(each.kind)]) + [
        each for each in findings if not each.spans
    ]


def _is_part(part: Finding, whole: Finding) -> bool:
    shared = set(part.mark.channels or ()) & set(whole.mark.channels or ())
    return bool(shared) and any(
        start < part.extent[1] and part.extent[0] < stop for start, stop in whole.spans
    )


def _whole(task: Task, kind: str | None) -> Finding:
    """Take all of the mark for damage. Unless told, its shape and its level say of which kind."""
    rate, mark = task.audio.rate, task.mark if kind == "gap" else with_extent(task.mark, _POINT_SECONDS)
    if kind is None:
        is_tall = split_by_height(mark, rate)[1] is None
        contrast = contrast_of(task, with_extent(task.mark, intruders.POINT_SECONDS))
        if is_tall and (mark.end - mark.start <= _REPAINTED_SECONDS or contrast.typical < _DEAD_DB):
            kind = "gap"
        else:
            kind = "dip" if min(contrast) < _SUNKEN_DB else "noise"
    if FAULTS[kind].in_cells:
        return Finding(replace(with_extent(task.mark, intruders.POINT_SECONDS), kind=kind))
    return Finding(replace(mark, kind=kind), (span_of(task, mark),))
