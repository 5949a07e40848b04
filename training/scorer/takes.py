"""Simulates takes with a few faults each, and the strokes that a person would draw on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import soxr
from scipy import ndimage, signal

from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Floats, Ints, Span, runs
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.faults import BREAKS
from spectroedit.model.marks import Mark
from spectroedit.model.reading import KINDS
from spectroedit.reader.passages import Passage, read_passages
from training import chain, intruders
from training.corpus import Corpus
from training.performances import performance, room_tone
from training.programme import Generator, between, choose, programme, rms
from training.reader import damage
from training.reader.examples import SHARES
from training.reader.lookalikes import lookalike
from training.rendering import RATE

SECONDS = 3.2
_RATES = {44_100: 0.66, 48_000: 0.14, 16_000: 0.09, 22_050: 0.06, 8000: 0.05}
_MARGIN_SECONDS = 0.4  # at each end, without faults


@dataclass(frozen=True)
class Stroke:
    mark: Mark
    meant: str | None  # the kind of fault that it was drawn for; None on intact sound
    fault: Span = (0, 0)


@dataclass(frozen=True, eq=False)
class Example:
    passage: Passage
    mended: Floats  # its samples with only the intruders in them
    kinds: Ints  # of each sample, as in `damage.Take`
    strokes: list[Stroke]
    is_recorded: bool  # its programme is no lookalike


def example(corpus: Corpus, rng: Generator) -> Example:
    rate = choose(_RATES, rng)
    source = choose({"performance": 0.4, "programme": 0.35, "lookalike": 0.25}, rng)
    clean, spoken = _programme(source, corpus, rng, rate)
    take, strokes = damage.Take(clean, rate, spoken, corpus, rng), list[Stroke]()
    intruding = np.zeros(len(clean))
    for fault in _faults(rng, spoken=spoken):
        at = int(rng.uniform(_MARGIN_SECONDS, SECONDS - 2 * _MARGIN_SECONDS) * rate)
        labels, before = take.kinds.copy(), take.damaged.copy()
        if take.kinds[at - rate // 4 : at + rate // 2].any() and rng.random() < 0.8:
            continue
        fault(take, at)
        if fault in (_intruder, damage.tone, _beep):
            intruding += take.damaged - before
        strokes += _strokes_since(take, labels, before)
        if fault in (damage.tone, _beep) and rng.random() < 0.35:
            labels, before = take.kinds.copy(), take.damaged.copy()
            damage.click(take, at + rate // 25)
            strokes += _strokes_since(take, labels, before)
    strokes += [each for _ in range(2) if (each := _stray(take))]
    strokes += [_sweep(strokes)] if rng.random() < 0.3 else []
    mended, damaged = chain.filtered(np.array([take.clean + intruding, take.damaged]), rng, rate)
    sound, gain = chain.stored(damaged, rng, rate)
    (passage,) = read_passages(ArrayAudio(sound, rate), [0], (0, len(sound)))
    return Example(
        passage,
        (sound + gain * (mended - damaged)).astype(np.float32),
        take.kinds,
        strokes,
        source != "lookalike",
    )


def _programme(source: str, corpus: Corpus, rng: Generator, rate: int) -> tuple[Floats, bool]:
    size = round(SECONDS * rate)
    if source == "lookalike":
        style = rng.random()
        computed = _pure_notes if style < 0.15 else _ring_tone if style < 0.25 else None
        return computed(rng, size, rate) if computed else lookalike(corpus, rng, size, rate), False
    if source == "programme":
        group = choose(SHARES, rng)
        return programme(corpus, group, rng, size, rate), "speech" in group
    spoken, length = rng.random() < 0.4, round(SECONDS * RATE) + 64
    sound = performance(corpus, rng, length, spoken=spoken) + between(rng, 3e-4, 0.03) * room_tone(
        corpus, rng, length
    )
    return soxr.resample(sound, RATE, rate)[:size].astype(float), spoken


def _pure_notes(rng: Generator, size: int, rate: int) -> Floats:
    """A flute, a whistle or a bar is nearly a sine, but it wavers or dies away."""
    sound, start = between(rng, 1e-3, 0.3) * rng.standard_normal(size), rate // 4
    while start < size:
        times = np.arange(min(round(between(rng, 0.08, 0.7) * rate), size - start)) / rate
        decay, vibrato = (between(rng, 1, 8), 0) if rng.random() < 0.5 else (0, between(rng, 0.3, 3))
        fades = np.minimum(np.minimum(times, times[::-1]) / between(rng, 0.004, 0.05), 1)
        phase = 2 * np.pi * between(rng, 280, 2500) * times + vibrato * np.sin(rng.uniform(25, 45) * times)
        sound[start : start + len(times)] += 2 * np.exp(-decay * times) * fades * np.sin(phase)
        start += len(times) + round(between(rng, 0.1, 0.5) * rate)
    return sound


def _ring_tone(rng: Generator, size: int, rate: int) -> Floats:
    """Each note of an oscillator's melody is a beep, but for the notes round it."""
    length = round(between(rng, 0.12, 0.5) * rate)
    hertz = between(rng, 200, 700) * 2 ** (rng.integers(0, 15, size // length + 1) / 12)
    phase = 2 * np.pi * np.cumsum(np.repeat(hertz, length)[:size]) / rate
    sounding = np.arange(size) % length < length * rng.choice([1, rng.uniform(0.6, 1)])
    return np.asarray((signal.square if rng.random() < 0.6 else np.sin)(phase) * sounding)


def _long_dropout(take: damage.Take, at: int) -> None:
    damage.dropout(take, at, slice(at, min(take.span(at, 0.4, 2).stop, len(take.clean) - take.rate // 4)))


def _intruder(take: damage.Take, at: int) -> None:
    sound = soxr.resample(intruders.intruder(take.corpus, take.rng), RATE, take.rate, "LQ")[
        : len(take.clean) - at
    ]
    level = max(rms(take.clean[at : at + len(sound)]), 0.15)
    take.add(at, sound / rms(sound) * level * 10 ** (take.rng.uniform(-7, 15) / 20), "noise", 40)


def _stale_stretch(take: damage.Take, at: int) -> None:
    """A long buffer from another moment, which the reader knows only by its two seams."""
    span = take.span(at, 0.01, 0.25)
    take.damaged[span] = np.roll(take.clean, int(take.rng.uniform(0.6, 2) * take.rate))[span]
    take.label(span, "splice" if rms(take.clean[span]) > 0.1 else None)


def _far_clicks(take: damage.Take, at: int) -> None:
    """They lie as far apart as the seams of a stale stretch."""
    for place in (at, take.span(at, 0.02, 0.25).stop - 1):
        damage.click(take, place)


def _overload(take: damage.Take, at: int) -> None:
    """A shout or a crash stands out as an intruder does, but only its clipping is damage."""
    span = take.span(at, 0.15, 1)
    swell = 1 + between(take.rng, 1.5, 10) * faded(span.stop - at, (span.stop - at) // 6)
    take.clean[span] *= swell
    ceiling = take.rng.uniform(0.35, 0.8) * np.abs(take.clean[span]).max()
    take.damaged[span] = np.clip(take.clean[span], -ceiling, ceiling)
    cut = np.abs(take.clean[span]) > ceiling
    take.label(span, "clipping" if cut.sum() > 8 else None, ndimage.maximum_filter1d(cut, take.rate // 100))


def _beep(take: damage.Take, at: int) -> None:
    rng, times = take.rng, np.arange(round(between(take.rng, 0.08, 1) * take.rate)) / take.rate
    hertz = between(rng, 300, min(9000, take.rate / 2.5))
    ranks = [(1,), (1,), (1, 3, 5), (1, rng.uniform(1.2, 1.9))][rng.integers(4)]
    sound = sum(
        np.sin(2 * np.pi * rank * hertz * times) / rank for rank in ranks if 2 * rank * hertz < take.rate
    )
    gain = between(rng, 0.4, 6) * max(rms(take.around(at, 0.3)), 0.1)
    sound = gain * sound * faded(len(times), round(rng.uniform(0, 0.015) * take.rate))
    period = round(len(sound) * rng.uniform(1.5, 4))
    for start in range(at, len(take.clean) - len(sound), period)[: rng.choice([1, 1, 3])]:
        take.add(start, sound, "tone", 20)


def _band_dip(take: damage.Take, at: int) -> None:
    span, low = take.span(at, 0.08, 0.6), between(take.rng, 150, take.rate / 5)
    band = signal.sosfiltfilt(
        signal.butter(2, (low, 2 * low), "band", fs=take.rate, output="sos"), take.damaged
    )
    take.damaged[span] -= band[span] * take.rng.uniform(0.6, 1) * faded(span.stop - at, take.rate // 100)
    take.label(span, "dip")


_FAULTS = {
    _intruder: 0.21,
    damage.tone: 0.03,
    _beep: 0.07,
    damage.click: 0.09,
    damage.click_pair: 0.04,
    _far_clicks: 0.04,
    damage.crackle: 0.02,
    damage.burst: 0.01,
    damage.dropout: 0.07,
    _long_dropout: 0.03,
    damage.lost_packets: 0.01,
    damage.wrong_buffer: 0.04,
    _stale_stretch: 0.08,
    damage.skips: 0.02,
    damage.dip: 0.08,
    damage.dips: 0.02,
    _band_dip: 0.03,
    damage.clipping: 0.03,
    _overload: 0.03,
    damage.plosive: 0.05,
}


def _faults(rng: Generator, *, spoken: bool) -> list[Callable[[damage.Take, int], None]]:
    faults = [choose(_FAULTS, rng) for _ in range(choose({0: 0.2, 1: 0.25, 2: 0.35, 3: 0.2}, rng))]
    faults = [damage.click if each is damage.plosive and not spoken else each for each in faults]
    return sorted(faults, key=lambda each: each is not damage.skips)


def _strokes_since(take: damage.Take, labels: Ints, before: Floats) -> list[Stroke]:
    """Return a stroke on the newest fault, or on one of a row, and perhaps a box that only crosses it."""
    rng, rate, change = take.rng, take.rate, take.damaged - before
    spans = runs((take.kinds != labels) & (take.kinds != damage.DOUBTFUL))
    if not len(spans):
        return []
    is_one = rng.random() < (0.5 if len(spans) > 2 else 0.15)
    start, stop = spans[rng.integers(len(spans))] if is_one else (spans[0, 0], spans[-1, 1])
    kind = KINDS[take.kinds[start] - 1]
    is_intruder, style = kind in ("tone", "noise"), rng.random()
    spare = (
        between(rng, 0.02, 0.2)
        if style < 0.55
        else between(rng, 0.002, 0.03)
        if style < 0.88
        else between(rng, 0.2, 1.5)
    )
    share, band = rng.uniform(0.2, 0.8), (0.0, math.inf)
    if (is_intruder or kind in ("thump", "dip")) and rng.random() < (
        0.55 if is_intruder or stop - start > rate // 10 else 0.25
    ):
        spread = np.cumsum(np.abs(np.fft.rfft(change[start:stop])) ** 2)
        missed, room = between(rng, 1e-3, 0.03), between(rng, 50, 300)
        low, high = (
            np.searchsorted(spread, spread[-1] * np.array([missed, 1 - missed])) * rate / (stop - start)
        )
        band = max(low - room, 0), min(high + room, rate / 2)
    elif not is_intruder and rng.random() < 0.35:
        band = _partial_height(rng, rate, is_thin=spare + (stop - start) / rate < 0.1 and rng.random() < 0.4)
    strokes = [
        Stroke(
            _mark(start / rate - share * spare, stop / rate + (1 - share) * spare, band), kind, (start, stop)
        )
    ]
    if kind in BREAKS and rng.random() < 0.15:
        seconds = between(rng, 0.2, 1)
        strokes.append(
            Stroke(
                _mark(
                    start / rate - share * seconds,
                    start / rate + (1 - share) * seconds,
                    _partial_height(rng, rate, is_thin=True),
                ),
                None,
            )
        )
    return strokes


def _stray(take: damage.Take) -> Stroke | None:
    """Return a stroke on intact sound, more likely where that is loud."""
    rng, rate, seconds = take.rng, take.rate, between(take.rng, 0.015, 1.5)
    size = round(seconds * rate)
    starts = rng.integers(rate // 4, len(take.clean) - size - rate // 4, size=rng.integers(1, 4))
    start = int(max(starts, key=lambda at: rms(take.clean[at : at + size])))
    band = _partial_height(rng, rate, is_thin=rng.random() < 0.6) if rng.random() < 0.25 else (0.0, math.inf)
    is_intact = not take.kinds[max(start - rate // 20, 0) : start + size + rate // 20].any()
    return Stroke(_mark(start / rate, start / rate + seconds, band), None) if is_intact else None


def _sweep(aimed: list[Stroke]) -> Stroke:
    """Return a mark on all of the take, as after Select all. It means an intruder if there is one."""
    fault = max(aimed, key=lambda each: (each.meant in ("tone", "noise"), bool(each.meant)), default=None)
    return Stroke(Mark(0, SECONDS), *((fault.meant, fault.fault) if fault else (None,)))


def _partial_height(rng: Generator, rate: int, *, is_thin: bool) -> tuple[float, float]:
    if is_thin:
        low = between(rng, 150, rate / 4)
        return low, min(low + between(rng, 150, 2500), rate / 2)
    return between(rng, 20, rate / 25), rate / 2 * rng.uniform(0.3, 1)


def _mark(start: float, end: float, band: tuple[float, float]) -> Mark:
    return Mark(max(start, 0), min(end, SECONDS), *band)
