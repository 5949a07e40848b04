"""Proposes what spoils a talk: coughs, knocks and rings, mouth clicks and plosives.

In music the same sounds are notes and drums, so they are looked for only where the user says it is dialogue.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spectroedit.dsp.windows import closed, moving_mean
from spectroedit.model.arrays import Span, runs
from spectroedit.model.audio import Audio, duration
from spectroedit.model.findings import SURE, SUREST, Finding, log_odds
from spectroedit.model.marks import Mark
from spectroedit.model.reading import FAINT
from spectroedit.model.settings import Settings
from spectroedit.model.task import Task
from spectroedit.nets.scorer import shipped_scorer
from spectroedit.reader.passages import Passage
from spectroedit.reader.separation import Separator

_KINDS = ("click", "thump")  # that are weighed again
_SMOOTHING_SECONDS = 0.03
_REST_SECONDS = 0.25  # between the knocks or the rings of one intruder
_SPARE_SECONDS = (0.05, 0.12)  # before it, and after it for its tail


def with_dialogue(findings: Sequence[Finding], audio: Audio, passage: Passage, span: Span) -> list[Finding]:
    """Return the findings of a passage as they are to be believed in a talk, and its intruders."""
    scorer = shipped_scorer()
    weighed = [
        each.with_odds(scorer.odds(f"{each.kind} in dialogue", each.measurements))
        for each in dialogue_candidates(findings, audio, passage, span)
    ]
    known = {each.spans: each.confidence for each in findings}
    raised = {each.spans: each for each in weighed if each.spans and each.confidence > known[each.spans]}
    intruders = [each for each in weighed if not each.spans]
    believed = [each.mark for each in intruders if each.confidence >= SURE]
    # The edges of an intruder read as clicks and thumps.
    others = [
        raised.get(each.spans, each)
        for each in findings
        if each.kind not in _KINDS
        or not any(mark.start < each.mark.end and each.mark.start < mark.end for mark in believed)
    ]
    return [replace(each, measurements={}) for each in others + intruders]


def dialogue_candidates(
    findings: Sequence[Finding], audio: Audio, passage: Passage, span: Span
) -> Iterator[Finding]:
    level = float(np.sqrt(np.mean(np.square(passage.samples, dtype=float)))) + 1e-12
    for each in findings:
        if each.kind in _KINDS and not each.exact:
            power = float(passage.reading.power[passage.reading.frames(each.extent)].max(initial=0))
            loudness = float(np.clip(math.log10(power / level**2 + 1e-9), -3, 2))
            yield each.measured(scanned=log_odds(each.confidence), loudness=loudness)
    yield from _intruders(audio, passage, span)


def _intruders(audio: Audio, passage: Passage, span: Span) -> Iterator[Finding]:
    """The reader says where to look, and the separator judges the place as it would under a mark."""
    reading, frames_a_second = passage.reading, passage.rate / passage.reading.step
    chances = moving_mean(reading.chance("tone", "noise"), round(_SMOOTHING_SECONDS * frames_a_second))
    for first, stop in runs(closed(chances > FAINT, round(_REST_SECONDS * frames_a_second))).tolist():
        start, end = reading.span(first, stop)
        if start < span[1] and span[0] < end:
            mark = Mark(
                max(start / passage.rate - _SPARE_SECONDS[0], 0),
                min(end / passage.rate + _SPARE_SECONDS[1], duration(audio)),
                channels=(reading.channel,),
                kind="noise",
                confidence=0.0,
            )
            yield Finding(mark).measured(
                heard=min(log_odds(float(chances[first:stop].max())), SUREST),
                length=math.log(mark.end - mark.start),
                **Separator(Task(audio, mark, Settings()), mark).measurements(),
            )
