"""Fills a mark from another passage of the recording: the same passage for every marked channel."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.gains import held_below
from spectroedit.dsp.janssen import janssen, passes_for
from spectroedit.dsp.marked_spectrogram import MarkedSpectrogram
from spectroedit.dsp.similarity import align, most_similar
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, moving_mean, window_size
from spectroedit.model.arrays import Bools, Floats, Ints, Span
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.task import Iterate, Task, span_of
from spectroedit.processors.cells import treat_cells
from spectroedit.processors.excerpt import Excerpt, read_excerpt, spans_near
from spectroedit.processors.options import PATCH_SOURCE

_SEARCH_SECONDS = 12.0  # on each side
_SEARCH_RATE = 8000
_READ_BLOCK = 2**16  # samples at the search rate
_EDGE_SECONDS = (0.03, 0.25)  # compared on each side: as long as the gap, within these
_NUDGE_SECONDS = 0.005  # how far a source that the user chose may move, to line up the waveforms
_MATCH_SECONDS = 0.1
_MATCH_WINDOW_SECONDS = 0.0232
_MATCH_RANGE = 4.0  # the largest correction of a band, in amplitude
_BLEND_SECONDS = 0.05
_ABOVE_SOURCE = 1.1  # in amplitude


@dataclass(frozen=True)
class Source:
    shift: int  # samples from the gap to the passage
    correlation: float  # of their edges

    def time(self, span: Span, rate: int) -> float:
        return (span[0] + self.shift) / rate


def find_source(task: Task, span: Span) -> Source | None:
    """Return the passage that the settings name, or else the most similar one, if any is long enough."""
    audio, length = task.audio, span[1] - span[0]
    edge = round(float(np.clip(length / audio.rate, *_EDGE_SECONDS)) * audio.rate)
    if task.settings[PATCH_SOURCE] is not None:
        return _aligned(task, span, _chosen_shift(task, span), edge, round(_NUDGE_SECONDS * audio.rate))
    factor = max(audio.rate // _SEARCH_RATE, 1)
    reach = round(_SEARCH_SECONDS * audio.rate) + length
    start = max(span[0] - reach, 0)
    count = (min(span[1] + reach, audio.frames) - start) // factor
    channel = _loudest_channel(task, span, edge)
    signal = np.empty(count)
    for first in range(0, count, _READ_BLOCK):
        stop = min(first + _READ_BLOCK, count)
        block = audio.read(start + first * factor, start + stop * factor)[:, channel]
        signal[first:stop] = block.reshape(-1, factor).mean(axis=1)
    usable = np.ones(count, bool)
    for first, stop in [span, *_other_damage(task, start, start + count * factor)]:
        usable[max((first - start) // factor, 0) : max((stop - start) // factor + 1, 0)] = False
    if not usable.any():
        return None
    gap = slice((span[0] - start) // factor, min((span[1] - start) // factor + 1, count))
    signal = (signal - signal[usable].mean()) * usable
    # Among many marks, or in a short file, only a passage with shorter edges may be undamaged.
    for width in dict.fromkeys((edge, round(_EDGE_SECONDS[0] * audio.rate))):
        if match := most_similar(signal, gap, width // factor, usable, audio.rate / factor):
            return _aligned(task, span, match[0] * factor, width, factor)
    return None


def _other_damage(task: Task, start: int, stop: int) -> list[Span]:
    return spans_near(task, task.neighbours + task.lost, start, stop)


def _read_sound(task: Task, start: int, stop: int) -> Floats:
    """Read with other damage silenced."""
    block = task.audio.read(start, stop)
    for first, last in _other_damage(task, start, stop):
        block[max(first - start, 0) : max(last - start, 0)] = 0
    return block


def _chosen_shift(task: Task, span: Span) -> int:
    shift = round(((task.settings[PATCH_SOURCE] or 0) - task.mark.start) * task.audio.rate)
    if abs(shift) < span[1] - span[0]:
        raise RepairRefusedError("the patch source overlaps it; choose a passage further away.")
    if span[1] + shift > task.audio.frames:
        raise RepairRefusedError(
            "the patch source runs past the end of the recording; choose an earlier one."
        )
    return shift


def _loudest_channel(task: Task, span: Span, edge: int) -> int:
    channels = channels_of(task.mark, task.audio.channels)
    sides = np.r_[_read_sound(task, span[0] - edge, span[0]), _read_sound(task, span[1], span[1] + edge)]
    return channels[int(np.argmax(np.var(sides[:, channels], axis=0)))]


def _aligned(task: Task, span: Span, shift: int, edge: int, slack: int) -> Source:
    """Line the waveforms up to the sample. Only the edges are read, and set side by side."""
    audio, channel, length = task.audio, _loudest_channel(task, span, edge), span[1] - span[0]
    room = min(abs(shift) - length, span[0] + shift, audio.frames - span[1] - shift)
    slack = max(min(slack, room), 0)
    width = edge + slack
    ours, theirs = (
        np.r_[
            _read_sound(task, span[0] + at - width, span[0] + at + slack),
            _read_sound(task, span[1] + at - slack, span[1] + at + width),
        ][:, channel]
        for at in (0, shift)
    )
    gap, usable = slice(width, width + 2 * slack), np.ones(2 * len(ours), bool)
    nudged, correlation = align(np.r_[ours, theirs], gap, edge, usable, len(ours), slack)
    return Source(shift + nudged - len(ours), correlation)


def copy_samples(task: Task, span: Span, source: Source) -> Iterator[Iterate]:
    """Replace `span`. The copy's difference from the sound around it is continued inwards, and fades."""
    rate = task.audio.rate
    passes = passes_for(0, rate)[:2]
    excerpt = read_excerpt(task, span, round(passes[0].context * rate))
    length, inside = excerpt.samples.shape[1], excerpt.local(span)
    first = excerpt.offset + source.shift
    copies = task.audio.read(first, first + length).T[list(excerpt.channels)]
    present = excerpt.flags([(-source.shift, task.audio.frames - source.shift)])
    marked = span, span_of(task), *_other_damage(task, first, first + length)
    lost = excerpt.flags([span])
    damaged = excerpt.flags([(start - source.shift, stop - source.shift) for start, stop in marked]) & ~lost
    copies[:, damaged] = 0
    comparable = present & ~damaged & ~excerpt.suspect & ~lost
    # Matching a quiet edge must not lift the rest of the copy above anything that the recording holds.
    ceilings = _ABOVE_SOURCE * np.abs(np.where(lost, copies, excerpt.samples)).max(axis=1)
    copies = held_below(_matched(copies, excerpt, inside, comparable), inside, lost, ceilings, rate)
    yield Iterate(0.3, None, excerpt.patches(copies, [span]))
    differences, unknown = excerpt.samples - copies, excerpt.suspect | damaged
    distance = np.minimum(ranks := np.arange(inside.stop - inside.start), ranks[::-1])
    blend = np.cos(np.pi / 2 * np.minimum(distance / (_BLEND_SECONDS * rate), 1)) ** 2
    fills = [janssen(difference, lost, unknown, rate, passes) for difference in differences]
    for index, objectives in enumerate(zip(*fills, strict=True)):
        joined = copies.copy()
        joined[:, inside] += differences[:, inside] * blend
        yield Iterate(0.3 + 0.7 * (index + 1) / len(passes), sum(objectives), excerpt.patches(joined, [span]))


