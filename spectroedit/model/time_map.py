"""Edits of length. Marks and patches stay in the source's time, and a map gives the result's."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from spectroedit.model.arrays import Floats, Ints
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark, shaped


@dataclass(frozen=True, eq=False)
class Splice:
    """The source's frames from `start` to `stop` are left out, and any that are `inserted` go in."""

    start: int
    stop: int
    inserted: Floats | None = None  # frames by channels

    @property
    def added(self) -> int:
        return 0 if self.inserted is None else len(self.inserted)


class TimeMap:
    """Where each frame of a recording lies once `splices` are made, in their order."""

    def __init__(self, audio: Audio, splices: Iterable[Splice] = ()) -> None:
        self._audio = audio
        self.rate, self.source_frames, self.given = audio.rate, audio.frames, tuple(splices)
        self.splices = _merged(self.given, audio.frames)  # apart, and in order of time
        changes = (each.added - (each.stop - each.start) for each in self.splices)
        self._shifts = list(accumulate(changes, initial=0))  # before each splice, and after the last
        self._starts = [each.start for each in self.splices]
        self.seams = [start + shift for start, shift in zip(self._starts, self._shifts, strict=False)]
        self.frames = audio.frames + self._shifts[-1]

    def to_result(self, frame: float, *, is_end: bool = False) -> float:
        """A frame that was cut goes to its seam. An end lies before what is inserted there, a start after."""
        count = (bisect_left if is_end else bisect_right)(self._starts, frame)
        if not count or frame > (last := self.splices[count - 1]).stop:
            return frame + self._shifts[count]
        return self.seams[count - 1] if is_end else last.stop + self._shifts[count]

    def to_source(self, frame: float) -> float:
        """An inserted frame goes to the place of its insertion."""
        count = bisect_right(self.seams, frame)
        if count and frame < self.seams[count - 1] + self.splices[count - 1].added:
            return self._starts[count - 1]
        return frame - self._shifts[count]

    def result_seconds(self, seconds: float, *, is_end: bool = False) -> float:
        return self.to_result(seconds * self.rate, is_end=is_end) / self.rate if self.splices else seconds

    def source_seconds(self, seconds: float) -> float:
        return self.to_source(seconds * self.rate) / self.rate if self.splices else seconds

    def trimmed_to(self, mark: Mark) -> "TimeMap":
        """Return the map of the mark's time alone. Raises InputError if all of that is cut."""
        start = min(round(mark.start * self.rate), self.source_frames - 1)
        stop = min(max(round(mark.end * self.rate), start + 1), self.source_frames)
        trimmed = TimeMap(self._audio, (*self.given, Splice(0, start), Splice(stop, self.source_frames)))
        if not trimmed.frames:
            raise InputError("All of the selection is cut; select other sound, or switch the cut off.")
        return trimmed

    def moved(self, marks: Iterable[Mark]) -> list[Mark]:
        """Return marks in the result's time, without those whose sound is all cut."""
        if not self.splices:
            return list(marks)
        return [shaped(np.array(boxes), mark) for mark in marks if (boxes := list(self._moved_boxes(mark)))]

    def pieces(self, start: int, stop: int) -> Iterator[tuple[slice, int, Floats | None]]:
        """Yield each run of the result's frames, counted from `start`, and the first frame that it shows.

        That frame is one of the inserted samples that come with it, or else of the source.
        """
        at, stop = max(start, 0), min(stop, self.frames)
        while at < stop:
            count = bisect_right(self.seams, at)
            if count and at < (end := self.seams[count - 1] + self.splices[count - 1].added):
                first, inserted = at - self.seams[count - 1], self.splices[count - 1].inserted
            else:
                end = self.seams[count] if count < len(self.seams) else stop
                first, inserted = at - self._shifts[count], None
            yield slice(at - start, min(end, stop) - start), first, inserted
            at = end

    def origins(self, start: int, stop: int) -> Ints:
        """Return the source's frame for each of the result's, or −1 where it has none."""
        origins = np.full(stop - start, -1)
        for part, first, inserted in self.pieces(start, stop):
            if inserted is None:
                origins[part] = first + np.arange(part.stop - part.start)
        return origins

    def _moved_boxes(self, mark: Mark) -> Iterator[tuple[float, ...]]:
        for start, end, low, high in mark.boxes.tolist():
            # Rounding keeps a time that was computed from a frame's number on that frame.
            first, last = round(start * self.rate, 3), round(end * self.rate, 3)
            begins, ends = self.to_result(first), self.to_result(last, is_end=True)
            count = bisect_right(self._starts, first)
            if begins < ends or (first == last and not (count and first < self.splices[count - 1].stop)):
                yield begins / self.rate, max(begins, ends) / self.rate, low, high


def _merged(splices: tuple[Splice, ...], frames: int) -> tuple[Splice, ...]:
    """A cut also takes what was inserted inside it earlier. Splices that touch become one."""
    kept: list[Splice] = []
    inserts: list[Splice] = []
    for each in splices:
        if each.inserted is not None:
            inserts.append(each)
        elif each.start < each.stop:
            kept.append(each)
            after, before = each.start or -1, each.stop + (each.stop == frames)
            inserts = [other for other in inserts if not after < other.start < before]
    merged: list[Splice] = []
    for each in sorted(kept + inserts, key=lambda each: each.start):
        if merged and each.start <= merged[-1].stop:
            last = merged.pop()
            parts = [part for part in (last.inserted, each.inserted) if part is not None]
            merged.append(
                Splice(last.start, max(last.stop, each.stop), np.concatenate(parts) if parts else None)
            )
        else:
            merged.append(each)
    return tuple(merged)


class SplicedAudio:
    """A version of the recording in the result's time. Without `inserts`, those are silent."""

    def __init__(self, base: Audio, time_map: TimeMap, *, inserts: bool = True) -> None:
        self._base, self._map, self._inserts = base, time_map, inserts
        self.rate, self.frames, self.channels = base.rate, time_map.frames, base.channels

    def read(self, start: int, stop: int) -> Floats:
        block = np.zeros((stop - start, self.channels))
        for part, first, inserted in self._map.pieces(start, stop):
            last = first + part.stop - part.start
            if inserted is None:
                block[part] = self._base.read(first, last)
            elif self._inserts:
                block[part] = inserted[first:last]
        return block


def spliced(audio: Audio, time_map: TimeMap, *, inserts: bool = True) -> Audio:
    return SplicedAudio(audio, time_map, inserts=inserts) if time_map.splices else audio
