"""Marks: where the damage is, in seconds and hertz."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spectroedit.model.arrays import Bools, Floats
from spectroedit.model.audio import Audio, duration
from spectroedit.model.boxes import split_in_time, to_cells
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_MARKS


@dataclass(frozen=True)
class Mark:
    """A damaged area of a recording.

    `start` and `end` are in seconds, `low` and `high` in hertz; without those it spans every
    frequency. Equal bounds mean "about here". `channels` counts from 0, and None means all.
    `kind` and `confidence` say what a scan took it for, and how sure it was. A repair reads every
    mark afresh, except that all of a mark of the kind "gap" is lost.

    >>> click, beep = Mark(0.50, 0.52), Mark(1.2, 1.5, 880, 1120, channels=(0,))
    """

    start: float
    end: float
    low: float = 0.0
    high: float = math.inf
    channels: tuple[int, ...] | None = field(default=None, kw_only=True)
    label: str = field(default="", kw_only=True)
    kind: str | None = field(default=None, kw_only=True)
    confidence: float | None = field(default=None, kw_only=True)
    # The boxes of a free shape, as bytes so that marks stay immutable, comparable and hashable.
    _shape: bytes = field(default=b"", kw_only=True, repr=False)

    def __post_init__(self) -> None:
        for name, when_open in (("start", None), ("end", None), ("low", 0.0), ("high", math.inf)):
            object.__setattr__(self, name, _bound(name, getattr(self, name), when_open))
        if self.end < self.start:
            raise InputError(f"A mark ends at {self.end:g} s, before its start at {self.start:g} s.")
        if self.high < self.low:
            raise InputError(f"A mark's top, {self.high:g} Hz, is below its bottom, {self.low:g} Hz.")
        if self.channels is not None:
            channels = tuple(sorted({int(channel) for channel in self.channels}))
            if not channels or channels[0] < 0:
                raise InputError("A mark's channels count from 0; give at least one, or None for all.")
            object.__setattr__(self, "channels", channels)

    @property
    def boxes(self) -> Floats:
        """The area as rows of (start, end, low, high); see `model.boxes`."""
        if self._shape:
            return np.frombuffer(self._shape).reshape(-1, 4)
        return np.array([[self.start, self.end, self.low, self.high]])

    def __str__(self) -> str:
        return f"{self.start:.3f} to {self.end:.3f} s"


def _bound(name: str, value: float | None, when_open: float | None) -> float:
    try:
        number = float(when_open if value is None else value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = math.nan
    if number < 0 or not (math.isfinite(number) or number == when_open):
        raise InputError(f"A mark's {name} is {value!r}; it must be a number, zero or more.")
    return number


def shaped(boxes: Floats, like: Mark | None = None) -> Mark:
    """Return a mark that covers `boxes`, with the channels and label of `like`."""
    boxes = np.ascontiguousarray(boxes, dtype=np.float64)
    lowest, highest = boxes.min(axis=0), boxes.max(axis=0)
    shape = boxes.tobytes() if len(boxes) > 1 else b""
    bounds = {"start": lowest[0], "end": highest[1], "low": lowest[2], "high": highest[3]}
    return replace(like or Mark(0, 0), **bounds, _shape=shape)


def channels_of(mark: Mark, channel_count: int) -> tuple[int, ...]:
    return mark.channels or tuple(range(channel_count))


def marked_cells(marks: Iterable[Mark], channel: int, times: Floats, frequencies: Floats) -> Bools:
    """Return the cells of one channel, bins by frames, that any of `marks` touches."""
    areas = [mark.boxes for mark in marks if mark.channels is None or channel in mark.channels]
    return to_cells(np.concatenate([np.empty((0, 4)), *areas]), times, frequencies)


def parts(marks: Iterable[Mark]) -> list[Mark]:
    """Split each mark where time passes between its pieces, since each piece is a repair of its own."""
    pieces = ((mark, split_in_time(mark.boxes)) for mark in marks)
    return [mark if len(areas) == 1 else shaped(area, mark) for mark, areas in pieces for area in areas]


def merge_overlapping(marks: Iterable[Mark]) -> list[Mark]:
    """Join marks that overlap in time on the same channels, as they are one repair. Sorted by start."""
    groups: defaultdict[tuple[int, ...] | None, list[list[Mark]]] = defaultdict(list)
    reached: dict[tuple[int, ...] | None, float] = {}
    for mark in sorted(set(marks), key=_order):
        if mark.start > reached.get(mark.channels, -1.0):
            groups[mark.channels].append([])
        groups[mark.channels][-1].append(mark)
        reached[mark.channels] = max(mark.end, reached.get(mark.channels, 0.0))
    return sorted((_join(group) for same in groups.values() for group in same), key=_order)


def _order(mark: Mark) -> tuple[object, ...]:
    return mark.start, mark.end, mark.low, mark.high, mark.channels or (), mark.label, mark._shape


def _join(group: list[Mark]) -> Mark:
    if len(group) == 1:
        return group[0]
    label = ", ".join(dict.fromkeys(mark.label for mark in group if mark.label))
    kinds = {mark.kind for mark in group}
    confidences = [mark.confidence for mark in group if mark.confidence is not None]
    confidence = max(confidences) if len(confidences) == len(group) else None
    like = replace(
        group[0], label=label, kind=kinds.pop() if len(kinds) == 1 else None, confidence=confidence
    )
    return shaped(np.concatenate([mark.boxes for mark in group]), like)


def check_marks(audio: Audio, marks: Sequence[Mark]) -> None:
    """Raise InputError for a mark that lies outside the recording."""
    if len(marks) > MAX_MARKS:
        raise InputError(f"There are {len(marks):,} marks; the limit is {MAX_MARKS:,}. Split the work.")
    for mark in marks:
        if mark.start > duration(audio):
            problem = f"starts after the recording's end at {duration(audio):.3f} s"
        elif mark.low > audio.rate / 2:
            problem = f"lies above the recording's highest frequency, {audio.rate / 2:g} Hz"
        elif mark.channels and mark.channels[-1] >= audio.channels:
            problem = f"is on channel {mark.channels[-1] + 1}, but the recording has {audio.channels}"
        else:
            continue
        raise InputError(f"The mark at {mark} {problem}; check that the marks belong to this recording.")


def whole_recording(audio: Audio) -> Mark:
    return Mark(0, duration(audio))


def is_proposed(mark: Mark) -> bool:
    """Whether a scan made the mark. One that cannot be repaired is then a warning, and not an error."""
    return mark.confidence is not None
