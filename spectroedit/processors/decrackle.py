"""Decrackle: the soft solve of `declick`, for all the ticks that the reader sees in a stretch at once."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from spectroedit.dsp.autoregression import autocorrelation
from spectroedit.dsp.decrackling import decrackle
from spectroedit.model.arrays import Floats, Ints, Span, runs
from spectroedit.model.audio import Audio
from spectroedit.model.findings import SURE, Finding
from spectroedit.model.marks import channels_of
from spectroedit.model.reading import Reading
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors.excerpt import read_excerpt
from spectroedit.processors.options import STRENGTH
from spectroedit.processors.stretches import removed, spread, within_mark
from spectroedit.reader.passages import read_channels
from spectroedit.reader.ticks import read_ticks

_CONTEXT_SECONDS = 0.1
_STRETCH_SECONDS, _MOST_STRETCHES = 4.0, 8  # that are analysed
_WORN = 1.0  # sure ticks a second, from which a recording crackles
_SURE_TICK = 0.9
_LEAST_CHANCE = 0.05
_PULSE_SECONDS, _PULSE_HZ, _LEAST_PULSES = 0.3, (25, 300), 6
_EDGE_POWER = 0.25  # of the sound's; the ticks of a buzz or a worn groove lie under it
_PERIODIC = 0.7  # the correlation of a pulse wave's ticks with those a period later


@dataclass(frozen=True)
class CrackleProfile(Profile):
    worn: tuple[int, ...]  # channels that crackle throughout; any other is treated only where it does

    block_seconds: ClassVar[float] = 24.0  # the reader's blocks at its ends are read whole

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        audio, readings = task.audio, []
        reach = round(_STRETCH_SECONDS / 2 * audio.rate)
        for channel in channels_of(task.mark, audio.channels):
            is_worn = channel in self.worn
            around = span if is_worn else within_mark(task, (span[0] - reach, span[1] + reach))
            reading = _without_pulses(audio, channel, within_mark(task, around))
            reading = (reading if is_worn else _where_dense(reading, audio.rate)).within(
                within_mark(task, span)
            )
            if reading.chance("click").any():
                readings.append(reading)
        yield _decrackled(task, span, readings)


def analyse(task: Task) -> CrackleProfile:
    """Intact sound has a tick here and there, from lips or keys. A worn surface has them throughout."""
    rate, channels = task.audio.rate, channels_of(task.mark, task.audio.channels)
    stretches = spread(span_of(task), round(_STRETCH_SECONDS * rate), _MOST_STRETCHES)
    needed, crackling = -(-len(stretches) // 3), Counter[int]()
    for stretch in stretches:
        for channel in (each for each in channels if crackling[each] < needed):
            ticks = _ticks(_without_pulses(task.audio, channel, stretch), _SURE_TICK)
            crackling[channel] += len(ticks) > _WORN * (stretch[1] - stretch[0]) / rate
    return CrackleProfile(tuple(each for each in channels if crackling[each] >= needed))


def throughout(task: Task) -> CrackleProfile:
    """Return the profile of a mark that is known to be worn."""
    return CrackleProfile(channels_of(task.mark, task.audio.channels))


def _ticks(reading: Reading, least_chance: float) -> Ints:
    return runs(reading.chance("click") > least_chance)


def _where_dense(reading: Reading, rate: int) -> Reading:
    """Keep the frames that lie near enough sure ticks."""
    starts, frames = _ticks(reading, _SURE_TICK)[:, 0], np.arange(len(reading.power))
    reach = _STRETCH_SECONDS / 2 * rate / reading.step
    counts = np.searchsorted(starts, frames + reach) - np.searchsorted(starts, frames - reach)
    return replace(reading, chances=reading.chances * (counts > _WORN * _STRETCH_SECONDS))


def _without_pulses(audio: Audio, channel: int, span: Span) -> Reading:
    """The edges of a pulse wave are ticks too, but they recur evenly and are as loud as the sound."""
    reading, rate = read_ticks(audio, channel, span), audio.rate
    chances, size = reading.chance("click"), round(_PULSE_SECONDS * rate / reading.step)
    shortest, longest = (round(rate / hertz / reading.step) for hertz in _PULSE_HZ[::-1])
    kept, (offset, end) = np.ones(len(chances), bool), reading.span(0, len(chances))
    (samples,) = read_channels(audio, [channel], offset, end)
    # The windows keep their place in the recording, wherever a block begins.
    for start in range(-(round(reading.start / reading.step) % (size // 2)), len(chances), size // 2):
        window = slice(max(start, 0), min(start + size, len(chances)))
        if len(runs(chances[window] > SURE)) >= _LEAST_PULSES and len(chances[window]) > 2 * longest:
            first, last = (edge - offset for edge in reading.span(window.start, window.stop))
            sound = samples[first:last]
            if np.median(reading.power[window][chances[window] > SURE]) > _EDGE_POWER * sound.var():
                # Sparks can keep time with the mains, but unlike edges they differ in size.
                sizes = chances[window] * np.sqrt(reading.power[window])
                likeness = autocorrelation(sizes - sizes.mean(), longest)
                kept[window] &= likeness[shortest:].max() < _PERIODIC * likeness[0]
    return replace(reading, chances=reading.chances * kept)


def remove_found(task: Task, finding: Finding) -> Iterator[Iterate]:
    """Decrackle a stretch that the reader has read already."""
    if spans := [each.span(0, len(each.power)) for each in finding.readings]:
        span = (
            max(min(start for start, _ in spans), 0),
            min(max(stop for _, stop in spans), task.audio.frames),
        )
        result = _decrackled(task, span, finding.readings)
        yield replace(result, findings=tuple(replace(finding, count=each.count) for each in result.findings))


def _decrackled(task: Task, span: Span, readings: Iterable[Reading]) -> Iterate:
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * task.audio.rate), needs_context=False)
    rows = dict(zip(excerpt.channels, excerpt.samples, strict=True))
    count = sum(_remove_ticks(rows[each.channel], excerpt.offset, each, task) for each in readings)
    return removed(task, span, excerpt.samples[:, excerpt.local(span)], "crackle", count=count)


def _remove_ticks(signal: Floats, offset: int, reading: Reading, task: Task) -> int:
    """Work in place on the part of `signal` that was read, and return the number of ticks."""
    strength, chances = task.settings[STRENGTH], reading.chance("click")
    # The strength multiplies the odds of a tick.
    chances = strength**2 * chances / (1 + (strength**2 - 1) * chances + 1e-9)
    ticking = chances > _LEAST_CHANCE
    first, last = reading.span(0, len(chances))
    span = max(first, offset), min(last, offset + len(signal))
    deviation, smoothness = np.zeros((2, len(signal)))
    inside = slice(span[0] - offset, span[1] - offset)
    deviation[inside] = reading.by_sample(np.sqrt(reading.power * chances) * ticking, span)
    smoothness[inside] = reading.by_sample(reading.smoothness, span)
    signal[:] = decrackle(signal, deviation, smoothness, task.audio.rate)
    return len(runs(chances > SURE))
