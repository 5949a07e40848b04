"""Dehum: finds combs of lines that keep their pitch and level, and subtracts them as a waveform."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.hum import CONTEXT_SECONDS, MOST_DRIFT, Comb, Hum, estimate_hum
from spectroedit.dsp.hum_search import (
    BOXED,
    OFF_SPEED,
    TIMED,
    UNAIDED,
    find_combs,
    is_mains,
    is_near,
    power_of,
)
from spectroedit.dsp.mains import MAINS_HZ, comb_evidence
from spectroedit.dsp.metrics import dbfs
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.marks import channels_of
from spectroedit.model.strokes import is_full_band
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors import reduction_db
from spectroedit.processors.options import HARMONICS, HUM_HERTZ
from spectroedit.processors.stretches import Absent, mark_fades, read_rows, removed, spread, within_mark

_STRETCH_SECONDS = 6.0
_STRETCHES = (3, 8)  # that are analysed: as many as _MOST_SAMPLES allows
_MOST_SAMPLES = 8_000_000
_MOST_CHANNELS = 8  # that are read together; it is even, so that pairs stay together
_MOMENT_SECONDS, _MOST_MOMENTS = 2.0, 600  # that are screened
_BRIEF_LINES = 3  # fewer, held for a moment, may be a note
_SHORTEST_SECONDS = 0.1
_BUZZ_HARMONICS = 12
_FAINTEST = 3e-6  # of the sound's power


@dataclass(frozen=True, eq=False)
class HumProfile(Profile):
    hertz: float  # the fundamental of the loudest comb
    level_db: float  # dBFS
    combs: tuple[tuple[Comb, ...], ...]  # of each marked channel

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate = task.audio.rate
        context = round(CONTEXT_SECONDS * rate)
        start, stop = within_mark(task, (span[0] - context, span[1] + context))
        around = min(start, span[0]), max(stop, span[1])
        inside = slice(span[0] - around[0], span[1] - around[0])
        rows = np.empty((len(self.combs), span[1] - span[0]))
        gains = (1 - 10 ** (-reduction_db(task.settings, "hum") / 20)) * mark_fades(task, span)
        signals = (signal for group in _groups(task) for signal in read_rows(group, around))
        for row, signal, combs in zip(rows, signals, self.combs, strict=True):
            observed, marked = signal[inside].copy(), signal[start - around[0] : stop - around[0]]
            for comb in combs if len(marked) else ():
                for part, hum in estimate_hum(marked, rate, comb):
                    wanted = comb.numbers[:, None] <= (task.settings[HARMONICS] or np.inf)
                    marked[part] -= hum.waveform(wanted * _marked(task, hum, (start + part.start) / rate))
            row[:] = observed + gains * (signal[inside] - observed)
        yield removed(task, span, rows, "hum", hertz=(self.hertz,), level_db=self.level_db)


def analyse(task: Task) -> HumProfile | Absent:
    return find_hum(task, is_asked_for=True) or Absent("hum")


def find_hum(task: Task, *, is_asked_for: bool) -> HumProfile | None:
    span = span_of(task)
    if span[1] - span[0] < _SHORTEST_SECONDS * task.audio.rate:
        return None
    combs = [own for group in _groups(task) for own in _combs(group, is_asked_for=is_asked_for)]
    if not any(combs):
        return None
    loudest = max((comb for own in combs for comb in own), key=power_of)
    is_unasked = not is_asked_for and is_full_band(task.mark, task.audio.rate)
    if is_unasked and (len(loudest.numbers) < _BUZZ_HARMONICS or is_mains(loudest.hertz)):
        return None  # a tall mark was more likely drawn for something else than for a held tone or the mains
    level = dbfs(max(sum(map(power_of, own)) for own in combs) ** 0.5)
    return HumProfile(loudest.hertz, level, tuple(map(tuple, combs)))


def _groups(task: Task) -> Iterator[Task]:
    """Yield the task for a few of its channels at a time, which bounds the memory."""
    channels = channels_of(task.mark, task.audio.channels)
    for first in range(0, len(channels), _MOST_CHANNELS):
        yield replace(task, mark=replace(task.mark, channels=tuple(channels[first : first + _MOST_CHANNELS])))


def _combs(task: Task, *, is_asked_for: bool) -> list[list[Comb]]:
    """Return those of each marked channel."""
    rate, span, told = task.audio.rate, span_of(task), task.settings[HUM_HERTZ]
    length = round(_STRETCH_SECONDS * rate)
    most = int(np.clip(_MOST_SAMPLES // (length * task.audio.channels), *_STRETCHES))
    stretches = [read_rows(task, each).astype(np.float32) for each in spread(span, length, most)]
    bands, is_tall = np.unique(task.mark.boxes[:, 2:], axis=0), is_full_band(task.mark, rate)
    demands = UNAIDED if span == (0, task.audio.frames) and not told else TIMED
    demands = (demands if is_asked_for else replace(demands, spares_notes=True)) if is_tall else BOXED
    if told:
        demands = replace(demands, fundamentals=(told,), slack=OFF_SPEED)
    least = _FAINTEST * float(np.mean([rows.var() for rows in stretches])) * is_tall
    combs = find_combs(stretches, rate, bands, demands, least)
    expected = demands.fundamentals or MAINS_HZ
    if is_asked_for and not any(is_near(comb.hertz, expected, OFF_SPEED) for own in combs for comb in own):
        briefly = replace(
            UNAIDED,
            stretches=0,
            fundamentals=expected,
            slack=demands.slack,
            lines=1 if told else _BRIEF_LINES,
        )
        brief = find_combs(_likeliest_moments(task, expected), rate, bands, briefly, least)
        combs = [own + more for own, more in zip(combs, brief, strict=True)]
    return combs


def _likeliest_moments(task: Task, fundamentals_hz: Sequence[float]) -> list[Floats]:
    """A hum may sound in a small part of the recording, so all of that is screened."""
    rate = task.audio.rate
    moments = spread(span_of(task), round(_MOMENT_SECONDS * rate), _MOST_MOMENTS)
    moments.sort(key=lambda each: -comb_evidence(read_rows(task, each).mean(axis=0), rate, fundamentals_hz))
    return [read_rows(task, each).astype(np.float32) for each in moments[: _STRETCHES[0]]]


def _marked(task: Task, hum: Hum, start: float) -> Floats:
    """Return when each harmonic lies under the mark, which may have any shape."""
    boxes, times = task.mark.boxes, np.clip(start + hum.bands.times, task.mark.start, task.mark.end)
    gains = np.zeros((len(hum.hertz), len(times)))
    for first, last, low, high in boxes[(boxes[:, 1] >= times[0]) & (boxes[:, 0] <= times[-1])]:
        lines = (hum.hertz >= low * (1 - MOST_DRIFT)) & (hum.hertz <= high * (1 + MOST_DRIFT))
        gains[lines, np.searchsorted(times, first) : np.searchsorted(times, last, "right")] = 1
    return gains
