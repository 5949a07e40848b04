"""Samples that are NaN or infinite. They read as zeros, and are damage whether marked or not.

So is a stray one that is too large to compute with, as a flipped bit in a float's exponent makes it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from spectroedit.model.arrays import Bools, Floats, runs
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_MARKS, MAX_SAMPLE
from spectroedit.model.marks import Mark

_MOST_STRAY = 0.01  # of the samples


def mark_non_finite(audio: Audio, blocks: Iterable[tuple[int, Floats]], name: object) -> list[Mark]:
    """Return a mark on each run of such samples. `blocks` are the stored ones, each with its first frame."""
    channels_by_run: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for channel, start, stop in _runs(_lost(audio, blocks, name)):
        channels_by_run[start, stop].append(channel)
        if len(channels_by_run) > MAX_MARKS:
            raise InputError(
                f"Cannot mark the damage in {name}: over {MAX_MARKS:,} stretches of it are not "
                "numbers; check that it is really floating-point audio."
            )
    return [
        Mark(
            start / audio.rate,
            stop / audio.rate,
            channels=None if len(channels) == audio.channels else tuple(channels),
            label="not a number",
            kind="gap",
        )
        for (start, stop), channels in sorted(channels_by_run.items())
    ]


def _lost(audio: Audio, blocks: Iterable[tuple[int, Floats]], name: object) -> Iterator[tuple[int, Bools]]:
    stray = 0
    for offset, block in blocks:
        limit = np.float64(MAX_SAMPLE)  # a plain number would be cast to the block's type
        lost = ~((block >= -limit) & (block <= limit))
        stray += int(np.isfinite(block[lost]).sum())
        if stray > _MOST_STRAY * audio.frames * audio.channels:
            raise InputError(
                f"Cannot use {name}: its samples exceed {MAX_SAMPLE:.0e}, where full scale is 1; "
                "scale it down, or check that it is really floating-point audio."
            )
        yield offset, lost


def _runs(blocks: Iterable[tuple[int, Bools]]) -> Iterator[tuple[int, int, int]]:
    latest: dict[int, tuple[int, int]] = {}  # by channel; it may go on in the next block
    for offset, lost in blocks:
        for channel in np.flatnonzero(lost.any(axis=0)).tolist() if lost.any() else ():
            for start, stop in (runs(lost[:, channel]) + offset).tolist():
                previous = latest.get(channel)
                joins = previous is not None and previous[1] == start
                if previous and not joins:
                    yield channel, *previous
                latest[channel] = (previous[0] if previous and joins else start, stop)
    for channel, run in latest.items():
        yield channel, *run
