"""Finds dropouts: the sound is cut off, to silence, a noise floor or a held sample, and comes back.

Sounds may start abruptly, but they end in a decay or a fade. So a real pause is told by its start.
"""

from dataclasses import dataclass

import numpy as np

from spectroedit.detection.excerpt import (
    Excerpt,
    Finding,
    ambient_level,
    around,
    cell_means,
    confidence,
    decibels,
    peaks,
)
from spectroedit.model.arrays import Floats
from spectroedit.model.settings import Damage

_LONGEST_SECONDS = 1.0  # a longer silence is taken to be meant
_GATING_SECONDS = 1.0  # how far to look for pauses that are as silent
REACH_SECONDS = _LONGEST_SECONDS + _GATING_SECONDS + 0.1

_CELL_SECONDS = 0.0005
_SHORTEST_CELLS = 3
_SHORTEST_PAUSE_CELLS = 30
_EDGE_CELLS = 6
_FLANK_CELLS = 50
_RINGING_CELLS = 16
_AMBIENT_CELLS = 1000
_MARK_SLACK_CELLS = 4
_QUIET_SHARE = 0.1  # of the time nearby: a floor that the recording reaches so often is its own

# In dB.
_CANDIDATE_FALL = 14.0
_FLOOR_RIPPLE = 9.0
_RINGING = 25.0
_DEEPEST_FLOOR = 70.0  # anything further below the sound counts as the same silence
_DEPTH = 20.0  # at the steeper edge
_OTHER_DEPTH = 9.0  # at the other, which may fall in a quiet passage
_BREVITY = 45.0  # over the length in cells, adds to the depth: any waveform is flat now and then
_FADE = 12.0  # of the last moment before the hole, against those before it
_LOUDNESS = -20.0  # of the louder edge, against the programme
_FAINT = -15.0  # a sound this faint may be dying away, so less of a fade is allowed
_ENTRY_LOUDNESS = -45.0
_CLOSURE_DEPTH = 35.0  # the silence before a plosive can be this deep
_ATTACK = 25.0  # a faint sound that ends before one this much louder has made way for it
_GATED_FADE = 8.0
_GATED_LOUDNESS = -6.0
_CONFIDENCE_SCALE = 4.0


@dataclass(frozen=True)
class _Hole:
    """A run of quiet cells. Pairs are of its start and its end, in dB."""

    first: int
    stop: int
    floor: float
    depth: Floats
    loudness: Floats
    fade: float  # over the last few milliseconds
    last_fade: float  # over the very last one
    quiet_share: float  # of the time nearby that is as quiet

    @property
    def is_pause(self) -> bool:
        return self.stop - self.first >= _SHORTEST_PAUSE_CELLS and self.last_fade > _GATED_FADE

    def is_rumble(self, samples: Floats) -> bool:
        """Whether its samples swing further than the sound before them: slow waves look flat close up."""
        shallow = self.depth[0] < _CLOSURE_DEPTH
        return bool(shallow and decibels(float(samples.var())) > self.floor + self.depth[0])

    def margin(self, gated: bool) -> float:
        """Return the evidence to spare. Where a gate silences every pause, only a blatant cut will do."""
        faintness = np.clip(_FAINT - self.loudness[0], 0, _FADE + 2)
        fade = max(self.fade, self.last_fade - _FADE)
        depth = self.depth - _BREVITY / (self.stop - self.first)
        shown = [depth.max() - _DEPTH, depth.min() - _OTHER_DEPTH, _FADE - fade - faintness / 2]
        shown += [self.loudness.max() - _LOUDNESS, self.loudness[0] - _ENTRY_LOUDNESS]
        shown += [max(self.loudness[0] - _LOUDNESS, _ATTACK + self.loudness[0] - self.loudness[1])]
        at_own_floor = self.stop - self.first >= _SHORTEST_PAUSE_CELLS and self.quiet_share > _QUIET_SHARE
        if gated or ((self.is_pause or at_own_floor) and depth[0] < _CLOSURE_DEPTH):
            shown += [self.loudness.min() - _GATED_LOUDNESS, _GATED_FADE - self.last_fade]
        return float(min(shown))


