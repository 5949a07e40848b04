"""Brings the result to a rate, to mono, to a loudness and under a ceiling. Each stage streams."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spectroedit.dsp.limiter import context_frames, reductions_db
from spectroedit.dsp.loudness import Levels, measure
from spectroedit.dsp.resampling import resampled
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio, DerivedAudio
from spectroedit.model.delivery import Delivery

_MOST_ATTEMPTS = 8
_CLOSE_LU, _MARGIN_DB = 0.08, 0.03
_MOST_PUSH_DB = 12.0  # of further gain that may be spent on what the limiter takes
_LEAST_SLOPE = 0.15  # LU for each dB of gain

Progress = Callable[[float], None]


class Converted:
    """`audio` at another rate, or as the sum of its channels times `downmix`."""

    def __init__(self, audio: Audio, rate: int, downmix: Floats | None) -> None:
        self._audio, self._downmix, self._step = audio, downmix, Fraction(audio.rate, rate)
        self.rate, self.frames = rate, max(round(audio.frames / self._step), 1)
        self.channels = audio.channels if downmix is None else 1

    def read(self, start: int, stop: int) -> Floats:
        if self._step == 1:
            return self._mixed(start, stop)
        block = resampled(self._mixed, self._step, start, stop, "VHQ")
        block[: max(-start, 0)] = block[max(self.frames - start, 0) :] = 0
        return block

    def _mixed(self, start: int, stop: int) -> Floats:
        block = self._audio.read(start, stop)
        return block if self._downmix is None else block @ self._downmix[:, None]


def converted(audio: Audio, delivery: Delivery, weights: Sequence[float]) -> Audio:
    """Mono is the mean of the channels, without the LFE, whose weight in loudness is 0."""
    heard, rate = np.array(weights) > 0, delivery.rate or audio.rate
    downmix = heard / heard.sum() if delivery.mono and audio.channels > 1 else None
    return audio if downmix is None and rate == audio.rate else Converted(audio, rate, downmix)


class Limited(DerivedAudio):
    """`base` after a gain and the limiter. It notes the most that it took from what was read."""

    def __init__(self, base: Audio, gain_db: float, ceiling_db: float) -> None:
        super().__init__(base)
        self._factor, self._ceiling = 10 ** (gain_db / 20), 10 ** (ceiling_db / 20)
        self.deepest_db = 0.0

    def read(self, start: int, stop: int) -> Floats:
        reach = context_frames(self.rate)
        block = self._factor * self.base.read(start - reach, stop + reach)
        lowered = reductions_db(block, self._ceiling, self.rate)[reach:-reach]
        self.deepest_db = max(self.deepest_db, float(lowered.max(initial=0)))
        return np.asarray(block[reach:-reach] * 10 ** (-lowered[:, None] / 20))


@dataclass(frozen=True)
class Mastered:
    audio: Audio
    gain_db: float
    limited_db: float  # at the deepest
    levels: Levels  # of what was stored
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        limiter = f"the limiter took up to {self.limited_db:.1f} dB" if self.limited_db else "no limiting"
        loudness = f"{self.levels.loudness:.1f} LUFS, " if math.isfinite(self.levels.loudness) else ""
        return f"{loudness}{self.levels.true_peak:.1f} dBTP, {limiter}".replace("-", "−")


def master(
    audio: Audio,
    delivery: Delivery,
    gain_db: float,
    weights: Sequence[float],
    store: Callable[[Audio, float], Levels],
    progress: Progress,
) -> Mastered:
    """Meet the delivery's loudness and ceiling, from `gain_db` where it names no loudness.

    `store` gets the audio with its gain, and measures what it made of it. A limiter lowers the loudness and
    a lossy coder raises the peaks, so it is called again until both are right.
    """
    ceiling, wanted, warnings = delivery.ceiling, delivery.loudness, []
    assert ceiling is not None
    if wanted is not None:
        if math.isfinite(loudness := measure(audio, weights, progress).loudness):
            gain_db = wanted - loudness
        else:
            wanted = None
            warnings.append("It is too short or too quiet to have a loudness, so its level was kept.")
    held, most, slope = ceiling - _MARGIN_DB, gain_db + _MOST_PUSH_DB, 1.0
    before: tuple[float, float] | None = None
    for _ in range(_MOST_ATTEMPTS):
        limited = Limited(audio, gain_db, held)
        levels = store(limited, gain_db)
        result = limited, gain_db, limited.deepest_db, levels
        short, over = 0.0 if wanted is None else wanted - levels.loudness, levels.true_peak - ceiling
        if over <= 0 and (abs(short) <= _CLOSE_LU or (gain_db >= most and short > 0)):
            break
        if before and over <= 0 and gain_db != before[0]:
            slope = min(max((levels.loudness - before[1]) / (gain_db - before[0]), _LEAST_SLOPE), 1)
        before = gain_db, levels.loudness
        gain_db = min(gain_db + short / slope, most)
        held -= 1.2 * over + _MARGIN_DB if over > 0 else 0
    if abs(short) > 2 * _CLOSE_LU or over > 2 * _MARGIN_DB:
        warnings.append("The loudness and the ceiling could not both be met; lower the loudness.")
    return Mastered(*result, tuple(warnings))
