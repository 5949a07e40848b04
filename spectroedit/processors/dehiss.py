"""Dehiss: Wiener filtering of a steady noise, whose spectrum is learnt from pauses or from a sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.denoising import Density, estimate_noise, longest_window
from spectroedit.dsp.metrics import dbfs
from spectroedit.dsp.noise_floor import (
    Noise,
    band_patches,
    cell_powers,
    hidden_noise,
    may_lie_under,
    noise_course,
)
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors import reduction_db
from spectroedit.processors.noise_sample import sampled_noises
from spectroedit.processors.stretches import Absent, mark_fades, marked_part, read_rows, removed, spread

_SECTION_SECONDS, _MOST_SECTIONS = 20.0, 60  # each has a noise of its own
_SHORTEST_SECONDS = 2.0  # a shorter mark is studied with its surroundings
_FAINTEST = 3e-6  # of the sound's power
_ROUNDING = 1e-9  # a little over the power of 16-bit dither
_MOST_POWER = 0.4  # of the sound's: a louder noise is taken for programme, such as rain, unless it is marked
_FADE_SHARE = 0.35  # of a section at an end of the recording, which may be a leader or a fade
_LEADER_RATIO = 4.0  # in power; a noise so far under that of the rest is the leader's
_GENTLE_DB = 18.0  # a greater reduction also takes the noise to be louder than it was measured
_REACH = 2  # windows on each side that a sample's result depends on


@dataclass(frozen=True, eq=False)
class HissProfile(Profile):
    level_db: float  # dBFS, where it is loudest
    borders: Floats  # seconds, between the sections
    noises: tuple[tuple[Noise | None, ...], ...]  # by marked channel and section

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate, most_db, size = (
            task.audio.rate,
            reduction_db(task.settings, "hiss"),
            longest_window(task.audio.rate),
        )
        # Frames keep their place in the recording, wherever a block begins.
        start = (span[0] // size - _REACH - 1) * size
        rows = read_rows(task, (start, span[1] + (_REACH + 1) * size))
        inside, borders = slice(span[0] - start, span[1] - start), self.borders - start / rate
        first, last = np.searchsorted(borders, [0, rows.shape[1] / rate]).tolist()
        for signal, noises in zip(rows, self.noises, strict=True):
            if any(near := noises[first : last + 1]):
                estimate = estimate_noise(
                    signal,
                    _density(signal, near, borders[first:last], rate),
                    rate,
                    max_reduction_db=most_db,
                    oversubtraction=max(most_db / _GENTLE_DB, 1),
                    where=marked_part(task, start),
                )
                signal[inside] -= mark_fades(task, span) * estimate[inside]
        yield removed(task, span, rows[:, inside], "hiss", level_db=self.level_db)


def _density(signal: Floats, noises: Sequence[Noise | None], borders: Floats, rate: int) -> Density:
    courses = {index: (each, noise_course(signal, each, rate)) for index, each in enumerate(noises) if each}

    def density(times: Floats, hertz: Floats) -> Floats:
        cells, sections = np.zeros((len(hertz), len(times)), np.float32), np.searchsorted(borders, times)
        for index, (noise, course) in courses.items():
            own = slice(*np.searchsorted(sections, [index, index + 1]))
            np.outer(noise.density(hertz), np.interp(times[own], *course), out=cells[:, own])
        return cells

    return density


def analyse(task: Task) -> HissProfile | Absent:
    sampled = sampled_noises(task)
    borders, noises = (np.empty(0), [[each] for each in sampled]) if sampled else _unaided(task)
    powers = [
        each.power(task.mark.low, task.mark.high, task.audio.rate) for own in noises for each in own if each
    ]
    return (
        HissProfile(dbfs(max(powers) ** 0.5), borders, tuple(map(tuple, noises)))
        if powers
        else Absent("hiss")
    )


def _unaided(task: Task) -> tuple[Floats, list[list[Noise | None]]]:
    """Where the sound hides its noise, that of the nearest section or of the pair's other side is taken."""
    rate, (start, stop) = task.audio.rate, span_of(task)
    spare = max(round(_SHORTEST_SECONDS * rate) - (stop - start), 0) // 2
    span = max(start - spare, 0), min(stop + spare, task.audio.frames)
    sections, patches, powers = spread(span, round(_SECTION_SECONDS * rate), _MOST_SECTIONS), [], []
    for section in sections:
        rows = read_rows(task, section)
        powers.append(rows.var(axis=1))
        patches.append([band_patches(cell_powers(signal, rate)) for signal in rows])
    most = _MOST_POWER if (start, stop) == (0, task.audio.frames) else np.inf
    limits = [(max(_FAINTEST * power, _ROUNDING), most * power) for power in np.mean(powers, axis=0)]
    shown = {
        (row, index): noise
        for index, (first, last) in enumerate(sections)
        for row, own in enumerate(patches[index])
        if (noise := _shown(own, rate, limits[row], ends=(first == 0, last == task.audio.frames)))
    }

    def noise_of(row: int, index: int) -> Noise | None:
        near = sorted(
            (key for key in shown if key[0] // 2 == row // 2),
            key=lambda key: (key[0] != row, abs(key[1] - index)),
        )
        fitting = (shown[key] for key in near if may_lie_under(shown[key], patches[index][row]))
        return shown.get((row, index)) or next(fitting, None)

    middles = np.mean(sections, axis=1) / rate
    noises = [[noise_of(row, index) for index in range(len(sections))] for row in range(len(limits))]
    return (middles[1:] + middles[:-1]) / 2, noises


def _shown(patches: Floats, rate: int, limits: tuple[float, float], ends: tuple[bool, bool]) -> Noise | None:
    """A leader or a fade lies under the recording's noise, so the section is also judged without its ends."""
    cut, count = round(_FADE_SHARE * len(patches)), len(patches)
    parts = {(first, last) for first in (0, cut * ends[0]) for last in (count, count - cut * ends[1])}
    best, highest = None, 0.0
    for first, last in sorted(parts, key=lambda part: (part[0] - part[1], part)):
        noise = hidden_noise(patches[first:last], rate)
        if (
            noise
            and max(limits[0], _LEADER_RATIO * highest) < (power := noise.power(0, rate, rate)) < limits[1]
        ):
            best, highest = noise, power
    return best
