"""Mixes intruders into programme, marks them as people do, and batches the result."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from spectroedit.dsp.bands import BANDS, BIN_HZ, CENTRES_HZ, WIDTHS, band_power
from spectroedit.model.arrays import Bools, Complexes, Floats
from spectroedit.nets.separator_inputs import (
    CONTEXT_FRAMES,
    FRAME_MULTIPLE,
    MARGIN_FRAMES,
    MAX_FRAMES,
    MarkedFrames,
    separator_inputs,
)
from training.corpus import Corpus
from training.fitting import Batch
from training.intruders import intruder
from training.mixing import (
    HERTZ,
    PREPARED_SAMPLES,
    STFT,
    cells_of,
    energy_of,
    example,
    random_band_limit,
    stacked,
)
from training.performances import colouring, performance, room_tone
from training.programme import Generator, between

BATCH = 6
_SPOKEN_SHARE, _INTACT_SHARE = 0.46, 0.17
_USES = {"programme": 9, "intruder": 4, "room tone": 60}  # examples for each prepared sound
_LEAK_FRAMES = 2  # half a window


@dataclass(frozen=True)
class _Stroke:
    """An intruder's cells, and the frames at which its mark starts and ends, counted from its first."""

    cells: Complexes
    start: float
    end: float

    @property
    def frames(self) -> int:
        return min(int(self.end - self.start) + 2 * MARGIN_FRAMES, MAX_FRAMES)


