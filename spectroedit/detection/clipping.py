"""Finds short clipped runs: the waveform runs into a ceiling, stays flat, and leaves it again."""

import numpy as np
from scipy import ndimage

from spectroedit.detection.excerpt import Excerpt, Finding, around, confidence, decibels
from spectroedit.model.arrays import Floats, Ints, runs
from spectroedit.model.settings import Damage

REACH_SECONDS = 0.4

_CELL_SECONDS = 0.005
_CEILING_CELLS = 40  # nothing within this many cells exceeds a ceiling
_MARK_CELLS = 20  # runs in the same stretch of this many cells share a mark
_SHORTEST_RUN = 3
_CONVINCING_SAMPLES = 6
_LONGEST_RUN_SECONDS = 0.01
_LOWEST_CEILING = 0.01
_FLATNESS = 2e-4  # of the ceiling: room for dither that was added afterwards
_CORNER_DB = 12.0
_LOWEST_NEIGHBOUR = 0.35
_MOST_AT_CEILING = 0.35  # a square wave spends half of its time at each
_MARK_SLACK_SECONDS = 0.001
_CONFIDENCE_SCALE = 6.0


def find_clipping(excerpt: Excerpt) -> list[Finding]:
    cell = excerpt.count(_CELL_SECONDS)
    aligned = excerpt.on_grid(cell * _MARK_CELLS)
    tops = [_flat_tops(sign * aligned.samples, cell, aligned.count(_LONGEST_RUN_SECONDS)) for sign in (1, -1)]
    spans, corners = (np.concatenate(part) for part in zip(*tops, strict=True))
    stretches = spans[:, 0] // (cell * _MARK_CELLS)
    findings = []
    for stretch in np.unique(stretches):
        inside = stretches == stretch
        start, end = aligned.time(spans[inside].min()), aligned.time(spans[inside].max())
        # A few samples can be level by chance.
        extent = min(decibels(np.diff(spans[inside]).sum() / _CONVINCING_SAMPLES), _CORNER_DB / 2)
        sureness = float(confidence(corners[inside].max() + extent - _CORNER_DB, _CONFIDENCE_SCALE))
        findings.append(
            Finding(Damage.CLIPPING, start - _MARK_SLACK_SECONDS, end + _MARK_SLACK_SECONDS, sureness)
        )
    return findings


def _flat_tops(samples: Floats, cell: int, longest: int) -> tuple[Ints, Floats]:
    """Return the runs at the upper ceiling, and by how many dB each is flatter than a round peak."""
    cells = samples.reshape(-1, cell)
    ceilings = ndimage.maximum_filter1d(cells.max(axis=1), 2 * _CEILING_CELLS + 1)
    touching = cells >= np.maximum(ceilings * (1 - _FLATNESS), _LOWEST_CEILING)[:, None]
    spans = runs(touching.ravel())
    lengths = spans[:, 1] - spans[:, 0]
    spans = spans[(lengths >= _SHORTEST_RUN) & (lengths <= longest)]
    if not len(spans):
        return spans, np.empty(0)
    shares = touching.mean(axis=1)
    sides = (
        around(shares, spans[:, 0] // cell, *side) for side in ((-_CEILING_CELLS, 0), (0, _CEILING_CELLS))
    )
    spans = spans[np.max([side.mean(axis=1) for side in sides], axis=0) < _MOST_AT_CEILING]

    # A click that hit full scale towers over its neighbourhood, and needs more than its top replaced.
    neighbours = np.delete(around(np.abs(cells).max(axis=1), spans[:, 0] // cell, -6, 7), [5, 6, 7], axis=1)
    spans = spans[neighbours.max(axis=1) > _LOWEST_NEIGHBOUR * samples[spans[:, 0]]]

    # A round peak that is flat to within one step has fallen by about four steps half a run further out,
    # and leaves its top gently.
    first, stop = spans.T
    ceiling, reach = samples[first], (stop - first + 1) // 2
    step = np.maximum(ceiling * _FLATNESS, _coarsest_step(samples, first, ceiling))

    def fall(distance: Ints | int) -> Floats:
        ends = samples.take(first - distance, mode="clip"), samples.take(stop - 1 + distance, mode="clip")
        return np.asarray((ceiling - np.maximum(*ends)) / step)

    corners = decibels(np.square(np.minimum(fall(reach) / 4, fall(max(2, cell // 100)) / 2)))
    return spans[corners > 0], corners[corners > 0]


def _coarsest_step(samples: Floats, places: Ints, ceilings: Floats) -> Floats:
    """Bound the quantisation step near each ceiling by the least gap between the loud values around it."""
    values = np.sort(np.abs(around(samples, places, -256, 256)))
    gaps = np.diff(values)
    usable = (gaps > 0) & (values[:, 1:] > 0.6 * ceilings[:, None])
    return np.asarray(np.where(usable, gaps, ceilings[:, None]).min(axis=1))
