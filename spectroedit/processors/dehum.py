"""Dehum: finds combs of lines that keep their pitch and level, and subtracts them as a waveform."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.hum import CONTEXT_SECONDS, MOST_DRIFT, Comb, Hum, estimate_hum
from spectroedit.dsp.steady_lines import Lines, find_lines, fundamental_of, within
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.strokes import is_full_band
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors.options import STRENGTH
from spectroedit.processors.stretches import Absent, dbfs, mark_fades, read_rows, removed, spread, within_mark

_STRETCH_SECONDS = 6.0
_STRETCHES = (3, 8)  # that are analysed: as many as _MOST_SAMPLES allows
_MOST_SAMPLES = 8_000_000
_MEASURED = 3  # stretches
_SHORTEST_SECONDS = 0.1
_MOST_COMBS = 8
_BUZZ_HARMONICS, _MOST_HARMONICS = 12, 300
_FAINTEST = 3e-6  # of the sound's power
_LEFTOVER = 1e-3  # of a comb's power: what its removal may leave behind
_COMPANION = 0.3  # of a comb's strongest line, at most
_SAME_HZ = 0.3
_CLEAR, _VERY_CLEAR = 4.0, 15.0  # of any harmonic that is kept, and of the best one

_MAINS_HZ = np.array([50.0, 60.0])
_OFF_SPEED = 0.03  # of a tape or a disc
_IN_TUNE = 0.05  # semitones
_MOST_POWER = 0.5  # of the sound's


@dataclass(frozen=True)
class _Demands:
    absence: float  # the share of a stretch in which a line may be missing
    wobble: float  # of its frequency
    steadiness: float  # of each line
    best_steadiness: float  # of one line in a comb
    stretches: float  # the share in which it must be found
    spares_notes: bool = False  # a comb that is in tune, or most of the sound, is left


# A mark that is bounded in time, or in frequency too, lowers the demands on a hum.
_UNAIDED = _Demands(0.1, 5e-5, 0.8, 0.97, 0.6, spares_notes=True)
_TIMED = _Demands(0.5, 5e-5, 0.7, 0.88, 0.5)
_BOXED = _Demands(0.5, 1e-3, 0.55, 0.7, 0.4)
_MAINS_STRETCHES = 0.25


@dataclass(frozen=True, eq=False)
class _Sighting:
    stretch: int
    hertz: float
    lines: Lines
    others: Lines  # weaker, and as steady
    musical: bool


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
        rows, inside = read_rows(task, around), slice(span[0] - around[0], span[1] - around[0])
        # Subtracting more than the hum would put it back, inverted.
        gains = min(task.settings[STRENGTH], 1) * mark_fades(task, span)
        for signal, combs in zip(rows, self.combs, strict=True):
            observed, marked = signal[inside].copy(), signal[start - around[0] : stop - around[0]]
            for comb in combs if len(marked) else ():
                hum = estimate_hum(marked, rate, comb)
                marked -= hum.waveform(_marked(task, hum, start / rate))
            signal[inside] = observed + gains * (signal[inside] - observed)
        yield removed(task, span, rows[:, inside], "hum", hertz=(self.hertz,), level_db=self.level_db)


def analyse(task: Task) -> HumProfile | Absent:
    return find_hum(task, is_asked_for=True) or Absent("hum")


def find_hum(task: Task, *, is_asked_for: bool) -> HumProfile | None:
    """Take out the best-attested comb of lines, and look again at what is left."""
    rate, span = task.audio.rate, span_of(task)
    if span[1] - span[0] < _SHORTEST_SECONDS * rate:
        return None
    length = round(_STRETCH_SECONDS * rate)
    most = int(np.clip(_MOST_SAMPLES // (length * task.audio.channels), *_STRETCHES))
    stretches = [read_rows(task, each).astype(np.float32) for each in spread(span, length, most)]
    combs: list[list[Comb]] = [[] for _ in stretches[0]]
    bands = np.unique(task.mark.boxes[:, 2:], axis=0)
    demands = _UNAIDED if span == (0, task.audio.frames) else _TIMED
    demands = demands if is_asked_for else replace(demands, spares_notes=True)
    demands = demands if is_full_band(task.mark, rate) else _BOXED
    least = _FAINTEST * float(np.mean([rows.var() for rows in stretches])) * (demands is not _BOXED)
    for _ in range(_MOST_COMBS):
        sightings = [
            sighting
            for index, rows in enumerate(stretches)
            for signal in rows
            for sighting in _sightings(signal, index, rate, bands, demands)
        ]
        seen = _best_attested(sightings, sum(bool(rows.any()) for rows in stretches), demands)
        found = [_measure(stretches, row, seen, rate, bands) for row in range(len(combs))] if seen else []
        power = max((_power(comb) for comb in found if comb), default=0)
        if power <= least:
            break
        least = max(least, _LEFTOVER * power)
        for row, comb in enumerate(found):
            if comb:
                combs[row].append(comb)
                for rows in stretches:
                    rows[row] -= estimate_hum(rows[row], rate, comb).waveform()
    if not any(combs):
        return None
    loudest = max((comb for own in combs for comb in own), key=_power)
    is_guess = not is_asked_for and is_full_band(task.mark, rate)
    if is_guess and (len(loudest.numbers) < _BUZZ_HARMONICS or _is_mains(loudest.hertz)):
        return None  # a tall mark was more likely drawn for something else than for a held tone or the mains
    level = dbfs(max(sum(map(_power, own)) for own in combs) ** 0.5)
    return HumProfile(loudest.hertz, level, tuple(map(tuple, combs)))


def _power(comb: Comb) -> float:
    return float(comb.amplitudes @ comb.amplitudes) / 2


def _is_mains(hertz: float, slack: float = MOST_DRIFT) -> bool:
    return bool(np.abs(hertz / _MAINS_HZ - 1).min() < slack)


def _sightings(signal: Floats, stretch: int, rate: int, bands: Floats, demands: _Demands) -> list[_Sighting]:
    lines = find_lines(signal, rate, bands, demands.absence, demands.wobble)
    steady = lines.only(lines.steadiness >= demands.steadiness)
    sightings: list[_Sighting] = []
    while len(steady.hertz) and len(sightings) < _MOST_COMBS:
        hertz, harmonic = fundamental_of(steady)
        members, steady = steady.only(harmonic), steady.only(~harmonic)
        if members.steadiness.max() < demands.best_steadiness:
            continue
        # A rectifier or a transformer may leave the fundamental itself too faint to be seen.
        hertz = next((hertz / divisor for divisor in (2, 3) if _is_mains(hertz / divisor)), hertz)
        musical = demands.spares_notes and _is_musical(hertz, members, lines, float(np.var(signal)))
        weaker = steady.amplitudes < _COMPANION * members.amplitudes.max()
        others = steady.only(weaker & (steady.steadiness >= _UNAIDED.best_steadiness))
        sightings.append(_Sighting(stretch, hertz, members, others, musical))
    return sightings


def _is_musical(hertz: float, members: Lines, lines: Lines, power: float) -> bool:
    """A drone is as steady as a hum. But it is in tune, or held tones are most of what there is to hear."""
    if _is_mains(hertz):
        return False
    if _is_mains(hertz, _OFF_SPEED):
        return bool(np.sum(members.amplitudes**2) / 2 > _MOST_POWER * power)
    semitones = 12 * np.log2(hertz / 440)
    return bool(
        abs(semitones - round(semitones)) < _IN_TUNE or np.sum(lines.amplitudes**2) / 2 > _MOST_POWER * power
    )


def _best_attested(sightings: list[_Sighting], stretches: int, demands: _Demands) -> list[_Sighting]:
    """Return the sightings of one comb, and first the one that gives its fundamental."""
    best: list[_Sighting] = []
    for first in sightings:
        ratios = np.array([each.hertz / first.hertz for each in sightings])
        alike = (np.abs(ratios / np.clip(np.round(ratios), 1, 8) - 1) < MOST_DRIFT).tolist()
        fitting = [each for each, fits in zip(sightings, alike, strict=True) if fits]
        strongest = {each.stretch: each for each in sorted(fitting, key=lambda each: _weight([each]))}
        same = list(strongest.values())
        share = _MAINS_STRETCHES if _is_mains(first.hertz) else demands.stretches
        # Any hum dominates a pause and so looks musical there. One stretch in which it does not is enough.
        believed = len(same) >= share * stretches and first in same and not first.musical
        if believed and _weight(same) > _weight(best):
            best = [first, *(each for each in same if each is not first)]
    return best


def _weight(sightings: list[_Sighting]) -> float:
    return sum(float(each.lines.amplitudes.sum()) for each in sightings)


def _companions(ratios: list[Floats], hertz: float) -> Floats:
    """Return the lines between the harmonics that keep their ratio to the fundamental in most stretches."""
    every = np.sort(np.concatenate(ratios))
    groups = np.split(every, np.flatnonzero(np.diff(every) * hertz > _SAME_HZ) + 1)
    kept = np.array([np.median(group) for group in groups if len(group) > len(ratios) / 2])
    return np.asarray(kept[np.abs(kept - np.round(kept)) * hertz > 2 * _SAME_HZ])


def _measure(
    stretches: list[Floats], row: int, seen: list[_Sighting], rate: int, bands: Floats
) -> Comb | None:
    """Return the harmonics that one channel holds, also those too faint to have been seen as lines."""
    hertz = float(np.median([each.hertz / round(each.hertz / seen[0].hertz) for each in seen]))
    numbers = np.arange(1, math.ceil(rate / 2 / hertz))
    numbers = numbers[within(numbers * hertz, bands * [1 - MOST_DRIFT, 1 + MOST_DRIFT])][:_MOST_HARMONICS]
    chosen = sorted(seen, key=lambda each: -len(each.lines.hertz))[:_MEASURED]
    pitches = [each.hertz / round(each.hertz / hertz) for each in chosen]
    ratios = [each.others.hertz / own for each, own in zip(chosen, pitches, strict=True)]
    numbers, hums = np.r_[numbers, _companions(ratios, hertz)], []
    for sighting, own in zip(chosen, pitches, strict=True):
        amplitudes = (numbers[:, None] == np.round(sighting.lines.hertz / own)) @ sighting.lines.amplitudes
        if amplitudes.any():
            hum = estimate_hum(stretches[sighting.stretch][row], rate, Comb(own, numbers, amplitudes))
            hums.append((hum.amplitudes, hum.clarity))
    if not hums:
        return None
    amplitudes, clarity = np.median(hums, axis=0)
    kept = clarity > _CLEAR
    return Comb(hertz, numbers[kept], amplitudes[kept]) if clarity.max() > _VERY_CLEAR else None


def _marked(task: Task, hum: Hum, start: float) -> Floats:
    """Return when each harmonic lies under the mark, which may have any shape."""
    boxes, times = task.mark.boxes, np.clip(start + hum.bands.times, task.mark.start, task.mark.end)
    gains = np.zeros((len(hum.hertz), len(times)))
    for first, last, low, high in boxes[(boxes[:, 1] >= times[0]) & (boxes[:, 0] <= times[-1])]:
        lines = (hum.hertz >= low * (1 - MOST_DRIFT)) & (hum.hertz <= high * (1 + MOST_DRIFT))
        gains[lines, np.searchsorted(times, first) : np.searchsorted(times, last, "right")] = 1
    return gains