def batches(corpus: Corpus, rng: Generator, count: int) -> Iterator[Batch]:
    """Yield batches of examples. Marks of like length share a batch, so that little is spent on padding."""
    counts = {name: -(-count * BATCH // uses) for name, uses in _USES.items()}
    programmes = [
        cells_of(performance(corpus, rng, PREPARED_SAMPLES, spoken=rng.random() < _SPOKEN_SHARE))
        for _ in range(counts["programme"])
    ]
    tones = [cells_of(room_tone(corpus, rng, PREPARED_SAMPLES)) for _ in range(counts["room tone"])]
    intruders = [intruder_cells(corpus, rng) for _ in range(counts["intruder"])]
    strokes = [_stroke(intruders[index % len(intruders)], rng) for index in range(count * BATCH)]
    strokes.sort(key=lambda stroke: stroke.frames)
    for index in rng.permutation(count):
        group = strokes[index * BATCH : (index + 1) * BATCH]
        frames = -(-group[-1].frames // FRAME_MULTIPLE) * FRAME_MULTIPLE
        examples = [
            _example(stroke, frames, *(each[rng.integers(len(each))] for each in (programmes, tones)), rng)
            for stroke in group
        ]
        yield stacked(examples)


def intruder_cells(corpus: Corpus, rng: Generator) -> Complexes:
    """Return the cells of an intruder, with `_LEAK_FRAMES` before it and after it."""
    lead = _LEAK_FRAMES * STFT.hop
    return cells_of(np.pad(intruder(corpus, rng), (lead + rng.integers(STFT.hop), lead)))


def _stroke(cells: Complexes, rng: Generator) -> _Stroke:
    spare = rng.uniform(0, 8, 2) if rng.random() < 0.88 else rng.uniform(0, 26, 2)
    length = len(cells) - 2 * _LEAK_FRAMES
    if rng.random() < 0.08:  # the mark misses the tail
        spare[1] = -rng.uniform(0, 0.3) * length
    return _Stroke(cells, _LEAK_FRAMES - spare[0], _LEAK_FRAMES + length + spare[1])


def _example(stroke: _Stroke, frames: int, programme: Complexes, tone: Complexes, rng: Generator) -> Batch:
    length = int(stroke.end - stroke.start) + 1
    reach = min(CONTEXT_FRAMES + _LEAK_FRAMES, (len(programme) - length) // 2)
    total = length + 2 * reach
    first = int(rng.integers(len(programme) - total + 1))
    band_limit = random_band_limit(rng)
    clean = programme[first : first + total] * (colouring(rng, HERTZ, 2.5) * band_limit)
    if rng.random() < 0.55:
        clean += tone[:total] * (between(rng, 1e-3, 0.12) * colouring(rng, HERTZ, 3) * band_limit)

    offset = reach - int(np.floor(stroke.start))
    added = np.zeros_like(clean)
    own = slice(offset, min(offset + len(stroke.cells), total))
    added[own] = stroke.cells[: own.stop - offset] * (colouring(rng, HERTZ, 3) * band_limit)
    level = max(energy_of(clean[own]), 0.03 * energy_of(clean) * (own.stop - offset) / total)
    added[own] *= np.float32(np.sqrt(level / energy_of(added[own]) * 10 ** (rng.uniform(-9, 18) / 10)))

    # Of a long mark the network sees one block.
    spare = frames - length
    middle = rng.integers(min(spare - MARGIN_FRAMES, MARGIN_FRAMES), MARGIN_FRAMES + 1)
    seen_from = reach - int(spare // 2 if spare >= 2 * MARGIN_FRAMES - 2 else middle)
    seen = slice(seen_from, seen_from + frames)
    places = np.arange(seen.start, seen.stop, dtype=np.float32) - offset
    since_start, until_end = places - stroke.start, stroke.end - places
    clean_power, added_power = band_power(clean[seen]), band_power(added[seen])
    drawn = _drawn(clean_power, added_power, rng) & ((since_start > -1) & (until_end > -1))[:, None]
    mixed = clean if rng.random() < _INTACT_SHARE else clean + added
    before, after = mixed[: reach - _LEAK_FRAMES], mixed[reach + length + _LEAK_FRAMES :]
    marked = MarkedFrames(mixed[seen], drawn, since_start, until_end, *_shortened(before, after, rng))
    return example(
        separator_inputs(marked),
        clean[seen],
        mixed[seen],
        marked.during,
        present=mixed is not clean,
        added_power=added_power.mean(),
    )


def _shortened(before: Complexes, after: Complexes, rng: Generator) -> tuple[Complexes, Complexes]:
    """The recording's ends and other marks may leave little unmarked sound, or none."""
    kept = [len(side) if rng.random() < 0.9 else max(rng.integers(-15, 40), 0) for side in (before, after)]
    return before[max(len(before) - kept[0], 0) :], after[: kept[1]]


def _drawn(clean: Floats, added: Floats, rng: Generator) -> Bools:
    """Return the cells of a time mark, a box, a wide brush, or a thin stroke along the strongest part."""
    style, drawn = rng.random(), np.ones(clean.shape, bool)
    if 0.36 < style <= 0.64:
        spread = np.cumsum(added.sum(axis=0) * WIDTHS)
        missed = between(rng, 3e-4, 0.03)
        low, high = CENTRES_HZ[np.searchsorted(spread, spread[-1] * np.array([missed, 1 - missed]))]
        spare = between(rng, 40, 400)
        drawn &= (low - spare <= CENTRES_HZ) & (high + spare >= CENTRES_HZ)
    elif 0.64 < style <= 0.93:
        tile = round(between(rng, 8, 30))
        rows = np.minimum(CENTRES_HZ // (tile * BIN_HZ), BANDS).astype(int)
        pool = (rows[:, None] == np.arange(rows[-1] + 1)) * WIDTHS[:, None].astype(np.float32)
        ours, theirs = (ndimage.uniform_filter1d(each @ pool, 3, axis=0) for each in (clean, added))
        shows = (theirs > between(rng, 0.4, 3) * ours) & (theirs > theirs.max() * between(rng, 2e-5, 3e-3))
        shows = ndimage.maximum_filter(shows[:, rows], (rng.integers(3, 9), 1))
        near = np.abs(CENTRES_HZ[:, None] - CENTRES_HZ) < between(rng, 60, 350)
        drawn = shows.astype(np.float32) @ near.astype(np.float32) > 0
    elif style > 0.93:
        strongest = (added > added.max() * between(rng, 0.01, 0.2)) & (added > clean)
        drawn = ndimage.maximum_filter(strongest, (rng.integers(3, 12), rng.integers(3, 14)))
    return drawn if drawn.any() else ~drawn
