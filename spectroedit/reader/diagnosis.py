"""Reads a mark: which faults it holds, and where. That a spot was marked raises the odds of damage there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from spectroedit.dsp.windows import moving_mean
from spectroedit.model.arrays import Span
from spectroedit.model.audio import Audio
from spectroedit.model.faults import BREAKS, FAULTS
from spectroedit.model.findings import LEAST_CONFIDENCE, SURE, SUREST, Finding, chance, found, log_odds
from spectroedit.model.limits import MAX_WITNESSES
from spectroedit.model.marks import Mark, channels_of, is_proposed
from spectroedit.model.strokes import height_of, shared_seconds, with_extent
from spectroedit.model.task import SPILL_SECONDS, Task, check_mark, span_of
from spectroedit.nets.scorer import Measurements, Scorer, shipped_scorer
from spectroedit.reader.finding import findings_in, is_readable, joined
from spectroedit.reader.locators.crackle import with_crackle
from spectroedit.reader.locators.splices import surprise_across
from spectroedit.reader.passages import BLOCK_SECONDS, CONTEXT_SECONDS, Passage, read_passages
from spectroedit.reader.separation import Separator

_POINT_SECONDS = 0.015  # how far from a point label its damage may be
_INTRUDER_SECONDS = 0.05  # likewise for an intruder, and the least that the network must hear it for
_SLACK_SECONDS = 0.001  # a tight mark may just miss its click
_FLANK_SECONDS = 0.004  # that a treatment may add to its finding
_TOGETHER_SECONDS = 0.06  # faults of a kind within this are solved with one model
_WORTH_A_LOOK = 0.01  # the chance of an intruder below which the separator is not run
_SWEEP_SECONDS = 3.0  # a longer mark may sweep up a passage, and be aimed at nothing in it
_LEAST_FILLED = 0.05  # of a mark; a wider one was not aimed at one fault
_STALE_SECONDS = 0.3  # the longest buffer that is looked for between two seams
_PLAIN_SURPRISE = 2.0  # nats; the sound is then another, whatever the network calls its seams
WHOLE_MEASUREMENTS = ("tightness", "narrow", "presence", "raised", "sunken", "lowered")
WHOLE_KINDS = ("gap", "dip", "noise")  # what a mark is treated as where it must be, and nothing is found


@dataclass(frozen=True)
class Diagnosis:
    findings: list[Finding]  # in the order of their repair; none if the sound is intact
    lost: tuple[Mark, ...]  # damage beside the mark, be it marked or not
    # What speaks for an intruder beside the findings. It is empty if none need be looked for.
    suspicion: Measurements = field(default_factory=dict)


def diagnose(task: Task, *, insist: bool) -> Diagnosis:
    """With `insist`, or where the kind is told, there is always a finding."""
    check_mark(task)
    told, scorer, rate = told_kind(task), shipped_scorer(), task.audio.rate
    gaps = tuple(each for each in task.neighbours if task.settings.treat_as == "gap" or each.kind == "gap")
    if told == "gap" or (told and FAULTS[told].in_cells) or not is_readable(task.audio):
        return Diagnosis([_whole(task, told or "gap")], gaps)
    mark = with_extent(task.mark, _POINT_SECONDS)
    span, channels = span_of(task, mark), channels_of(mark, task.audio.channels)
    seen, heard = _search(task, span, channels)
    proposed = mark.kind if is_proposed(mark) and not told else None
    if proposed == "noise":  # the scan has taken its pulses and edges for a part of it
        seen = []
    touched = _under_as_told(mark, rate, seen, told) if told else under(mark, rate, _unexplained(seen), heard)
    weighed = weigh(touched, scorer)
    meant = [each for each in weighed if each.confidence >= SURE]
    if told in BREAKS and not meant:  # a doubtful find is better than to replace all of the mark's sound
        meant = [each for each in weighed if each.confidence >= LEAST_CONFIDENCE]
    if proposed == "click" and not meant:  # a mouth click, which is believed only in dialogue
        passages = read_passages(task.audio, channels, span)
        meant = [each.with_reading(each.finding("click", span, SURE)) for each in passages]
    chosen = [each for each in meant if each.spans]
    # What overloaded has corners, as seams have, and is loud, as an intruder is.
    is_overload = any(each.kind == "clipping" for each in chosen)
    if not is_overload and (pair := between_seams(task.audio, mark, weighed)):
        chosen = _with_verdict_on(pair, chosen, seen)
    if any(FAULTS[str(each.kind)].lost for each in chosen) and len(channels) < task.audio.channels:
        others = sorted(
            set(range(task.audio.channels)) - set(channels), key=lambda each: abs(each - channels[0])
        )
        seen += _search(task, span, others[:MAX_WITNESSES])[0]
    findings, suspicion = _in_order(chosen, task), suspicion_of(mark, rate, weighed, heard)
    if any(each.hertz for each in meant):
        findings.append(replace(_whole(task, "tone"), exact=True))
    if not findings and (told or insist):
        findings = [_whole(task, told or _likeliest_whole(task, suspicion))]
    lost = [each for each in seen if FAULTS[str(each.kind)].lost and each.confidence >= SURE]
    beside = [each.mark for each in lost if not any(_is_part(each, other) for other in findings)]
    # Where a scan named another fault, the separator was not asked for, and might take notes and words.
    is_named = is_proposed(mark) and mark.kind != "noise"
    is_unlikely = chance(scorer.odds("suspected", suspicion)) < _WORTH_A_LOOK
    is_settled = told or is_named or is_overload or is_unlikely
    return Diagnosis(findings, gaps + tuple(beside), {} if is_settled else suspicion)


def find_intruder(separator: Separator, suspicion: Measurements) -> Finding | None:
    odds = shipped_scorer().odds("intruder", {**suspicion, **separator.measurements()})
    return Finding(replace(separator.mark, kind="tone")).with_odds(odds) if odds > 0 else None


def find_remainder(separator: Separator) -> Finding | None:
    """As `find_intruder` on the separator's word alone, for sound that the reader has not read."""
    odds = shipped_scorer().odds("stands out", separator.measurements())
    return Finding(replace(separator.mark, kind="noise")).with_odds(odds) if odds > 0 else None


