"""Samples that are NaN or infinite. They read as zeros, and are damage whether marked or not."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from spectroedit.model.arrays import Floats, runs
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_MARKS
from spectroedit.model.marks import Mark


def mark_non_finite(audio: Audio, blocks: Iterable[tuple[int, Floats]], name: object) -> list[Mark]:
    """Return a mark on each run of such samples. `blocks` are the stored ones, each with its first frame."""
    channels_by_run: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for channel, start, stop in _runs(blocks):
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


def _runs(blocks: Iterable[tuple[int, Floats]]) -> Iterator[tuple[int, int, int]]:
    latest: dict[int, tuple[int, int]] = {}  # by channel; it may go on in the next block
    for offset, block in blocks:
        lost = ~np.isfinite(block)
        for channel in np.flatnonzero(lost.any(axis=0)).tolist() if lost.any() else ():
            for start, stop in (runs(lost[:, channel]) + offset).tolist():
                previous = latest.get(channel)
                joins = previous is not None and previous[1] == start
                if previous and not joins:
                    yield channel, *previous
                latest[channel] = (previous[0] if previous and joins else start, stop)
    for channel, run in latest.items():
        yield channel, *run