def find_dropouts(excerpt: Excerpt) -> list[Finding]:
    excerpt = excerpt.audible
    cell = max(4, excerpt.count(_CELL_SECONDS))
    aligned = excerpt.on_grid(cell)
    samples = aligned.samples.astype(np.float64)
    powers = cell_means(np.square(samples), cell)
    # Power shows the loss of a bass note best; variance is blind to a held sample or an offset.
    variances = np.maximum(powers - np.square(cell_means(samples, cell)), 0)
    gating_reach = aligned.count(_GATING_SECONDS) // cell
    findings = []
    for measure in (powers, variances):
        holes = _holes(measure, aligned.count(_LONGEST_SECONDS) // cell)
        pauses = [hole for hole in holes if hole.is_pause]
        for hole in holes:
            if hole.is_rumble(samples[hole.first * cell : hole.stop * cell]):
                continue
            margin = hole.margin(_is_gated(hole, pauses, gating_reach))
            start = aligned.time((hole.first - _MARK_SLACK_CELLS) * cell)
            end = aligned.time((hole.stop + _MARK_SLACK_CELLS) * cell)
            findings.append(Finding(Damage.DROPOUT, start, end, float(confidence(margin, _CONFIDENCE_SCALE))))
    return findings


def _is_gated(hole: _Hole, pauses: list[_Hole], reach: int) -> bool:
    others = [pause for pause in pauses if _FLANK_CELLS < abs(pause.first - hole.first) < reach]
    as_silent = sum(pause.floor < hole.floor + _FLOOR_RIPPLE for pause in others)
    return as_silent + hole.is_pause >= 2


def _holes(powers: Floats, longest: int) -> list[_Hole]:
    levels = decibels(powers)
    behind = decibels(np.convolve(powers, np.r_[0, np.ones(_EDGE_CELLS) / _EDGE_CELLS])[: len(powers)])
    ahead = np.max([np.roll(levels, -step) for step in range(_SHORTEST_CELLS)], axis=0)
    falls = peaks(behind - ahead, _SHORTEST_CELLS, _CANDIDATE_FALL)
    falls = falls[falls >= _RINGING_CELLS + _FLANK_CELLS]
    falls = falls[np.median(around(levels, falls, -_FLANK_CELLS, 0), axis=1) - ahead[falls] > _OTHER_DEPTH]
    holes = []
    for first, ambient in zip(falls.tolist(), ambient_level(powers, falls, _AMBIENT_CELLS), strict=True):
        ceiling = max(ahead[first], behind[first] - _DEEPEST_FLOOR) + _FLOOR_RIPPLE
        stop = first + int(np.argmax(levels[first : first + longest] > ceiling))
        if stop > first and stop + _RINGING_CELLS + _FLANK_CELLS <= len(powers):
            first -= _ringing(levels[first - _RINGING_CELLS : first][::-1])
            stop += _ringing(levels[stop : stop + _RINGING_CELLS])
            holes.append(_measure(powers, first, stop, ambient))
    return holes


def _ringing(outwards: Floats) -> int:
    """Return how many cells beside a hole hold only the ringing that resampling or lossy coding adds."""
    return int(np.argmax(outwards > outwards.max() - _RINGING))


def _measure(powers: Floats, first: int, stop: int, ambient: float) -> _Hole:
    floor = float(decibels(np.sort(powers[first:stop])[(stop - first) * 2 // 3]))
    sides = np.array([powers[first - _FLANK_CELLS : first][::-1], powers[stop : stop + _FLANK_CELLS]])
    edge = decibels(sides[:, :_EDGE_CELLS].mean(axis=1))
    # The median sees through a square wave or a pulse train, which is flat for most of its time.
    flank = decibels(np.sort(sides)[:, _FLANK_CELLS // 2])
    last = decibels(sides[0, :_SHORTEST_CELLS].mean())
    depth = np.minimum(edge, flank) - floor
    last_fade = float(decibels(sides[0].mean()) - last)
    nearby = np.r_[powers[max(first - _AMBIENT_CELLS, 0) : first], powers[stop : stop + _AMBIENT_CELLS]]
    quiet_share = float(np.mean(decibels(nearby) < floor))
    return _Hole(first, stop, floor, depth, edge - ambient, flank[0] - edge[0], last_fade, quiet_share)
