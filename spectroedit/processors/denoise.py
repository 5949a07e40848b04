"""Denoise: a network follows a background noise through speech or music, and its gains take it out.

No cell falls by more than the reduction, so what stays in a pause is the same background, only quieter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spectroedit.dsp.bands import CENTRES_HZ, WIDTHS, stft_at, to_bins
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.noise_floor import Noise
from spectroedit.dsp.windows import blur
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.marks import channels_of
from spectroedit.model.task import Iterate, Profile, Task
from spectroedit.processors import reduction_db
from spectroedit.processors.noise_sample import sampled_noises
from spectroedit.processors.stretches import mark_fades, marked_part, read_rows, removed
from spectroedit.reader.background import WINDOW_FRAMES, Background, read_background

_PRESENCE = (0.8, 0.95)  # the chances of a noise from which some of it is taken, and all
_PAUSE_SHARE = 0.07  # of a frame's power; with so little programme, its gains are halved
_SAMPLE_MARGIN = 2.0  # times its power, up to which a cell is explained by the sample
_LINKED = 0.5  # the coherence from which two channels are one image


@dataclass(frozen=True, eq=False)
class NoiseProfile(Profile):
    samples: tuple[Noise | None, ...]  # of each marked channel, where the user gave one

    block_seconds: ClassVar[float] = 30.0  # each block also reads about 8 s round it

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rows, channels = read_rows(task, span), channels_of(task.mark, task.audio.channels)
        for first in range(0, len(channels), 2):
            pair = slice(first, first + 2)
            rows[pair] -= _noises(task, span, channels[pair], self.samples[pair]) * mark_fades(task, span)
        yield removed(task, span, rows, "background")


def analyse(task: Task) -> NoiseProfile:
    """The noise may change at any moment, so only a sample of it is learnt beforehand."""
    return NoiseProfile(sampled_noises(task) or (None,) * len(channels_of(task.mark, task.audio.channels)))


def _noises(task: Task, span: Span, channels: Sequence[int], samples: Sequence[Noise | None]) -> Floats:
    """Return what to subtract from one or two channels, as channels by frames."""
    rate, stft = task.audio.rate, stft_at(task.audio.rate)
    scale = (stft.window @ stft.window) * (rate / 2 > CENTRES_HZ)
    floors = [(each.density(CENTRES_HZ) * scale).astype(np.float32) if each else None for each in samples]
    parts = [
        read_background(task.audio, channel, span, floor)
        for channel, floor in zip(channels, floors, strict=True)
    ]
    is_told = bool(task.settings.treat_as) or any(samples)
    shares = [_share(part, floor, is_told=is_told) for part, floor in zip(parts, floors, strict=True)]
    start, most = (
        parts[0].first * stft.hop,
        np.float32(1 - 10 ** (-reduction_db(task.settings, "background") / 20)),
    )
    noises, where = np.zeros((len(parts), span[1] - span[0]), np.float32), marked_part(task, start)
    for noise, part, share in zip(noises, parts, _linked(parts, shares), strict=True):
        if share.any():
            cells = part.cells.T
            cells *= to_bins(np.minimum(share, most), len(cells)).T
            if where:
                cells *= where(stft.times(cells.shape[1], rate), stft.frequencies(rate))
            noise[:] = stft.inverse(cells, span[1] - start)[span[0] - start :]
    return noises


def _share(part: Background, floor: Floats | None, *, is_told: bool) -> Floats:
    """Return how much of each cell is noise. Where the network hears none, the sound stays as it is."""
    believed = np.interp(np.maximum(part.presence, is_told), _PRESENCE, (0, 1)).astype(np.float32)
    return (1 - _evened(part, floor)) * np.repeat(believed, WINDOW_FRAMES)[:, None]


def _evened(part: Background, floor: Floats | None) -> Floats:
    """Return the gains, lowered in frames with next to no programme. Their flicker would be heard there."""
    power = part.power + np.float32(TINY)
    estimates = [part.gains]
    if floor is not None:
        estimates.append((1 - _SAMPLE_MARGIN * floor / blur(power, 1, axis=1)).clip(0))
    programme = np.min([(gains**2 * power) @ WIDTHS for gains in estimates], axis=0) / (power @ WIDTHS)
    # Frames are smoothed within their window alone, so that the result does not depend on the blocks.
    programme = blur(programme.reshape(-1, WINDOW_FRAMES), 2, axis=1).reshape(-1, 1)
    return np.asarray(part.gains * (1 + _PAUSE_SHARE) * programme / (programme + _PAUSE_SHARE), np.float32)


def _linked(parts: Sequence[Background], shares: list[Floats]) -> list[Floats]:
    """The sides of a stereo image get the same gains, so that it stays put. Separate microphones do not."""
    if len(parts) == 1:
        return shares
    coherence = np.array([_coherence(parts, first) for first in range(0, len(shares[0]), WINDOW_FRAMES)])
    link = np.repeat(np.minimum(coherence / _LINKED, 1), WINDOW_FRAMES)[:, None].astype(np.float32)
    powers = [part.power + np.float32(TINY) for part in parts]
    common = np.average(shares, axis=0, weights=powers).astype(np.float32)
    return [share + link * (common - share) for share in shares]


def _coherence(parts: Sequence[Background], first: int) -> float:
    """Return how alike the programme of two channels is, from 0 to 1, in the window at frame `first`."""
    window = slice(first, first + WINDOW_FRAMES)
    left, right = (part.cells[window] * to_bins(part.gains[window], part.cells.shape[1]) for part in parts)
    cross = np.abs(np.sum(left * right.conj(), axis=0)).astype(float)
    both = np.sqrt(
        np.prod([np.sum(np.abs(each) ** 2, axis=0) for each in (left, right)], axis=0, dtype=float)
    )
    return float(np.sum(cross**2 / (both + TINY)) / (both.sum() + TINY))
