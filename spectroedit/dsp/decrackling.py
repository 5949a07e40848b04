"""Removes many ticks at once: the soft solve, with one model for each short block."""

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.soft_solve import soft_solve
from spectroedit.dsp.stft import hann
from spectroedit.dsp.windows import moving_mean
from spectroedit.model.arrays import Floats

P = dict(block=.046, rounds=((48,), (256,), (256,)), keep=.1, env=5, gain=1., win=2, smooth=1., prune=0.)

def decrackle(observed: Floats, expected: Floats, smoothness: Floats, rate: int) -> Floats:
    signal, deviation = observed.copy(), expected
    block = round(P["block"] * rate)
    for (order,) in P["rounds"]:
        for start in range(0, len(signal), block):
            if deviation[start : start + block].any():
                lead = min(start, block * (P["win"] - 1) // 2 + order)
                around = slice(start - lead, start + block + block * (P["win"] - 1) // 2 + order)
                part = signal[around]
                own = np.zeros(len(part))
                own[lead : lead + block] = deviation[start : start + block]
                soft_solve(part, observed[around], own, smoothness[around] * P["smooth"], fit(part, min(order, len(part) // 4), hann(len(part))))
        removed = moving_mean((observed - signal) ** 2, P["env"]).clip(0)
        deviation = np.sqrt(P["gain"] * removed + P["keep"] * expected**2) * (expected > 0)
    return signal
