"""Detects where a hum is present, since subtracting it elsewhere would add it."""

import numpy as np

from spectroedit.dsp.narrow_bands import MOST_THINNING, NarrowBands
from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.dsp.windows import blur, window_size
from spectroedit.model.arrays import Bools, Complexes, Floats, runs

_SKIRT_HZ = 2000  # how far the shorter window spreads a line
_SILENCE_SECONDS = 0.01
_GATE_SECONDS = (
    0.003,
    0.046,
)  # the short window resolves a missing pulse, and the long one harmonics from notes
_MOST_RATIO = 2.0  # nepers, in one bin
_LINE_BINS = 4
_LEAKAGE = 3e-5  # of a frame's strongest bin
_PRESUMED = 0.15  # of one line's clear evidence, in favour of the hum
_SWITCH_COST = 1.1  # in seconds of one line's clear evidence
_LOOSE_SECONDS = 3.0  # near the ends a switch is likelier, since marks are drawn too wide


def not_silent(signal: Floats, rate: float) -> Floats:
    """Return zero in digital silence, which holds no hum and must stay as it is. A single one means none."""
    zeros = runs(signal == 0)
    silences = zeros[zeros[:, 1] - zeros[:, 0] > _SILENCE_SECONDS * rate]
    heard = np.ones(len(signal) if len(silences) else 1, np.float32)
    for start, stop in silences:
        heard[start:stop] = 0
    return heard


def sounding(bands: NarrowBands, hertz: Floats, envelopes: Complexes) -> Floats:
    """Return the hum's presence at each sample, or a single one if it never stops."""
    # Frequencies above the highest line carry no evidence, so the signal is decimated.
    room = np.clip(bands.rate / 2 / (hertz.max() + _SKIRT_HZ), 1, MOST_THINNING)
    thinning, presence = 2 ** int(np.log2(room)), np.ones(1, np.float32)
    signal, hum = bands.thinned(thinning), bands.signal(hertz, envelopes, thinning)
    for seconds in _GATE_SECONDS:
        stft = Stft(window_size(seconds, bands.rate / thinning))
        if not (frames := _frames_with(hum, signal, stft, bands.rate / thinning)).all():
            centres = np.arange(len(frames)) * stft.hop * thinning
            gate = np.interp(np.arange(bands.length), centres, blur(frames * 1.0, 0.5))
            presence = np.minimum(presence, gate, dtype=np.float32)
    return presence


def _frames_with(hum: Floats, signal: Floats, stft: Stft, rate: float) -> Bools:
    cells = stft.forward(signal)
    before, after = (blur(np.square(np.abs(each)), 1) for each in (cells, cells - stft.forward(hum)))
    # What leaks into empty bins, or from the signal's cut ends, would count one line many times.
    floor = _LEAKAGE * (before + after).max(axis=0) + 1e-20
    ratios = np.clip(np.log((before + floor) / (after + floor)), -_MOST_RATIO, _MOST_RATIO)
    lines = ratios.sum(axis=0) / (_MOST_RATIO * _LINE_BINS)
    lines[: OVERLAP // 2] = lines[-OVERLAP // 2 :] = 0
    # A note may cancel one line for a moment, but not many at once.
    evidence = (lines + lines**3 + _PRESUMED) * (stft.hop / rate)
    times = stft.times(len(evidence), rate)
    costs = _SWITCH_COST * np.minimum(0.02 + np.minimum(times, times[::-1]) / _LOOSE_SECONDS, 1)
    # The best switch lies where the evidence changes sign, so only those places are tried.
    starts = np.r_[0, np.flatnonzero(np.diff(evidence > 0)) + 1]
    evidence, costs = np.add.reduceat(evidence, starts), costs[starts]
    odds = _carried(evidence, costs) + _carried(evidence[::-1], np.roll(costs, -1)[::-1])[::-1] - evidence
    return np.repeat(odds > 0, np.diff(starts, append=len(times)))


def _carried(evidence: Floats, costs: Floats) -> Floats:
    """Return the odds of the better of two states so far, where to switch has a cost."""
    odds, carried = 0.0, []
    for gain, cost in zip(evidence.tolist(), costs.tolist(), strict=True):
        odds = gain + (cost if odds > cost else -cost if odds < -cost else odds)
        carried.append(odds)
    return np.array(carried)
