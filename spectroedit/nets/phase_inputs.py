"""What phase tells the masking networks: a partial's is steady along time, and a click's along frequency."""

import numpy as np

from spectroedit.model.arrays import Complexes, Floats

PHASE_BINS = 512  # above 11 kHz the bands are too wide for phase to tell anything


def unit(cells: Complexes) -> Complexes:
    return np.asarray(cells * (1 / (np.abs(cells) + np.float32(1e-30))))


def advances(phasors: Complexes) -> Complexes:
    """Return each cell's turn since the frame before. Arrays are frames by bins."""
    advance = np.zeros_like(phasors)
    advance[1:] = phasors[1:] * phasors[:-1].conj()
    return advance


def steadiness(phasors: Complexes) -> Floats:
    """Return the cosine of the second difference of phase, along time and along frequency."""
    advance, slope = advances(phasors), phasors[:, 1:] * phasors[:, :-1].conj()
    cosines = np.zeros((2, *phasors.shape), np.float32)
    cosines[0, :-1] = (advance[1:] * advance[:-1].conj()).real
    cosines[1, :, 1:-1] = (slope[:, 1:] * slope[:, :-1].conj()).real
    return cosines
