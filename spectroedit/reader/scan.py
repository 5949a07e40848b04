"""Finds damage in a recording, a block at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.findings import LEAST_CONFIDENCE, SURE, Finding, ScanStep, accepted, found
from spectroedit.model.marks import Mark, channels_of, shaped
from spectroedit.reader.dialogue import with_dialogue
from spectroedit.reader.finding import findings_in, is_readable, joined
from spectroedit.reader.locators.crackle import PAUSE_SECONDS, with_crackle
from spectroedit.reader.passages import read_passages
from spectroedit.reader.ticks import OVERHANG_SECONDS, block_frames, keep_ticks, read_span

_SILENCE_SECONDS = 1.0
_SLACK_SECONDS = 0.001  # around a fault, so that its mark can be seen and picked


def scan(
    audio: Audio, start: float = 0.0, end: float | None = None, *, dialogue: bool = False
) -> Iterator[ScanStep]:
    """Propose marks for the damage between two times. To cancel, stop iterating.

    A selection gets those proposals of the whole recording that reach into it.
    """
    if not (math.isfinite(start) and start >= 0 and (end is None or end >= start)):
        raise InputError(f"Cannot scan from {start} to {end} s; give a start of 0 or more, and a later end.")
    return _scan(audio, start, math.inf if end is None else end, dialogue)


def find_damage(
    audio: Audio,
    sensitivity: float,
    marked: Sequence[Mark] = (),
    progress: Callable[[float], object] | None = None,
    *,
    dialogue: bool = False,
) -> list[Finding]:
    """Scan all of a recording, and return the damage that is not `marked` already."""
    starts, ends = np.array([(mark.start, mark.end) for mark in marked]).reshape(-1, 2).T
    damage = []
    for step in scan(audio, dialogue=dialogue):
        for finding in accepted(step.found, sensitivity):
            middle = (finding.mark.start + finding.mark.end) / 2
            around = np.flatnonzero((starts <= middle) & (middle <= ends)).tolist()
            if not any(_takes_in(marked[index], finding.mark, audio) for index in around):
                damage.append(finding)
        if progress:
            progress(step.fraction)
    return damage


def _takes_in(mark: Mark, other: Mark, audio: Audio) -> bool:
    """Tell whether `mark` has the channels of `other`, and the middle of its band."""
    middle = (other.low + min(other.high, audio.rate / 2)) / 2
    channels = set(channels_of(mark, audio.channels))
    return mark.low <= middle <= mark.high and channels.issuperset(channels_of(other, audio.channels))


def _scan(audio: Audio, start: float, end: float, dialogue: bool) -> Iterator[ScanStep]:
    size, overhang = block_frames(audio), round(OVERHANG_SECONDS * audio.rate)
    first = max(int((start - 1) * audio.rate), 0) // size * size
    last = math.ceil(min(end * audio.rate + overhang, audio.frames)) if is_readable(audio) else 0
    blocks = range(first, last, size)
    earlier: list[Finding] = []
    worn: list[Finding] = []
    for index, block in enumerate(blocks):
        span, findings = (block, min(block + size, audio.frames)), list[Finding]()
        for passage in read_passages(audio, range(audio.channels), read_span(audio, block)):
            own = findings_in(passage, span)
            own = with_dialogue(own, audio, passage, span) if dialogue else own
            own = [each for each in own if each.confidence >= LEAST_CONFIDENCE]
            own = with_crackle(own, passage, span)
            if any(each.kind == "crackle" for each in own):
                keep_ticks(audio, block, passage)
            findings += (each for each in own if not _is_likely_meant(each, audio))
            yield ScanStep((index + passage.reading.channel / audio.channels) / len(blocks), ())
        # A doubtful finding on one channel must not widen a sure one on another.
        sure = joined((each for each in findings if each.confidence >= SURE), audio.rate)
        doubtful = joined((each for each in findings if not _is_within(each, sure)), audio.rate)
        findings = sorted(sure + doubtful, key=lambda each: each.mark.start)
        ended, worn = _continued(worn, findings, audio.rate, math.inf if block == blocks[-1] else span[1])
        spots = (each for each in findings if each.kind != "crackle" and not _is_within(each, earlier))
        new = [_proposed(each, audio) for each in sorted([*ended, *spots], key=lambda each: each.mark.start)]
        earlier = findings
        wanted = tuple(each for each in new if each.mark.end > start and each.mark.start < end)
        yield ScanStep((index + 1) / len(blocks), wanted)
    if not blocks:
        yield ScanStep(1.0, ())


def _continued(
    worn: list[Finding], findings: list[Finding], rate: int, read: float
) -> tuple[list[Finding], list[Finding]]:
    """Join new crackle to the `worn` stretch before it, so that a disc's side is one proposal.

    Return the stretches that have ended, and the one that may go on after the sample `read`.
    """
    stretches = list(worn)
    for each in (each for each in findings if each.kind == "crackle"):
        if stretches and each.extent[0] - stretches[-1].extent[1] <= PAUSE_SECONDS * rate:
            before = stretches.pop()
            channels = (*(before.mark.channels or ()), *(each.mark.channels or ()))
            span = before.extent[0], max(before.extent[1], each.extent[1])
            stretches.append(
                found("crackle", [span], rate, channels, max(before.confidence, each.confidence))
            )
        else:
            stretches.append(each)
    count = len(stretches) - bool(stretches and read - stretches[-1].extent[1] <= PAUSE_SECONDS * rate)
    return stretches[:count], stretches[count:]


def _is_likely_meant(finding: Finding, audio: Audio) -> bool:
    """A long silence, and a waveform that breaks off at an end of the recording, are left to a person."""
    if finding.kind == "dropout":
        return finding.mark.end - finding.mark.start > _SILENCE_SECONDS
    is_break = finding.kind in ("click", "splice") and not finding.exact
    return is_break and (finding.extent[0] == 0 or finding.extent[1] == audio.frames)


def _is_within(finding: Finding, others: list[Finding]) -> bool:
    middle = (finding.mark.start + finding.mark.end) / 2
    return any(each.mark.start <= middle <= each.mark.end and each.kind == finding.kind for each in others)


def _proposed(finding: Finding, audio: Audio) -> Finding:
    """Round as a label file does, so that the mark repairs the same after a trip through one."""
    mark = finding.mark
    boxes = np.maximum(mark.boxes + np.array([-_SLACK_SECONDS, _SLACK_SECONDS, 0, 0]), 0)
    boxes[:, :2] = np.minimum(boxes[:, :2], audio.frames / audio.rate)
    channels = None if len(mark.channels or ()) == audio.channels else mark.channels
    like = replace(mark, channels=channels, label=str(mark.kind), confidence=round(finding.confidence, 3))
    return replace(finding, mark=shaped(boxes.round(6), like), readings=())
