"""Uses the intact channels of a recording as evidence for a gap in the others."""

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import moving_mean, window_size
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.limits import MAX_WITNESSES
from spectroedit.model.marks import channels_of
from spectroedit.model.task import Task
from spectroedit.processors.excerpt import Excerpt, read_excerpt

_SHORTEST_SECONDS = 0.002  # below this a channel's own past and future say more
_WINDOW_SECONDS = 0.0464
_CONTEXT_SECONDS = 0.25
_LEAST_FRAMES = 8
_WORTHWHILE = 0.5  # the share of the energy that may stay unexplained


def from_other_channels(task: Task, excerpt: Excerpt, span: Span) -> Floats:
    """Return the part of each marked channel that is a filtered copy of an intact one, or zeros."""
    explained = np.zeros(excerpt.samples.shape)
    witnesses = (
        _witnesses(task, excerpt, span) if span[1] - span[0] >= _SHORTEST_SECONDS * excerpt.rate else []
    )
    if not witnesses:
        return explained
    stft, length = Stft(window_size(_WINDOW_SECONDS, excerpt.rate)), excerpt.samples.shape[1]
    reach = round(_CONTEXT_SECONDS * excerpt.rate)
    unknown = excerpt.flags([span]) | excerpt.suspect | ~excerpt.flags([(span[0] - reach, span[1] + reach)])
    frames = (
        moving_mean(unknown.astype(float), stft.size).take(
            np.arange(length // stft.hop + 1) * stft.hop, mode="clip"
        )
        == 0
    )
    if frames.sum() < _LEAST_FRAMES:
        return explained
    for row, signal in enumerate(excerpt.samples):
        target = stft.forward(signal)[:, frames]
        least = _WORTHWHILE * np.sum(np.abs(target) ** 2)
        for witness in witnesses:
            cells = stft.forward(witness)
            cross = np.sum(target * cells[:, frames].conj(), axis=1)
            power = np.sum(np.abs(cells[:, frames]) ** 2, axis=1)
            # Averaging over bins keeps unrelated channels from seeming related through a steady partial.
            response = (moving_mean(cross.real, 9) + 1j * moving_mean(cross.imag, 9)) / (
                moving_mean(power, 9) + 1e-9 * power.max() + 1e-60
            )
            if (left := np.sum(np.abs(target - response[:, None] * cells[:, frames]) ** 2)) < least:
                least, explained[row] = left, stft.inverse(cells * response[:, None], length)
    return explained


def has_witness(task: Task, span: Span) -> bool:
    """Whether intact channels explain much of every marked one."""
    if len(channels_of(task.mark, task.audio.channels)) == task.audio.channels:
        return False
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * task.audio.rate))
    return bool(from_other_channels(task, excerpt, span).any(axis=1).all())


def _witnesses(task: Task, excerpt: Excerpt, span: Span) -> list[Floats]:
    """Return the unmarked channels, nearest first, unless they share the damage all the same."""
    count, start, stop = task.audio.channels, span[0] / excerpt.rate, span[1] / excerpt.rate
    marked = set(excerpt.channels)
    for other in task.neighbours + task.lost:
        if other.start <= stop + _WINDOW_SECONDS and other.end >= start - _WINDOW_SECONDS:
            marked.update(channels_of(other, count))
    channels = sorted(set(range(count)) - marked, key=lambda channel: abs(channel - excerpt.channels[0]))
    if not channels:
        return []
    block = task.audio.read(excerpt.offset, excerpt.offset + excerpt.samples.shape[1])
    return [block[:, channel].copy() for channel in channels[:MAX_WITNESSES]]