def intruder_mark(mark: Mark) -> Mark:
    return with_extent(mark, _INTRUDER_SECONDS)


def _search(task: Task, span: Span, channels: Sequence[int]) -> tuple[list[Finding], float]:
    """Return all that is seen in and beside `span`, and the network's chance of an intruder in it."""
    findings: list[Finding] = []
    audio, heard = task.audio, 0.0
    reach, count = (
        round(CONTEXT_SECONDS / 2 * audio.rate),
        (span[1] - span[0]) // round(BLOCK_SECONDS * audio.rate) + 1,
    )
    for block in pairwise(np.linspace(*span, count + 1).astype(int).tolist()):
        wanted = (block[0] - reach * (block[0] == span[0]), block[1] + reach * (block[1] == span[1]))
        for passage in read_passages(audio, channels, block):
            findings += map(
                passage.with_reading, with_crackle(findings_in(passage, wanted, block), passage, block)
            )
            heard = max(heard, heard_in(passage, block))
    return findings, heard


def _unexplained(seen: Sequence[Finding]) -> list[Finding]:
    """Flat tops read as a splice, and their corners as doubtful clicks. A mark on them proves neither."""
    overloads = [each for each in seen if each.kind == "clipping" and each.confidence >= SURE]

    def is_explained(finding: Finding) -> bool:
        is_alike = finding.kind == "splice" or (finding.kind == "click" and finding.confidence < SURE)
        return is_alike and any(_is_part(finding, overload) for overload in overloads)

    return [each for each in seen if not is_explained(each)]


def heard_in(passage: Passage, span: Span) -> float:
    chances = passage.reading.chance("tone", "noise", "thump")[passage.reading.frames(span)]
    return float(moving_mean(chances, round(_INTRUDER_SECONDS * passage.rate / passage.reading.step)).max())


