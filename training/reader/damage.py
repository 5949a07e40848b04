"""Damages a take, and notes for each sample what was done to it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import soxr
from scipy import fft, ndimage, signal

from spectroedit.dsp.windows import faded, ramp
from spectroedit.model.arrays import Bools, Floats
from spectroedit.model.reading import KINDS, LOSS_FREQUENCIES
from spectroedit.nets.reader_inputs import rate_ratio
from training import intruders
from training.corpus import Corpus
from training.programme import Generator, between, excerpt, noise, rms
from training.rendering import RATE

DOUBTFUL = len(KINDS) + 1  # damage that nobody could tell, and so neither right nor wrong to find
_DEEPEST_BASS = 2.0  # nepers: a deeper loss at every frequency is a dropout


@dataclass
class Take:
    clean: Floats
    rate: int
    spoken: bool
    corpus: Corpus
    rng: Generator
    damaged: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.damaged = self.clean.copy()
        self.kinds = np.zeros(len(self.clean), np.uint8)  # 0, or one more than the index in KINDS
        self.losses = np.zeros((len(LOSS_FREQUENCIES), len(self.clean)), np.float32)  # in nepers

    def span(self, at: int, shortest: float, longest: float) -> slice:
        size = max(round(between(self.rng, shortest, longest) * self.rate), 2)
        return slice(at, min(at + size, len(self.clean)))

    def around(self, at: int, seconds: float) -> Floats:
        at, reach = min(at, len(self.clean)), round(seconds * self.rate)
        return self.clean[max(at - reach, 0) : at + reach]

    def label(self, span: slice, kind: str | None, where: Bools | bool = True) -> None:
        """An intruder gives way to the faults within it. None is doubtful."""
        free = self.kinds[span] == 0 if kind in ("tone", "noise", "thump", None) else True
        self.kinds[span][where & free] = KINDS.index(kind) + 1 if kind else DOUBTFUL

    def add(self, at: int, sound: Floats, kind: str, range_db: float) -> None:
        """Add a sound, labelled for as long as it is within `range_db` of its peak."""
        sound = sound[: len(self.clean) - at]
        self.damaged[at : at + len(sound)] += sound
        loud = np.flatnonzero(np.abs(sound) >= np.abs(sound).max() * 10 ** (-range_db / 20))
        self.label(slice(at + loud[0], at + loud[-1] + 1), kind)


def _impulse(rng: Generator, rate: int) -> Floats:
    """A spike, a burst or a scratch, mostly as a stylus, a filter and a de-emphasis pass it on."""
    size = max(round(between(rng, 0.00003, 0.004) * rate), 1)
    course = np.arange(size) / size
    shape = [
        rng.standard_normal(size) * np.exp(-rng.uniform(0, 6) * course),
        rng.standard_normal(size) * np.exp(-rng.uniform(2, 6) * course),
        rng.standard_normal(size) ** 3 * np.hanning(size + 2)[1:-1],
        np.exp(-5 * course) * np.cos(2 * np.pi * between(rng, 0.2, 6) * course),
        np.sin(np.pi * rng.integers(1, 4) * (course + 0.5 / size))[
            : max(size // 2, 1) if size > 40 else size
        ],
        np.ones(int(rng.integers(1, 4))),
    ][rng.integers(6)]
    shape = np.r_[shape, np.zeros(round(0.006 * rate))]
    if rng.random() < 0.6:
        angle, radius = 2 * np.pi * min(between(rng, 600, 18_000) / rate, 0.45), between(rng, 0.08, 1.5)
        radius = np.exp(-angle * radius)
        shape = signal.lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], shape)
    if rng.random() < 0.5:
        shape = signal.lfilter([1], [1, -np.exp(-2 * np.pi * between(rng, 300, 4000) / rate)], shape)
    if rng.random() < 0.6:
        pole = np.exp(-2 * np.pi * between(rng, 60, 1500) / rate)
        shape = signal.lfilter([1, -1], [1, -pole], shape)
    shape[len(shape) // 2 :] *= ramp(len(shape) - len(shape) // 2)[::-1]
    return np.asarray(shape / (np.abs(shape).max() + 1e-12) * rng.choice([-1, 1]))


def _faintest(take: Take, at: int, impulse: Floats) -> float:
    """Return the peak at which an impulse begins to show in the sound or in its treble."""
    near = take.around(at, 0.02)
    padded = np.r_[0, 0, 0, impulse]
    return 2.5 * min(rms(np.diff(near, n)) / np.abs(np.diff(padded, n)).max() for n in (0, 1, 3))


def click(take: Take, at: int) -> None:
    rng, impulse, level = take.rng, _impulse(take.rng, take.rate), rms(take.around(at, 0.1))
    faintest = max(1.5 * _faintest(take, at, impulse), 0.01 * level, 0.002)
    peak = between(rng, faintest, max(15 * level, 2 * faintest, 1))
    take.add(at, peak * impulse, "click", float(np.clip(20 * np.log10(peak / faintest) + 14, 20, 40)))
    if peak > 2 * level and rng.random() < 0.15:
        times = np.arange(round(between(rng, 0.015, 0.15) * take.rate)) / take.rate
        cycles = between(rng, 20, 140) * (times + rng.uniform(0, 0.01) * (1 - np.exp(-times / 0.01)))
        ringing = np.sin(2 * np.pi * cycles) * np.exp(-4 * times / times[-1]) * ramp(len(times))[::-1] ** 0.3
        take.add(at, ringing * peak * rng.uniform(0.3, 1) * rng.choice([-1, 1]), "thump", 22)


def click_pair(take: Take, at: int) -> None:
    """Two clicks, with intact sound between them, resemble the two seams of a wrong buffer."""
    for place in (at, take.span(at, 0.003, 0.045).stop - 1):
        click(take, place)


def crackle(take: Take, at: int) -> None:
    """Many ticks of a few shapes, most of them faint."""
    rng, span = take.rng, take.span(at // 4, 0.5, 8)
    shapes = [_impulse(rng, take.rate) for _ in range(12)]
    shapes = sorted(shapes, key=lambda shape: float(shape @ shape))[: rng.integers(3, 12)]
    typical, spread = between(rng, 0.01, 0.5), rng.uniform(0.4, 1.2)
    for place in rng.integers(
        span.start, span.stop, round(between(rng, 8, 400) * len(take.clean[span]) / take.rate)
    ):
        impulse, peak = shapes[rng.integers(len(shapes))], typical * rng.lognormal(0, spread)
        above = 20 * np.log10(peak / _faintest(take, place, impulse))
        if above > 0:
            take.add(place, peak * impulse * rng.choice([-1, 1]), "click", np.clip(above + 12, 12, 36))


def burst(take: Take, at: int) -> None:
    """Static that drowns the sound."""
    size = len(take.clean[take.span(at, 0.003, 0.04)])
    static = take.rng.uniform(-1, 1, size) * between(take.rng, 3, 20) * max(rms(take.around(at, 0.1)), 0.2)
    take.add(at, static, "click", 40)


def dropout(take: Take, at: int, span: slice | None = None) -> None:
    rng = take.rng
    span = span or (take.span(at, 0.001, 0.12) if rng.random() < 0.85 else take.span(at, 0.1, 0.7))
    lost = take.damaged[span]
    left = [0, 0, 0, lost[0], rng.standard_normal(len(lost)) * between(rng, 1e-4, 0.03) * rms(lost)]
    left.append(lost * between(rng, 0.003, 0.07))
    fade = round(between(rng, 0.0002, 0.006) * take.rate) if rng.random() < 0.45 else 0
    gone = faded(len(lost), min(fade, len(lost) // 4))
    # Where the sound had stopped anyway, or stops within the gap, a pause is as likely as a loss.
    edges = [take.around(edge, 0.004).std() for edge in (span.start, span.stop)]
    take.label(span, "dropout" if min(edges) > 0.003 and lost.std() > 0.003 else None, gone > 0.02)
    lost += gone * (left[rng.integers(len(left))] - lost)


def lost_packets(take: Take, at: int) -> None:
    size, span = round(between(take.rng, 0.0025, 0.03) * take.rate), take.span(at, 0.2, 1.5)
    for start in range(span.start, span.stop - size, size):
        if take.rng.random() < 0.12:
            dropout(take, start, slice(start, start + size))


def _shows(take: Take, seam: int) -> bool:
    near = take.damaged[max(seam - 3, 0) : seam + 3]
    return len(near) > 3 and np.abs(np.diff(near, 3)).max() > 4 * rms(np.diff(take.around(seam, 0.01), 3))


def wrong_buffer(take: Take, at: int) -> None:
    """A stretch is overwritten by what came just before, over and over, or by something older."""
    rng, span = take.rng, take.span(at, 0.0015, 0.045)
    size = span.stop - at
    lag = (
        size // int(rng.integers(1, 5)) + 1
        if rng.random() < 0.55
        else round(between(rng, 0.02, 0.5) * take.rate)
    )
    if lag <= at:
        take.damaged[span] = np.resize(take.damaged[at - lag : at], size)
        told = _shows(take, at) and _shows(take, span.stop)
        told |= (_shows(take, at) or _shows(take, span.stop)) and size < 0.015 * take.rate
        take.label(span, "splice" if told else None)


def skips(take: Take, at: int) -> None:
    """Samples are left out, once or at even steps. It must come first, as it moves what follows."""
    rng = take.rng
    step = round(between(rng, 0.06, 0.5) * take.rate) if rng.random() < 0.5 else len(take.clean)
    for seam in range(at, len(take.clean) - 64, step):
        skipped = min(round(between(rng, 0.0002, 0.03) * take.rate), len(take.clean) - seam - 1)
        # The end is made up by a mirror image, whose fold is a seam too.
        take.clean[seam:] = np.pad(take.clean[seam + skipped :], (0, skipped), "reflect", reflect_type="odd")
        take.damaged[seam:] = take.clean[seam:]
        half = round(0.0008 * take.rate)
        take.label(slice(max(seam - half, 0), seam + half), "splice" if _shows(take, seam) else None)
        take.label(slice(len(take.clean) - skipped - half, None), None)


def dip(take: Take, at: int) -> None:
    """Tape lifts off the head, which costs the treble most, or a link fades."""
    rng, span = take.rng, take.span(at, 0.008, 0.06 if take.rng.random() < 0.7 else 0.22)
    size, margin = span.stop - at, take.rate // 100
    course = np.linspace(0, 1, size) ** between(rng, 0.6, 1.6)
    depth = np.sin(np.pi / 2 * np.minimum(np.minimum(course, 1 - course) / rng.uniform(0.1, 0.6), 1)) ** 2
    depth *= np.interp(course, np.linspace(0, 1, 6), rng.uniform(rng.choice([1, 0.6]), 1, 6)) / depth.max()
    flat, deepest = rng.choice([0, 1, *rng.uniform(0, 0.7, 4)]), between(rng, 3.5, 34) / 8.686
    flat = min(flat, _DEEPEST_BASS / deepest)
    power, reference, crossfaded = rng.uniform(0.3, 1), min(5000, take.rate / 4), rng.random() < 0.4

    def loss(hertz: Floats) -> Floats:
        full = np.minimum(deepest * (flat + (1 - flat) * (hertz / reference) ** power), 5)[:, None]
        return np.asarray(-np.log1p(depth * np.expm1(-full)) if crossfaded else depth * full)

    first = max(at - margin, 0)
    spectrum = fft.dct(take.damaged[first : span.stop + margin])
    centres = np.linspace(0, 1, 12) ** 2.2 * take.rate / 2
    hertz = np.linspace(0, take.rate / 2, len(spectrum))
    bands = fft.idct([np.interp(hertz, centres, row) * spectrum for row in np.eye(len(centres))])
    take.damaged[span] += np.sum(bands[:, at - first : span.stop - first] * np.expm1(-loss(centres)), axis=0)
    take.losses[:, span] += loss(np.array(LOSS_FREQUENCIES) * take.rate * rate_ratio(take.rate))
    take.label(span, "dip" if rms(take.clean[span]) > 0.02 else None, depth > 0.08)


def dips(take: Take, at: int) -> None:
    """A worn stretch of tape."""
    for _ in range(take.rng.integers(2, 9)):
        if at < len(take.clean) - take.rate // 20 and not take.kinds[at : at + take.rate // 20].any():
            dip(take, at)
        at += round(between(take.rng, 0.03, 0.25) * take.rate)


def clipping(take: Take, at: int) -> None:
    rng, span = take.rng, take.span(at if take.rng.random() < 0.7 else 0, 0.05, 3)
    part = take.damaged[span]
    limits = np.abs(part).max() * rng.uniform(0.15, 0.9) * np.array([-1.0, 1.0])
    limits[rng.integers(2)] *= rng.choice([1, 1, 1, rng.uniform(0.7, 1.3), 10])
    cut = np.clip(part, *limits)
    # One bent peak says little, so it is the passage that counts.
    passage = ndimage.maximum_filter1d(cut != part, take.rate // 100)
    take.label(span, "clipping" if rms(part) > 0.2 and np.sum(cut != part) > 8 else None, passage)
    part[:] = cut


def plosive(take: Take, at: int) -> None:
    """Breath hits the microphone. In music the same sound is a drum."""
    if take.spoken:
        rng, size = take.rng, round(between(take.rng, 0.04, 0.2) * take.rate)
        course = np.arange(size) / size
        gust = (rng.standard_normal(size) + rng.normal(0, 0.15)) * course**0.5 * np.exp(-9 * course)
        for corner in (between(rng, 40, 150), between(rng, 40, 150), 200):
            gust = signal.lfilter([1], [1, -np.exp(-2 * np.pi * corner / take.rate)], gust)
        gust = signal.lfilter([1, -1], [1, -np.exp(-2 * np.pi * between(rng, 10, 50) / take.rate)], gust)
        take.add(at, gust * faded(size, size // 8) / np.abs(gust).max() * between(rng, 2.5, 14), "thump", 20)


def tone(take: Take, at: int) -> None:
    """A beep, a buzzer, a whistle or a sweep."""
    rng, size = take.rng, round(between(take.rng, 0.05, 0.8) * take.rate)
    course = np.arange(size) / size
    glide = rng.choice([0, 0, rng.uniform(-0.5, 1.5)]) * course + rng.choice([0, 0, 0, 0.03]) * np.sin(
        12 * course
    )
    cycles = between(rng, 300, min(8000, take.rate / 6)) * (1 + glide) / take.rate
    phase = 2 * np.pi * np.cumsum(cycles)
    ranks = [(1,), (1,), (1,), (1, 3, 5), (1, rng.uniform(1.2, 1.9))][rng.integers(5)]
    sound = sum(np.sin(rank * phase) / rank for rank in ranks if rank * cycles.max() < 0.5)
    gain = between(rng, 0.25, 6) * max(rms(take.around(at + size // 2, 0.2)), 0.1)
    take.add(at, gain * sound * faded(size, round(rng.uniform(0, 0.015) * take.rate)), "tone", 20)


def intruder(take: Take, at: int) -> None:
    """A knock, a cry, a rustle: anything that does not belong."""
    rng, size = take.rng, round(between(take.rng, 0.05, 0.6) * take.rate)
    group = str(rng.choice(["intruders"] * 7 + ["hits", "hits", "loops", "pulsed", "speech", "noise"]))
    if group == "intruders":
        sound = soxr.resample(intruders.intruder(take.corpus, rng), RATE, take.rate, "LQ")[: take.rate]
    elif group == "hits":
        sound = soxr.resample(take.corpus.pick(group, rng), RATE * between(rng, 0.6, 1.8), take.rate, "LQ")[
            :size
        ]
    else:
        sound = (
            noise(rng, size, take.rate)
            if group == "noise"
            else excerpt(take.corpus, group, rng, size, take.rate)
        )
        sound = sound * faded(size, size // 10) * np.exp(-rng.uniform(0, 5) * np.arange(size) / size)
    sound = sound * faded(2 * len(sound), len(sound) // 5)[len(sound) :]
    gain = between(rng, 0.7, 5) * max(rms(take.around(at + len(sound) // 2, 0.2)), 0.1) / rms(sound)
    take.add(at, gain * sound, "noise", 24)


# Each fault's share of the takes, and how often it may strike in one. They are applied in this order.
FAULTS: dict[Callable[[Take, int], None], tuple[float, int]] = {
    skips: (0.14, 1),
    intruder: (0.22, 2),
    tone: (0.1, 2),
    plosive: (0.4, 2),
    clipping: (0.22, 1),
    dip: (0.3, 5),
    dips: (0.14, 1),
    wrong_buffer: (0.3, 6),
    dropout: (0.3, 5),
    lost_packets: (0.03, 1),
    burst: (0.04, 2),
    click: (0.45, 12),
    crackle: (0.1, 1),
}


# Among lookalikes, the faults that are easily taken for one another get more of the room.
CONFUSABLE = FAULTS | {intruder: (0.06, 1), tone: (0.16, 2), dip: (0.45, 5), click_pair: (0.35, 4)}


def damage(take: Take, faults: dict[Callable[[Take, int], None], tuple[float, int]]) -> None:
    rng, room = take.rng, take.rate // 20
    for fault, (share, most) in faults.items():
        for _ in range(rng.integers(1, most + 1) if rng.random() < share else 0):
            at = int(rng.integers(room, len(take.clean) - 2 * room))
            if not take.kinds[at - room // 4 : at + room].any() or fault in (click, crackle):
                fault(take, at)
