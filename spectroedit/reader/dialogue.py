"""Proposes what spoils a talk: coughs, knocks and rings, mouth clicks and plosives.

In music the same sounds are notes and drums, so they are looked for only where the user says it is dialogue.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spectroedit.dsp.bands import WIDTHS, band_power
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.windows import closed, moving_mean
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.audio import Audio, duration
from spectroedit.model.findings import SURE, SUREST, Finding, chance, log_odds
from spectroedit.model.marks import Mark
from spectroedit.model.reading import FAINT
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import shared_seconds
from spectroedit.model.task import Task
from spectroedit.nets.scorer import shipped_scorer
from spectroedit.reader.passages import Passage
from spectroedit.reader.separation import Separator

_RAISED_KINDS = ("click", "thump")  # that are likelier in a talk, and are weighed again
_EDGE_KINDS = ("click", "splice", "thump")  # that the edges and pulses of an intruder read as
_SWEEP_SECONDS = 0.7  # of each mark with which the separator sweeps the talk; they overlap by half
_SMOOTHING_SECONDS = 0.03
_REST_SECONDS = 0.25  # between the knocks or the rings of one intruder
_SPARE_SECONDS = (0.05, 0.12)  # before it, and after it for its tail


def with_dialogue(findings: Sequence[Finding], audio: Audio, passage: Passage, span: Span) -> list[Finding]:
    """Return the findings of a passage as they are to be believed in a talk, and its intruders."""
    scorer = shipped_scorer()
    weighed = [
        replace(each.with_odds(scorer.odds(f"{each.kind} in dialogue", each.measurements)), measurements={})
        for each in dialogue_candidates(findings, audio, passage, span)
    ]
    believed = [each.mark for each in weighed if not each.spans and each.confidence >= SURE]
    known = {(each.kind, each.mark.start): each for each in findings}
    for each in weighed:
        key = each.kind, each.mark.start
        known[key] = max(each, known.get(key, each), key=lambda own: own.confidence)
    return [
        each
        for each in known.values()
        if each.kind not in _EDGE_KINDS or all(shared_seconds(each.mark, mark) < 0 for mark in believed)
    ]


def dialogue_candidates(
    findings: Sequence[Finding], audio: Audio, passage: Passage, span: Span
) -> Iterator[Finding]:
    level = float(np.sqrt(np.mean(np.square(passage.samples, dtype=float)))) + 1e-12
    for each in findings:
        if each.kind in _RAISED_KINDS and not each.exact:
            power = float(passage.reading.power[passage.reading.frames(each.extent)].max(initial=0))
            loudness = float(np.clip(math.log10(power / level**2 + 1e-9), -3, 2))
            yield each.measured(scanned=log_odds(each.confidence), loudness=loudness)
    yield from _intruders(audio, passage, span)


def _intruders(audio: Audio, passage: Passage, span: Span) -> Iterator[Finding]:
    """The reader and a sweep say where to look, and the separator judges the place as under a mark."""
    reading, frames_a_second = passage.reading, passage.rate / passage.reading.step
    heard = moving_mean(reading.chance("tone", "noise", "thump"), round(_SMOOTHING_SECONDS * frames_a_second))
    swept = _swept(audio, passage)
    suspected = closed((heard > FAINT) | (swept > SURE), round(_REST_SECONDS * frames_a_second))
    for first, stop in runs(suspected).tolist():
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
                heard=float(np.clip(log_odds(float(heard[first:stop].max())), -SUREST, SUREST)),
                swept=float(np.clip(log_odds(float(swept[first:stop].max())), -SUREST, SUREST)),
                length=math.log(mark.end - mark.start),
                **Separator(Task(audio, mark, Settings()), mark).measurements(),
            )


def _swept(audio: Audio, passage: Passage) -> Floats:
    """Return for each of the reader's frames the share of its power that the separator would take."""
    reading, rate = passage.reading, passage.rate
    times = (reading.start + np.arange(len(reading.power)) * reading.step) / rate
    shares, step = np.zeros(len(times)), _SWEEP_SECONDS / 2
    for index in range(max(math.floor(times[0] / step), 0), math.ceil(times[-1] / step)):
        mark = Mark(index * step, min((index + 2) * step, duration(audio)), channels=(reading.channel,))
        if mark.end - mark.start < step:
            continue
        separator = Separator(Task(audio, mark, Settings()), mark)
        own = separator.separation(separator.reached, reading.channel)
        power = band_power(own.frames.cells).astype(float) * WIDTHS
        taken = np.sum(power * (1 - own.gains**2), axis=1) / (power.sum(axis=1) + TINY)
        centres = (own.first + np.arange(len(taken))) * separator.stft.hop / rate
        shares = np.maximum(shares, chance(own.presence) * np.interp(times, centres, taken, 0, 0))
    return shares