def under(mark: Mark, rate: int, seen: Sequence[Finding], heard: float) -> list[tuple[Finding, Measurements]]:
    """Return the findings that the mark touches, each with measurements of how well it is aimed at it."""
    touched = [(each, height) for each in seen if (height := _height_on(each.mark, mark, rate))]
    leader = max((each for each, _ in touched), key=lambda each: each.confidence, default=None)
    tightness, length = _tightness(mark), math.log1p((mark.end - mark.start) / _INTRUDER_SECONDS)

    is_beeping = any(each.hertz and each.confidence >= SURE for each, _ in touched)

    def measured(finding: Finding, height: float) -> Measurements:
        fault = finding.mark
        covered = min(
            (shared_seconds(fault, mark) + _POINT_SECONDS) / (fault.end - fault.start + _SLACK_SECONDS), 1
        )
        is_inside = fault.start <= mark.start and mark.end <= fault.end
        if finding.kind == "dropout" and is_inside:  # a point in a hole means all of it, unless it is a pause
            covered = max(covered, min(finding.confidence / SURE, 1))
        kind = "click" if finding.kind == "crackle" else str(finding.kind)
        leads = leader is not None and finding.kind == leader.kind
        return {
            "scanned": log_odds(finding.confidence),
            "tightness": tightness,
            "sweep": mark.end - mark.start > _SWEEP_SECONDS,
            "aim": tightness * covered**2 * leads,
            "covered": covered,
            "part_of_a_beep": (1 - covered) * bool(finding.hertz),
            "narrow": (1 - height) ** 2,
            "narrow_and_long": (1 - height) ** 2 * length,
            "heard": heard * (finding.kind not in ("tone", "thump") and not is_beeping),
            kind: 1,
            f"{kind} behind another kind": not leads,
            f"{kind} filling the mark": math.log(
                np.clip(
                    (fault.end - fault.start + _POINT_SECONDS) / (mark.end - mark.start), _LEAST_FILLED, 1
                )
            ),
        }

    return [(each, measured(each, height)) for each, height in touched]


def weigh(touched: Sequence[tuple[Finding, Measurements]], scorer: Scorer) -> list[Finding]:
    """A sweep at full height asks for a scan of its time, so it takes at least what a scan would."""
    return [
        each.with_odds(
            max(
                scorer.odds("meant", own), own["scanned"] if own["sweep"] and not own["narrow"] else -math.inf
            )
        )
        for each, own in touched
    ]


def _with_verdict_on(pair: Finding, chosen: list[Finding], seen: Sequence[Finding]) -> list[Finding]:
    """The sound between two seams is replaced as a whole, or else no doubtful splice is believed in it."""
    if shipped_scorer().odds("between seams", pair.measurements) > 0:
        return [pair, *(each for each in chosen if shared_seconds(each.mark, pair.mark) < 0)]
    doubtful = {each.spans for each in seen if each.kind == "splice" and each.confidence < SURE}
    start, stop = pair.extent
    return [
        each
        for each in chosen
        if not (each.spans in doubtful and start < each.extent[0] and each.extent[1] < stop)
    ]


def _tightness(mark: Mark) -> float:
    """The log of how many such marks two seconds would hold."""
    return math.log1p(2 / max(mark.end - mark.start, 0.01))


def _height_on(fault: Mark, mark: Mark, rate: int) -> float:
    """Return how much of a fault's height the mark covers. One in a band need only be reached."""
    start, end = fault.start - _SLACK_SECONDS, fault.end + _SLACK_SECONDS
    if mark.start > end or mark.end < start:
        return 0.0
    if math.isfinite(fault.high):
        return float(mark.low < fault.high and fault.low < mark.high)
    return height_of(mark, rate, start, end)


