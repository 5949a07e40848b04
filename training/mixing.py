"""Mixes STFT cells, frames by bins, so that each prepared sound serves several examples at little cost."""

import numpy as np

from spectroedit.dsp.bands import BIN_HZ, band_power, stft_at, to_bands
from spectroedit.model.arrays import Bools, Complexes, Floats
from training.fitting import Batch
from training.programme import Generator
from training.rendering import RATE

STFT = stft_at(RATE)
HERTZ = STFT.frequencies(RATE)
PREPARED_SAMPLES = round(5.5 * RATE)


def cells_of(sound: Floats) -> Complexes:
    return np.ascontiguousarray(STFT.forward(sound.astype(np.float32)).T)


def energy_of(cells: Complexes) -> float:
    return float(np.vdot(cells, cells).real) + 1e-20


def random_band_limit(rng: Generator) -> Floats:
    """The gains of a lower sample rate or of a coder's low-pass, for some examples."""
    top = rng.choice([4000, 5500, 8000, 8000, 11_000, 16_000, 16_000, 19_000]) if rng.random() < 0.2 else 1e9
    return np.clip((top - HERTZ) / (10 * BIN_HZ), 0, 1).astype(np.float32)


def example(
    inputs: Floats, clean: Complexes, mixed: Complexes, during: Bools, *, present: bool, added_power: float
) -> Batch:
    """Return what the masking network's loss needs of one example."""
    clean_power = band_power(clean)
    scale = 1 / (clean_power.mean() + 1e-3 * added_power + 1e-20)
    return {
        "inputs": inputs,
        "mixed": band_power(mixed) * scale,
        "clean": clean_power * scale,
        "cross": to_bands((mixed * clean.conj()).real) * scale,
        "during": during.astype(np.float32),
        "present": np.array(present, np.float32),
    }


def stacked(examples: list[Batch]) -> Batch:
    return {part: np.array([each[part] for each in examples]) for part in examples[0]}
