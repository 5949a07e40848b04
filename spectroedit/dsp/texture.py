"""Gives a filled gap back the energy that prediction cannot supply.

The most likely signal fades towards the middle of a gap, first of all in its noisy parts. What is left
of it can be raised, and noise with the spectrum of the two edges can make up the difference.
"""

import numpy as np

from spectroedit.dsp.room_tone import channel_mixing, flat_noise, room_tone
from spectroedit.dsp.stft import Stft, frame_spectra
from spectroedit.dsp.windows import blur, faded, moving_mean, window_size
from spectroedit.model.arrays import Complexes, Floats

SHORTEST_SECONDS = 0.012  # in a shorter gap nothing has time to fade
_WINDOW_SECONDS = 0.0232
_EDGE_FRAMES = 2
_FADE_SECONDS = 0.003
# Noise in place of a loud partial is worse than a brief loss of it, so the share of the energy that
# may be invented grows with the gap, and is complete at this length.
_COMPLETE_SECONDS = 0.5
_ABOVE_EDGES = 4.0  # in power: the background is no louder than the two frames at an edge allow
_FLOOR_BINS = 9
# A held chord is a floor too, but it is predicted well, and only beats by less than this in power.
_SAGGED = (0.35, 0.6)
_TINY = 1e-30
_SUSTAIN_WINDOW_SECONDS = 0.032
# Of the sag in dB. A cell fades because its phase is in doubt, so raising it fully adds mostly error.
_SUSTAINED = 0.4
_MAX_SUSTAIN = 3.0  # in amplitude


def sustain(signals: Floats, start: int, stop: int, rate: float) -> None:
    """Raise the cells of a gap that have sagged below a line between its edges, alike in every channel."""
    stft = Stft(window_size(_SUSTAIN_WINDOW_SECONDS, rate))
    lead, length = stft.size + stft.hop, stop - start
    if start < lead or stop + lead + stft.hop > signals.shape[1] or length < SHORTEST_SECONDS * rate:
        return
    around = signals[:, start - lead : stop + lead + stft.hop]
    cells = [stft.forward(signal) for signal in around]
    power = blur(np.sum(np.abs(cells) ** 2, axis=0), 1) + _TINY
    centres = np.arange(power.shape[1]) * stft.hop - lead
    before = power[:, centres <= -stft.hop][:, -_EDGE_FRAMES:].mean(axis=1, keepdims=True)
    after = power[:, centres >= length + stft.hop][:, :_EDGE_FRAMES].mean(axis=1, keepdims=True)
    wanted = before * (after / before) ** np.clip(centres / length, 0, 1)
    gain = np.clip((wanted / blur(power, 1, axis=1)) ** (_SUSTAINED / 2), 1, _MAX_SUSTAIN)
    for signal, own in zip(signals, cells, strict=True):
        added = stft.inverse(own * (gain - 1), around.shape[1])[lead : lead + length]
        signal[start:stop] += added * faded(length, stft.hop)


def add_texture(signals: Floats, start: int, stop: int, rate: float, rng: np.random.Generator) -> None:
    """Add noise between `start` and `stop` of `signals`, channels by samples, as correlated as they are."""
    size = min(window_size(_WINDOW_SECONDS, rate), max(start, signals.shape[1] - stop) // 4 * 4)
    if size < 16:
        return
    stft = Stft(size)
    before, after = _edge_cells(signals[:, :start], stft, -1), _edge_cells(signals[:, stop:], stft, 0)
    before, after = (before if before.size else after), (after if after.size else before)
    first, last = max(start - size, 0), min(stop + size, signals.shape[1])
    mixing = channel_mixing(np.concatenate([before, after], axis=-1))
    sources = [flat_noise(stft, last - first, rng) for _ in range(mixing.shape[-1])]
    position = (first - start + np.arange(sources[0].shape[1]) * stft.hop) / (stop - start)
    inside = np.abs(position - 0.5) < 0.5 + stft.hop / (stop - start)
    weight = np.clip(position[inside], 0, 1).astype(np.float32)
    share = min(((stop - start) / rate / _COMPLETE_SECONDS) ** 2, 1)
    for channel, signal in enumerate(signals):
        left, right = (
            np.sqrt(np.mean(np.abs(edge[channel]) ** 2, 1, keepdims=True)) for edge in (before, after)
        )
        wanted = (left * (1 - weight) + right * weight) ** 2 * (1 + share) / 2
        present = np.abs(stft.forward(signal[first:last].astype(np.float32))[:, inside]) ** 2
        lacking = wanted * np.maximum(1 - blur(present, 1) / (blur(wanted, 1) + _TINY), 0)
        cells = np.zeros_like(sources[0])
        for index, source in enumerate(sources):
            cells[:, inside] += source[:, inside] * mixing[:, channel, index, None]
        # Nothing of the background can be predicted, so all of it is put back.
        sides = [
            np.abs(frame_spectra(side, size, stft.hop, stft.window)) ** 2
            for side in (signal[:start], signal[stop:])
            if len(side) >= size
        ]
        floor = np.minimum(
            room_tone(np.concatenate(sides)), blur(np.minimum(left, right)[:, 0] ** 2, 1) * _ABOVE_EDGES
        )
        kept = moving_mean(present, _FLOOR_BINS) / (floor[:, None] + _TINY)
        below = floor[:, None] * (1 - kept) * np.interp(kept, _SAGGED, (1, 0))
        cells[:, inside] *= np.sqrt(np.maximum(_capped(lacking, share * float(wanted.sum())), below))
        noise = stft.inverse(cells, last - first)[start - first : stop - first]
        signal[start:stop] += noise * faded(stop - start, round(_FADE_SECONDS * rate))


def _edge_cells(signals: Floats, stft: Stft, end: int) -> Complexes:
    """Return the frames at one `end`, 0 or -1, as channels by bins by frames."""
    if signals.shape[1] < stft.size:
        return np.empty(0, np.complex64)
    length = stft.size + min((signals.shape[1] - stft.size) // stft.hop, _EDGE_FRAMES - 1) * stft.hop
    cells = frame_spectra(
        signals[:, -length:] if end else signals[:, :length], stft.size, stft.hop, stft.window
    )
    return cells[:, :: end or 1].astype(np.complex64).transpose(0, 2, 1)


def _capped(powers: Floats, budget: float) -> Floats:
    """Lower the largest powers to one level, so that the sum is within `budget`."""
    if powers.sum() <= budget:
        return powers
    ordered = np.sort(powers, axis=None).astype(np.float64)
    sums = np.cumsum(ordered) + ordered * np.arange(len(ordered))[::-1]
    capped: Floats = np.minimum(powers, ordered[min(int(np.searchsorted(sums, budget)), len(ordered) - 1)])
    return capped