def _matched(copies: Floats, excerpt: Excerpt, inside: slice, comparable: Bools) -> Floats:
    """Give the copies the level and the spectral balance of each edge, changing evenly between the two."""
    stft, length = Stft(window_size(_MATCH_WINDOW_SECONDS, excerpt.rate)), copies.shape[1]
    reach = round(_MATCH_SECONDS * excerpt.rate)
    gains = []
    for side in (slice(max(inside.start - reach, 0), inside.start), slice(inside.stop, inside.stop + reach)):
        if comparable[side].sum() >= stft.size:
            ours, theirs = (
                np.sum(
                    [np.abs(stft.forward(row[side] * comparable[side])) ** 2 for row in signals], axis=(0, 2)
                )
                for signals in (excerpt.samples, copies)
            )
            gains.append(_band_gains(ours, theirs))
    if not gains:
        return copies
    gain = _gliding(gains, np.arange(length // stft.hop + 1) * stft.hop, inside.start, inside.stop)
    return np.array([stft.inverse(stft.forward(copy) * gain, length) for copy in copies])


def _band_gains(ours: Floats, theirs: Floats) -> Floats:
    """Return the amplitude ratio in bands of about an octave, which follows the balance and not the notes."""
    bins = np.arange(len(ours))
    low, high = (
        (bins * 0.7).astype(int).clip(None, np.maximum(bins - 3, 0)),
        np.maximum(bins * 1.4, bins + 3).astype(int) + 1,
    )
    sums = [np.r_[np.cumsum(power[::-1])[::-1], 0] for power in (ours, theirs)]
    floor = 1e-9 * (sums[0][0] + sums[1][0]) + 1e-60
    wanted, found = (total[low] - total.take(high, mode="clip") + floor for total in sums)
    overall = np.sqrt((sums[0][0] + floor) / (sums[1][0] + floor))
    gains: Floats = np.clip(np.sqrt(wanted / found), overall / _MATCH_RANGE, overall * _MATCH_RANGE)
    return np.minimum(moving_mean(gains, 5), _MATCH_RANGE**2)


def copy_cells(task: Task, mark: Mark, source: Source) -> Iterator[Iterate]:
    """Replace only the marked cells, with the copy's level matched on the band's two ends."""
    span, audio, shift = span_of(task, mark), task.audio, source.shift
    reach = round(_MATCH_SECONDS * audio.rate)
    sides = [
        at
        for at in (span[0] - reach, span[1])
        if -min(shift, 0) <= at <= audio.frames - reach - max(shift, 0)
    ]

    def copied(spectrogram: MarkedSpectrogram, channel: int, offset: int) -> Floats:
        stft, length = spectrogram.stft, len(spectrogram.signal)

        def band_power(start: int) -> Floats:
            cells = stft.forward(_read_sound(task, start, start + reach)[:, channel])
            return np.asarray(np.sum(np.abs(cells) ** 2, axis=1) * spectrogram.marked.any(axis=1))

        copy = stft.forward(audio.read(offset + shift, offset + shift + length)[:, channel])
        if gains := [_band_gains(band_power(at), band_power(at + shift)) for at in sides]:
            copy *= _gliding(gains, offset + np.arange(copy.shape[1]) * stft.hop, *span)
        mix = np.maximum(blur(spectrogram.marked.astype(float), 1), spectrogram.marked)
        return stft.inverse(mix * (copy - spectrogram.cells), length)

    return treat_cells(task, mark, copied)


def _gliding(gains: list[Floats], centres: Ints, start: int, stop: int) -> Floats:
    """Return a gain per cell that moves from the first of `gains` at `start` to the last at `stop`."""
    share = np.clip((centres - start) / (stop - start), 0, 1)
    return np.asarray(gains[0][:, None] ** (1 - share) * gains[-1][:, None] ** share, np.float32)
