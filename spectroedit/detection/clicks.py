"""Finds clicks and crackle: brief bursts of prediction error after which the sound goes on as before.

A drum hit, a pluck or a plosive starts as abruptly, but leaves the error or the level raised.
The pulses of a voice or a brass instrument are as brief, but come at regular intervals.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from spectroedit.detection.excerpt import (
    Excerpt,
    Finding,
    ambient_level,
    around,
    cell_means,
    confidence,
    count_within,
    decibels,
    peaks,
)
from spectroedit.detection.residual import residual
from spectroedit.model.arrays import Bools, Floats, Ints
from spectroedit.model.settings import Damage

REACH_SECONDS = 2.3
MARK_SLACK_SECONDS = 0.001

_CELL_SECONDS = 0.00018
_CELLS_PER_GROUP = 32
_LONGEST_MS = 4.0
_LONGEST_PERIOD_MS = 25.0

# What a click must show, in dB, for a confidence of one half.
_CONTRAST = 17.5  # over the error on either side
_FAINT = -6.0  # a fainter click needs more contrast, as lips and fingers make such ticks too
_ISOLATION = 7.0  # over the pulses around it
_CLUSTER_COST = 6.0  # more where it has rivals, though at irregular intervals
_LOUDNESS = -24.0  # against the programme
_FREE_RISE = 5.0  # a greater rise of level across it counts against it
_FREE_FALL = 12.0
_FREE_TAIL = 9.0  # likewise a rise of the error
_CANDIDATE_CONTRAST = 10.0
_EXTENT_CONTRAST = 8.0  # a click lasts while the error is this far above its background
_EXTENT_RANGE = 25.0  # and within this of its peak
_MOST_EXCESS = 8.0
_CONFIDENCE_SCALE = 4.0

# On a worn disc ticks are everywhere, so each needs less evidence and need not stand alone.
_WEAR_SECONDS = 1.0
_WEAR_SLOTS = 8
_WORN_SHARE = 0.75
_WEAR_BONUS = 2.5
_TICK_CONTRAST = 12.0
_TICK_SHARPNESS = 8.0
_TICK_IRREGULARITY = 3.0
_TICK_LOUDNESS = -28.0
# So it is, to a lesser degree, in the company of a few plain clicks.
_COMPANY = 3
_COMPANY_SECONDS = 1.5
_COMPANY_COST = 1.0
_PLAIN_MARGIN = 2.0


@dataclass(frozen=True)
class _Bursts:
    """Measures in dB, one for each peak of the prediction error."""

    contrast: Floats
    isolation: Floats
    irregularity: Floats
    sharpness: Floats
    loudness: Floats
    level_change: Floats  # beyond what is free
    tail: Floats  # the error just after it, over that before


class _ErrorCurve:
    """The level of the prediction error, and of the sound itself, on a fine grid."""

    def __init__(self, excerpt: Excerpt) -> None:
        self._cell = max(2, excerpt.count(_CELL_SECONDS))
        group = self._cell * _CELLS_PER_GROUP
        self._error = residual(excerpt).on_grid(group)
        powers = cell_means(np.square(self._error.samples), self._cell)
        self.levels = decibels((powers + np.roll(powers, -1)) / 2)
        sound = excerpt.samples[self._error.origin - excerpt.origin :][: len(self._error.samples)]
        self._sound = cell_means(np.square(sound), group)

    def cells(self, milliseconds: float) -> int:
        return round(milliseconds / 1000 * self._error.rate / self._cell)

    def time(self, cell: int) -> float:
        return self._error.time((cell + 1) * self._cell)

    def near(self, places: Ints, first_ms: float, last_ms: float) -> Floats:
        return around(self.levels, places, self.cells(first_ms), self.cells(last_ms) + 1)

    def candidates(self) -> Ints:
        typical = np.sort(self.levels.reshape(-1, _CELLS_PER_GROUP))[:, _CELLS_PER_GROUP // 2]
        floor = np.repeat(ndimage.minimum_filter1d(typical, 3), _CELLS_PER_GROUP)
        return peaks(self.levels, self.cells(1.5), floor + _CANDIDATE_CONTRAST)

    def background(self, places: Ints) -> Floats:
        sides = (-12, -1), (2, 12), (3, 6)
        return np.asarray(np.max([np.median(self.near(places, *side), axis=1) for side in sides], axis=0))

    def measure(self, places: Ints, background: Floats) -> _Bursts:
        peak, groups = self.levels[places], places // _CELLS_PER_GROUP
        crests = ndimage.maximum_filter1d(self.levels, 2 * self.cells(0.4) + 1)
        lags = np.arange(self.cells(1.5), self.cells(_LONGEST_PERIOD_MS))
        earlier, later, second_earlier, second_later = (
            crests.take(places[:, None] + multiple * lags, mode="clip") for multiple in (-1, 1, -2, 2)
        )
        trains = (earlier, later), (earlier, second_earlier), (later, second_later)
        regular = np.max([np.minimum(*pair).max(axis=1) for pair in trains], axis=0)
        # One rival is forgiven, as clicks come in pairs and a glitch has two ends.
        rivals = np.c_[self.near(places, -_LONGEST_PERIOD_MS, -2), self.near(places, 3, _LONGEST_PERIOD_MS)]
        apart = np.abs(np.arange(rivals.shape[1]) - rivals.argmax(axis=1)[:, None]) > self.cells(2)
        skirts = np.c_[self.near(places, -1.5, -0.5), self.near(places, 0.5, 1.5)]
        before, after = (around(self._sound, groups, *side).mean(axis=1) for side in ((-5, -1), (2, 6)))
        rise = decibels(after) - decibels(before)
        tail = np.median(self.near(places, 4, 8), axis=1) - np.median(self.near(places, -12, -1), axis=1)
        return _Bursts(
            contrast=peak - background,
            isolation=peak - np.maximum(regular, np.where(apart, rivals, -np.inf).max(axis=1)),
            irregularity=peak - regular,
            sharpness=peak - decibels(np.mean(10 ** (skirts / 10), axis=1)),
            loudness=peak - ambient_level(self._sound, groups, self.cells(500) // _CELLS_PER_GROUP),
            level_change=np.maximum(rise - _FREE_RISE, -rise - _FREE_FALL),
            tail=tail,
        )

    def extent(self, place: int, floor: float) -> tuple[float, float]:
        """Return the times between which the error stays above `floor`, but for brief lulls."""
        reach, lull = self.cells(_LONGEST_MS), max(2, self.cells(0.6))
        first = max(place - reach, 0)
        raised = first + np.flatnonzero(self.levels[first : place + reach] >= floor)
        breaks = np.flatnonzero(np.diff(raised) > lull)
        start = raised[breaks + 1][raised[breaks + 1] <= place].max(initial=raised[0])
        end = raised[breaks][raised[breaks] >= place].min(initial=raised[-1])
        return self.time(start), self.time(end)


def find_clicks(excerpt: Excerpt) -> tuple[list[Finding], list[Finding]]:
    """Return the bursts that stand alone, which may yet prove to be splices, and the ticks of crackle."""
    curve = _ErrorCurve(excerpt)
    places = curve.candidates()
    background = curve.background(places)
    strong = curve.levels[places] - background > _CANDIDATE_CONTRAST
    places, background = places[strong], background[strong]
    bursts = curve.measure(places, background)

    as_click, as_tick = _click_margin(bursts), _tick_margin(bursts)
    worn = _worn(places[as_tick > 0], places, curve.cells(1000 * _WEAR_SECONDS))
    plain, reach = places[as_click > _PLAIN_MARGIN], curve.cells(1000 * _COMPANY_SECONDS)
    company = count_within(plain, places, reach)
    as_tick = np.select(
        [worn, company >= _COMPANY], [as_tick + _WEAR_BONUS, as_tick - _COMPANY_COST], -np.inf
    )
    sureness = confidence(np.maximum(as_click, as_tick), _CONFIDENCE_SCALE)
    floors = background + np.maximum(_EXTENT_CONTRAST, bursts.contrast - _EXTENT_RANGE)
    alone: list[Finding] = []
    crackle: list[Finding] = []
    for index in range(len(places)):
        start, end = curve.extent(places[index], floors[index])
        bounds = start - MARK_SLACK_SECONDS, end + MARK_SLACK_SECONDS
        (crackle if worn[index] else alone).append(Finding(Damage.CLICK, *bounds, float(sureness[index])))
    return alone, crackle


def _click_margin(bursts: _Bursts) -> Floats:
    # Little that belongs to a programme is both unpredictable and louder than the programme itself.
    excess = np.clip(bursts.loudness, 0, _MOST_EXCESS)
    onset = np.maximum(np.maximum(bursts.level_change - excess, bursts.tail - _FREE_TAIL), 0)
    contrast = bursts.contrast - _CONTRAST + excess / 2 - np.maximum(_FAINT - bursts.loudness, 0) / 3
    alone = np.maximum(bursts.isolation, bursts.irregularity - _CLUSTER_COST)
    shown = contrast, alone - _ISOLATION, bursts.loudness - _LOUDNESS
    return np.asarray(np.min(shown, axis=0) - onset)


def _tick_margin(bursts: _Bursts) -> Floats:
    shown = (
        bursts.contrast - _TICK_CONTRAST,
        bursts.sharpness - _TICK_SHARPNESS,
        bursts.irregularity - _TICK_IRREGULARITY,
        bursts.loudness - _TICK_LOUDNESS,
        _FREE_RISE - bursts.level_change,
    )
    return np.asarray(np.min(shown, axis=0))


def _worn(ticks: Ints, places: Ints, reach: int) -> Bools:
    """Return whether ticks are spread over most of the time before each place, or after it."""
    edges = places[:, None] + np.arange(-_WEAR_SLOTS, _WEAR_SLOTS + 1) * (reach // _WEAR_SLOTS)
    ticking = np.diff(np.searchsorted(ticks, edges), axis=1) > 0
    return np.asarray(ticking.reshape(-1, 2, _WEAR_SLOTS).mean(axis=2).max(axis=1) >= _WORN_SHARE)
