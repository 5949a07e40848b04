"""Removes many ticks at once: the soft solve, with one model for each short block."""

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.soft_solve import soft_solve
from spectroedit.dsp.stft import hann
from spectroedit.dsp.windows import moving_mean
from spectroedit.model.arrays import Floats

P = dict(block=.046, rounds=(64, 256), keep=.1, env=5, gain=1., win=2, smooth=1., prune=0., most=128, res=0, cap=1., grow=0)

def decrackle(observed: Floats, expected: Floats, smoothness: Floats, rate: int) -> Floats:
    signal, deviation = observed.copy(), expected.copy()
    block = round(P["block"] * rate)
    for index, order in enumerate(P["rounds"]):
        for start in range(0, len(signal), block):
            if deviation[start : start + block].any():
                lead = min(start, block * (P["win"] - 1) // 2 + order)
                around = slice(start - lead, start + block + block * (P["win"] - 1) // 2 + order)
                part = signal[around]
                own = np.zeros(len(part))
                own[lead : lead + block] = deviation[start : start + block]
                model = fit(part, min(order, len(part) // 4), hann(len(part)))
                if index == 0 and P["res"]:
                    f, b = model.forward_error(part), model.backward_error(part)
                    e = np.minimum(moving_mean(f**2, 9), moving_mean(b**2, 9))
                    ex = np.sqrt(3 * (e - P["res"] * 2.2 * np.median(f**2)).clip(0))
                    own = np.where(own > 0, np.minimum(ex, own * P["cap"]) if P["cap"] else ex, 0) if P["cap"] >= 0 else own * (ex > 0)
                own[own < P["prune"] * np.sqrt(model.variance / model.precision[0])] = 0
                soft_solve(part, observed[around], own, smoothness[around] * P["smooth"], model, P["most"])
        removed = moving_mean((observed - signal) ** 2, P["env"]).clip(0) * (moving_mean((observed != signal) * 1., P["env"]) > 0.01)
        deviation = np.sqrt(P["gain"] * removed + P["keep"] * expected**2 * ((removed > 0) | P["grow"])) * (expected > 0)
    return signal
