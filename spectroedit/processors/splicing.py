"""Cut, trim and insert. Each seam is inpainted, so that it does not click."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.audio import Patch
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.task import Iterate, Profile, Task
from spectroedit.model.time_map import Splice, SplicedAudio, TimeMap
from spectroedit.processors.background import level_of, make_room_tone
from spectroedit.processors.options import SEED, TONE_SECONDS
from spectroedit.processors.wording import milliseconds

SEAM_SECONDS = 0.005  # that are inpainted on each side of a seam
_CONTEXT_SECONDS = 0.04
_MOST_ORDER = 256


@dataclass(frozen=True)
class Splicing(Profile):
    splices: tuple[Splice, ...]
    note: str

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        patches = tuple(seam_patches(task, self.splices, self.splices))
        yield Iterate(1.0, None, patches, self.note, splices=self.splices)


def analyse(task: Task) -> Splicing:
    audio, method = task.audio, task.settings.method
    start, stop = (min(round(each * audio.rate), audio.frames) for each in (task.mark.start, task.mark.end))
    if method == "insert":
        frames = round(task.settings[TONE_SECONDS] * audio.rate)
        tone = make_room_tone(audio, (start, start), frames, task.settings[SEED])
        return Splicing(
            (Splice(start, start, tone),),
            f"{milliseconds(frames, audio.rate)} of room tone, {level_of(tone)}",
        )
    if start == stop:
        raise RepairRefusedError("it has no length; select a stretch of time.")
    length = milliseconds(stop - start, audio.rate)
    if method == "cut":
        return Splicing((Splice(start, stop),), f"cut {length}")
    ends = (Splice(0, start), Splice(stop, audio.frames))
    return Splicing(tuple(each for each in ends if each.start < each.stop), f"trimmed to {length}")


def seam_patches(task: Task, splices: Iterable[Splice], rough: Iterable[Splice]) -> Iterator[Patch]:
    """Inpaint the seams of those of the `splices` that are `rough`, as they lie among the earlier ones."""
    time_map = TimeMap(task.audio, (*task.splices, *splices))
    joined = SplicedAudio(task.audio, time_map)
    half, context = (max(round(each * joined.rate), 2) for each in (SEAM_SECONDS, _CONTEXT_SECONDS))
    seams = {
        round(edge)
        for each in rough
        for edge in (time_map.to_result(each.start, is_end=True), time_map.to_result(each.stop))
    }
    for seam in sorted(seams):
        # Inserted frames and the silence beyond the ends stay as they are.
        origins = time_map.origins(seam - half, seam + half)
        for first, last in runs(origins >= 0).tolist():
            if first <= half <= last:
                around = joined.read(seam - half + first - context, seam - half + last + context)
                lost = origins[first:last]
                parts = np.split(np.arange(len(lost)), np.flatnonzero(np.diff(lost) != 1) + 1)
                for channel, signal in enumerate(around.T):
                    bridge = _bridge(signal[:context], signal[-context:], len(lost))
                    yield from (Patch(channel, int(lost[part[0]]), bridge[part]) for part in parts)


def _bridge(before: Floats, after: Floats, count: int) -> Floats:
    """Crossfade the autoregressive predictions from both sides (Etter, IEEE Trans. SP 44(5), 1996).

    The sides of a cut are different sounds, so each has a model of its own.
    """
    order, window = min(len(before) // 3, _MOST_ORDER), hann(len(before))
    onwards, backwards = (fit(side, order, window).extrapolate(side, count) for side in (before, after[::-1]))
    rise = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
    return np.asarray((1 - rise) * onwards + rise * backwards[::-1])
