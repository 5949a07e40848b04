"""Finds the combs of lines that keep their pitch and level through some stretches of sound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.hum import MOST_DRIFT, Comb, estimate_hum
from spectroedit.dsp.mains import MAINS_HZ
from spectroedit.dsp.steady_lines import Lines, find_lines, fundamental_of, within
from spectroedit.model.arrays import Floats

_MEASURED = 3  # stretches
_MOST_COMBS = 8
_MOST_HARMONICS = 300
_LEFTOVER = 1e-3  # of a comb's power: what its removal may leave behind
_COMPANION = 0.3  # of a comb's strongest line, at most
_SAME_HZ = 0.3
_CLEAR, _VERY_CLEAR = 4.0, 15.0  # of any harmonic that is kept, and of the best one
OFF_SPEED = 0.03  # of a tape or a disc
_IN_TUNE, _SHARPEST = 0.05, 0.2  # semitones from a note at A = 440 Hz; orchestras tune up to 445
_REFERENCE_HZ = 300  # a line-up tone lies higher
_MOST_POWER = 0.5  # of the sound's


@dataclass(frozen=True)
class Demands:
    absence: float  # the share of a stretch in which a line may be missing
    wobble: float  # of its frequency
    steadiness: float  # of each line
    best_steadiness: float  # of one line in a comb
    stretches: float  # the share in which it must be found
    spares_notes: bool = False  # a comb that is in tune, or most of the sound, is left
    fundamentals: tuple[float, ...] = ()  # if any, a comb must have one of these, in hertz
    slack: float = MOST_DRIFT  # of such a fundamental
    lines: int = 1  # that a comb must show


# A mark that is bounded in time, or in frequency too, lowers the demands on a hum.
UNAIDED = Demands(0.1, 5e-5, 0.8, 0.97, 0.6, spares_notes=True)
TIMED = Demands(0.5, 5e-5, 0.7, 0.88, 0.5)
BOXED = Demands(0.5, 1e-3, 0.55, 0.7, 0.4)
_MAINS_STRETCHES = 0.25


@dataclass(frozen=True, eq=False)
class _Sighting:
    stretch: int
    hertz: float
    lines: Lines
    others: Lines  # weaker, and as steady
    musical: bool


def power_of(comb: Comb) -> float:
    return float(comb.amplitudes @ comb.amplitudes) / 2


def is_near(hertz: float, others: Sequence[float], slack: float) -> bool:
    return bool(np.abs(hertz / np.array(others) - 1).min() < slack)


def is_mains(hertz: float) -> bool:
    return is_near(hertz, MAINS_HZ, MOST_DRIFT)


def find_combs(
    stretches: list[Floats], rate: int, bands: Floats, demands: Demands, least_power: float
) -> list[list[Comb]]:
    """Return the combs of each row. The best-attested one is subtracted in place, and the search goes on."""
    combs: list[list[Comb]] = [[] for _ in stretches[0]]
    for _ in range(_MOST_COMBS):
        sightings = [
            sighting
            for index, rows in enumerate(stretches)
            for signal in rows
            for sighting in _sightings(signal, index, rate, bands, demands)
        ]
        seen = _best_attested(sightings, sum(bool(rows.any()) for rows in stretches), demands)
        found = [_measure(stretches, row, seen, rate, bands) for row in range(len(combs))] if seen else []
        power = max((power_of(comb) for comb in found if comb), default=0)
        if power <= least_power:
            break
        least_power = max(least_power, _LEFTOVER * power)
        for row, comb in enumerate(found):
            if comb:
                combs[row].append(comb)
                for rows in stretches:
                    for part, hum in estimate_hum(rows[row], rate, comb):
                        rows[row, part] -= hum.waveform()
    return combs


def _sightings(signal: Floats, stretch: int, rate: int, bands: Floats, demands: Demands) -> list[_Sighting]:
    lines = find_lines(signal, rate, bands, demands.absence, demands.wobble)
    tones = (lines.hertz > _REFERENCE_HZ) & (lines.amplitudes**2 / 2 > _MOST_POWER * np.var(signal))
    if demands.spares_notes and tones.any():  # a line-up tone, whose rounding errors make a comb
        return []
    steady = lines.only(lines.steadiness >= demands.steadiness)
    sightings: list[_Sighting] = []
    while len(steady.hertz) and len(sightings) < _MOST_COMBS:
        hertz, harmonic = fundamental_of(steady)
        members, steady = steady.only(harmonic), steady.only(~harmonic)
        # A rectifier or a transformer may leave the fundamental itself too faint to be seen.
        expected = (
            hertz / each
            for each in (1, 2, 3)
            if is_near(hertz / each, demands.fundamentals or MAINS_HZ, demands.slack)
        )
        hertz = next(expected, 0 if demands.fundamentals else hertz)
        if (
            not hertz
            or members.steadiness.max() < demands.best_steadiness
            or len(members.hertz) < demands.lines
        ):
            continue
        musical = demands.spares_notes and _is_musical(hertz, members, lines, float(np.var(signal)))
        weaker = steady.amplitudes < _COMPANION * members.amplitudes.max()
        others = steady.only(weaker & (steady.steadiness >= UNAIDED.best_steadiness))
        sightings.append(_Sighting(stretch, hertz, members, others, musical))
    return sightings


def _is_musical(hertz: float, members: Lines, lines: Lines, power: float) -> bool:
    """A drone is as steady as a hum. But it is in tune, or held tones are most of what there is to hear."""
    if is_mains(hertz):
        return False
    # A slow tape puts the mains just above the note G1, so near them only an exact pitch is a note.
    held, sharpest = (members, _IN_TUNE) if is_near(hertz, MAINS_HZ, OFF_SPEED) else (lines, _SHARPEST)
    semitones = 12 * np.log2(hertz / 440)
    is_in_tune = -_IN_TUNE < semitones - round(semitones) < sharpest
    return bool(is_in_tune or np.sum(held.amplitudes**2) / 2 > _MOST_POWER * power)


def _best_attested(sightings: list[_Sighting], stretches: int, demands: Demands) -> list[_Sighting]:
    """Return the sightings of one comb, and first the one that gives its fundamental."""
    best: list[_Sighting] = []
    for first in sightings:
        ratios = np.array([each.hertz / first.hertz for each in sightings])
        alike = (np.abs(ratios / np.clip(np.round(ratios), 1, 8) - 1) < MOST_DRIFT).tolist()
        fitting = [each for each, fits in zip(sightings, alike, strict=True) if fits]
        strongest = {each.stretch: each for each in sorted(fitting, key=lambda each: _weight([each]))}
        same = list(strongest.values())
        share = _MAINS_STRETCHES if is_mains(first.hertz) else demands.stretches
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
            parts = estimate_hum(stretches[sighting.stretch][row], rate, Comb(own, numbers, amplitudes))
            _, hum = max(parts, key=lambda part: part[0].stop - part[0].start)
            hums.append((hum.amplitudes, hum.clarity))
    if not hums:
        return None
    amplitudes, clarity = np.median(hums, axis=0)
    kept = clarity > _CLEAR
    return Comb(hertz, numbers[kept], amplitudes[kept]) if clarity.max() > _VERY_CLEAR else None
