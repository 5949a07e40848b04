"""What the network says of a worn surface. It is read in the scan's blocks, so the scan's work serves."""

import hashlib
import threading
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio
from spectroedit.model.reading import Reading
from spectroedit.reader.passages import BLOCK_SECONDS, Passage, read_channels, read_passages

OVERHANG_SECONDS = 0.25  # a fault that starts in a block is followed this far into the next
_HEARD_SECONDS = 1.5  # beyond a block; further samples have no effect on its reading
_MOST_KEPT = 200  # blocks of one channel, 53 MB in all
_kept: dict[bytes, Reading] = {}
_lock = threading.Lock()


def block_frames(audio: Audio) -> int:
    return round(BLOCK_SECONDS * audio.rate)


def read_span(audio: Audio, start: int) -> Span:
    """Return what is read for the block that begins at `start`."""
    return start, min(start + block_frames(audio), audio.frames) + round(OVERHANG_SECONDS * audio.rate)


def keep_ticks(audio: Audio, start: int, passage: Passage) -> None:
    """Keep the reading of a block for `read_ticks`."""
    _keep(_key(audio, passage.reading.channel, start), _ticks_of(audio, start, passage))


def read_ticks(audio: Audio, channel: int, span: Span) -> Reading:
    """Return a reading of `span` that knows of clicks alone."""
    size, parts = block_frames(audio), []
    first = min(span[0], audio.frames - 1) // size * size
    for start in range(first, max(span[1], first + 1), size):
        if not (reading := _kept.get(key := _key(audio, channel, start))):
            (passage,) = read_passages(audio, [channel], read_span(audio, start))
            _keep(key, reading := _ticks_of(audio, start, passage))
        parts.append(reading)
    # The frame on a border is in both blocks.
    counts = [round((later.start - part.start) / part.step) for part, later in pairwise(parts)]

    def joined(values: Iterable[Floats]) -> Floats:
        pairs = zip(values, [*counts, None], strict=True)
        return np.concatenate([each[..., :count] for each, count in pairs], axis=-1)

    return replace(
        parts[0],
        chances=joined(part.chances for part in parts),
        power=joined(part.power for part in parts),
        smoothness=joined(part.smoothness for part in parts),
        losses=joined(part.losses for part in parts),
    ).within(span)


def _ticks_of(audio: Audio, start: int, passage: Passage) -> Reading:
    reading = passage.reading
    clicks = replace(reading, chances=reading.chance("click")[None], losses=reading.losses[:0])
    return clicks.within((start, start + block_frames(audio)))


def _keep(key: bytes, reading: Reading) -> None:
    with _lock:
        if len(_kept) >= _MOST_KEPT:
            del _kept[next(iter(_kept))]
        _kept[key] = reading


def _key(audio: Audio, channel: int, start: int) -> bytes:
    """The samples are the key, so a kept reading is always the one that would be made anew."""
    reach = round(_HEARD_SECONDS * audio.rate)
    samples = read_channels(audio, [channel], start - reach, start + block_frames(audio) + reach)
    return hashlib.sha256(samples.data).digest() + repr((audio.rate, audio.frames, channel, start)).encode()
