"""Gain, fade, silence, paste and room tone, of a stretch of time or of a band."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import ArrayAudio, Patch
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark, channels_of, marked_cells
from spectroedit.model.strokes import is_full_band, with_extent
from spectroedit.model.task import Iterate, Profile, Task, check_mark, span_of
from spectroedit.processors.background import level_of, make_room_tone
from spectroedit.processors.options import CHANGE_DB, FADE, PASTE_OFFSET, SEED

_POINT_SECONDS = 0.01
_RAMP_SECONDS = 0.003  # outside the mark, so that inside it the result is exactly what was asked for
_WINDOW_SECONDS = (0.003, 0.09)  # the longest spreads a change less far than a repair may spill
_TONE_REACH_SECONDS = 3 * _WINDOW_SECONDS[1]  # beyond the mark, as far as a blend reads

# Given frames by channels and the number of the first, it returns what should be there instead.
Replacement = Callable[[Floats, int], Floats]


@dataclass(frozen=True)
class Blend(Profile):
    """Puts other sound in place of what the mark holds, with a ramp beyond its edges."""

    replacement: Replacement
    note: str

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        audio, mark = task.audio, with_extent(task.mark, _POINT_SECONDS)
        span, stft = (
            span_of(task, mark),
            None if is_full_band(mark, audio.rate) else _stft_for(mark, audio.rate),
        )
        reach = 2 * stft.size if stft else round(_RAMP_SECONDS * audio.rate)
        start, stop = max(span[0] - reach, 0), min(span[1] + reach, audio.frames)
        if stft:  # the frames lie on one grid, so that the pieces of a long mark agree
            start -= start % stft.hop
        old = audio.read(start, stop)
        difference = self.replacement(old, start) - old
        patches, peak, note = [], 0.0, self.note
        for channel in channels_of(mark, audio.channels):
            if stft:
                cells = stft.forward(difference[:, channel])
                axes = stft.times(cells.shape[1], audio.rate, start), stft.frequencies(audio.rate)
                change = stft.inverse(cells * marked_cells([mark], channel, *axes), stop - start)
            else:
                change = difference[:, channel] * _gate((start, stop), span, reach)
            if len(changed := np.flatnonzero(change)):
                part = slice(int(changed[0]), int(changed[-1]) + 1)
                samples = old[part, channel] + change[part]
                patches.append(Patch(channel, start + part.start, samples))
                peak = max(peak, float(np.abs(samples).max()))
        if peak > max(1, np.abs(old).max()):
            note += f", peaks at {20 * math.log10(peak):+.1f} dBFS"
        yield Iterate(1.0, None, tuple(patches), note)


def analyse(task: Task) -> Blend:
    check_mark(task)
    blends = {"gain": _gain, "fade": _fade, "silence": _silence, "paste": _paste, "room-tone": _room_tone}
    return blends[task.settings.method](task)


def _gain(task: Task) -> Blend:
    change = task.settings[CHANGE_DB]
    return Blend(lambda old, _: old * 10 ** (change / 20), f"gain {change:+g} dB".replace("-", "−"))


def _fade(task: Task) -> Blend:
    (start, stop), direction = span_of(task), task.settings[FADE]

    def along_half_a_cosine(old: Floats, offset: int) -> Floats:
        share = np.clip((offset + np.arange(len(old)) - start) / max(stop - 1 - start, 1), 0, 1)
        gains: Floats = np.sin(np.pi / 2 * (share if direction == "in" else 1 - share)) ** 2
        return old * gains[:, None]

    return Blend(along_half_a_cosine, f"fade {direction}")


def _silence(_: Task) -> Blend:
    return Blend(lambda old, _: np.zeros_like(old), "silence")


def _paste(task: Task) -> Blend:
    """Unlike a patch, it matches neither the level nor the phase."""
    audio, (start, stop) = task.audio, span_of(task)
    shift = round(task.settings[PASTE_OFFSET] * audio.rate)
    if task.clip:
        clip = ArrayAudio(np.column_stack([each.samples[:] for each in task.clip]), audio.rate)
        return Blend(
            lambda old, first: clip.read(first + shift, first + shift + len(old)), "pasted from another file"
        )
    if not shift:
        raise RepairRefusedError("it would be pasted on to itself; give a paste offset.")
    if start + shift < -1 or stop + shift > audio.frames + 1:  # an edge may be rounded outwards
        raise RepairRefusedError("the sound to paste would lie outside the recording; mark less.")
    note = f"pasted from {max(start + shift, 0) / audio.rate:.3f} s"
    return Blend(lambda old, first: audio.read(first + shift, first + shift + len(old)), note)


def _room_tone(task: Task) -> Blend:
    audio, (start, stop) = task.audio, span_of(task)
    reach = round(_TONE_REACH_SECONDS * audio.rate)
    tone = make_room_tone(audio, (start, stop), stop - start + 2 * reach, task.settings[SEED])
    made, shift = ArrayAudio(tone, audio.rate), reach - start
    return Blend(
        lambda old, first: made.read(first + shift, first + shift + len(old)), f"room tone, {level_of(tone)}"
    )


def _gate(extent: Span, span: Span, ramp: int) -> Floats:
    frames = np.arange(*extent)
    outside = np.maximum(np.maximum(span[0] - frames, frames - (span[1] - 1)), 0)
    gate: Floats = np.cos(np.pi / 2 * outside / (ramp + 1)) ** 2
    return gate


def _stft_for(mark: Mark, rate: int) -> Stft:
    """Choose cells of the mark's own proportions, which blur its edges in time and in frequency alike."""
    height = max(min(mark.high, rate / 2) - mark.low, 1.0)
    shortest, longest = _WINDOW_SECONDS
    seconds = min(max(4 * math.sqrt((mark.end - mark.start) / height), shortest), longest)
    return Stft(2 ** max(math.floor(math.log2(seconds * rate)), 4))