def between_seams(audio: Audio, mark: Mark, weighed: Sequence[Finding]) -> Finding | None:
    """Return the candidate that the sound between the two surest breaks is from another moment."""
    likely = sorted(
        (each for each in weighed if each.spans and each.confidence >= LEAST_CONFIDENCE),
        key=lambda each: -each.confidence,
    )
    apart = [each for each in likely if shared_seconds(each.mark, likely[0].mark) < 0]
    if not apart or any(each.exact or each.kind not in BREAKS for each in (likely[0], apart[0])):
        return None
    first, last = sorted((likely[0], apart[0]), key=lambda each: each.extent)
    channels = [*(first.mark.channels or ()), *(last.mark.channels or ())]
    whole = found("splice", [(first.extent[0], last.extent[1])], audio.rate, channels, apart[0].confidence)
    if whole.mark.end - whole.mark.start > _STALE_SECONDS:
        return None
    surprises = [
        surprise_across(audio, channels[0], each.extent, backwards=each is last) for each in (first, last)
    ]
    return whole.measured(
        weaker=min(log_odds(whole.confidence), SUREST),
        framed=min((whole.mark.end - whole.mark.start) / (mark.end - mark.start), 1),
        tightness=_tightness(whole.mark),
        splices=float(
            np.mean(
                np.maximum(
                    [each.kind == "splice" for each in (first, last)], min(surprises) / _PLAIN_SURPRISE
                ).clip(0, 1)
            )
        ),
        dropouts=sum(each.kind == "dropout" for each in (first, last)) / 2,
        others=sum(each.confidence for each in likely if shared_seconds(each.mark, whole.mark) < 0),
        surprise=min(surprises),
    )


def suspicion_of(mark: Mark, rate: int, weighed: Sequence[Finding], heard: float) -> Measurements:
    """Return what speaks for an intruder before the separator has looked."""
    explained = max(
        (each.confidence for each in weighed if each.spans and each.confidence >= SURE), default=0.0
    )
    tightness, is_sweep = _tightness(mark), mark.end - mark.start > _SWEEP_SECONDS
    return {
        "sweep": is_sweep * height_of(mark, rate),
        "heard": max(log_odds(heard), -SUREST),
        "tightness": tightness,
        "brief": max(tightness - 3, 0),
        "narrow": 1 - height_of(mark, rate),
        "explained": explained,
        "explained_and_tight": explained * tightness,
    }


def _likeliest_whole(task: Task, suspicion: Measurements) -> str:
    measurements = {**suspicion, **Separator(task, intruder_mark(task.mark)).measurements()}
    return max(WHOLE_KINDS, key=lambda kind: shipped_scorer().odds(f"all {kind}", measurements))


def _whole(task: Task, kind: str) -> Finding:
    """Take all of the mark for damage of one kind."""
    if FAULTS[kind].in_cells:
        return Finding(replace(intruder_mark(task.mark), kind=kind))
    mark = task.mark if told_kind(task) == "gap" else with_extent(task.mark, _POINT_SECONDS)
    return Finding(replace(mark, kind=kind), (span_of(task, mark),))


def _under_as_told(
    mark: Mark, rate: int, seen: Sequence[Finding], told: str
) -> list[tuple[Finding, Measurements]]:
    """Once the kind is named, only the mark's time counts."""
    return under(
        Mark(mark.start, mark.end), rate, [_as_kind(each, told) for each in seen if _may_be(each, told)], 0.0
    )


def _may_be(finding: Finding, told: str) -> bool:
    """The network mixes up the kinds that break the waveform, and the user knows better.

    Any other kind can be treated in all of the mark, which is better than in a doubtful part of it.
    """
    return {finding.kind, told} <= {*BREAKS, "crackle"} or (
        finding.kind == told and finding.confidence >= SURE
    )


def _as_kind(finding: Finding, told: str) -> Finding:
    if finding.kind in ("crackle", told):
        return finding
    return replace(finding, mark=replace(finding.mark, kind=told), readings=())


def told_kind(task: Task) -> str | None:
    """A method that has no removals takes their kinds for noise."""
    told = task.settings.treat_as or ("gap" if task.mark.kind == "gap" else None)
    return told if told is None or told in FAULTS else "noise"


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
