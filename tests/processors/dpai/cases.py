"""Small problems that a few steps can solve."""

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.model.task import LostCells
from spectroedit.processors import dpai, make_settings
from spectroedit.processors.dpai.problems import lost_spectrogram
from spectroedit.processors.dpai.tiling import tiles

STFT = Stft(64)
LENGTH = 40 * STFT.hop


def chord(length, rate=8000):
    times = np.arange(length) / rate
    return sum(0.2 / n * np.sin(2 * np.pi * 310 * n * times + n) for n in (1, 2, 3))


def settings(**options):
    return make_settings(**{"method": "dpai", "device": "cpu", "iterations": 3, **options})


def lost(where=np.s_[:, 18:20], junk=0, signal=None, **options):
    cells = STFT.forward(chord(LENGTH) if signal is None else signal)
    missing = np.zeros(cells.shape, bool)
    missing[where] = True
    return LostCells(np.where(missing, junk, cells), missing, LENGTH, settings(**options))


def inpainted(problem):
    return list(dpai.inpaint(problem))[-1].signal


def tile_for(preset):
    return next(tiles(lost_spectrogram(lost(), preset), preset))
