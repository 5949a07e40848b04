"""Reads the result of a repair, to see whether it did harm."""

from collections.abc import Sequence

import numpy as np

from spectroedit.dsp.windows import moving_mean
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.faults import BREAKS
from spectroedit.model.findings import SURE, Harm
from spectroedit.reader.finding import findings_in
from spectroedit.reader.passages import BLOCK_SECONDS, read_passages

_LEVEL_SECONDS = 0.02
_SIDE_SECONDS = 0.06
_CONTEXT_SECONDS = 0.08
_LOUDER, _QUIETER = 6.0, 0.25  # in power
_SILENCE = 1e-12
_ROUGHER = 2.0
_SEAM_SECONDS = 0.001


def harm_done(audio: Audio, patches: Sequence[Patch]) -> Harm | None:
    """Return what laying `patches` over `audio` would spoil, if anything."""
    repaired = PatchedAudio(audio, patches)
    for channel in sorted({patch.channel for patch in patches}):
        own = [patch for patch in patches if patch.channel == channel]
        span = min(patch.start for patch in own), max(patch.stop for patch in own)
        if harm := _change_of_level(audio, repaired, channel, span):
            return harm
        if _has_new_click(audio, repaired, channel, span):
            return Harm.ADDED_CLICK
    return None


def _change_of_level(audio: Audio, repaired: Audio, channel: int, span: Span) -> Harm | None:
    """A repair may bring the level to that of its surroundings, but not far beyond, either way."""
    width, side = round(_LEVEL_SECONDS * audio.rate), round(_SIDE_SECONDS * audio.rate)
    spare = max(width - (span[1] - span[0]), 0) // 2
    start, stop = max(span[0] - spare, 0), min(span[1] + spare, audio.frames)
    before, after = (np.var(each.read(start, stop)[:, channel]) + _SILENCE for each in (audio, repaired))
    sides = [
        audio.read(first, last)[:, channel]
        for first, last in ((max(start - side, 0), start), (stop, min(stop + side, audio.frames)))
        if first < last
    ]
    if len(sides) < 2:  # at an end of the recording the level may be anything
        return None
    courses = [moving_mean(each**2, width) - moving_mean(each, width) ** 2 for each in sides]
    if after > _LOUDER * max(before, *(course.max() for course in courses)):
        return Harm.RAISED_PAUSE
    return (
        Harm.REMOVED_SOUND if after < _QUIETER * min(before, *(course.min() for course in courses)) else None
    )


def _has_new_click(audio: Audio, repaired: Audio, channel: int, span: Span) -> bool:
    """Whether the result reads as broken at a spot that is rougher than all the sound near it was."""
    seam, size = round(_SEAM_SECONDS * audio.rate) + 2, round(BLOCK_SECONDS * audio.rate)
    near = round(_LEVEL_SECONDS * audio.rate)
    for start in range(span[0], span[1], size):
        block = start - seam, min(start + size, span[1]) + seam
        for passage in read_passages(repaired, [channel], block, _CONTEXT_SECONDS):
            if passage.reading.chance(*BREAKS)[passage.reading.frames(block)].max(initial=0) < SURE:
                continue
            for each in findings_in(passage, block):
                if each.kind in ("click", "splice") and not each.exact and each.confidence >= SURE:
                    first, last = each.extent
                    old = _roughness(audio.read(first - near, last + near)[:, channel])
                    if _roughness(repaired.read(first - seam, last + seam)[:, channel]) > _ROUGHER * old:
                        return True
    return False


def _roughness(signal: Floats) -> float:
    return float(np.max(np.diff(signal, 2) ** 2))
