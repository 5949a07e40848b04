"""The rotations that the quick preset's drawing is multiplied by.

From column to column a cell's phase turns by up to half a circle. The full network spends thousands of
steps learning that. Given the turning, a small one only has to draw slow envelopes.
"""

import numpy as np

from spectroedit.model.arrays import Complexes, Floats

_NEAR_COLUMNS = 1.5
_FAR_COLUMNS, _FAR_SHARE = 8.0, 1e-4  # a faint long tail, which reaches the middle of a long gap
_TRUSTED = 0.5


def bin_centres(first_bin: int, rows: int, columns: int, overlap: int) -> Complexes:
    """Return the turning of a sinusoid at the centre of each bin, as rows × columns."""
    turns = np.outer(first_bin + np.arange(rows), np.arange(columns)) / overlap
    centres: Complexes = np.exp(2j * np.pi * turns)
    return centres


def carriers(cells: Complexes, trust: Floats, first_bin: int, overlap: int) -> Complexes:
    """Return unit cells that turn as the nearest trusted ones of their row do: channels × rows × columns."""
    rows, columns = trust.shape
    centres = bin_centres(first_bin, rows, columns, overlap)
    slow = cells * trust / centres
    turns = slow[..., 1:] * slow[..., :-1].conj()
    distance = np.abs(np.arange(columns)[None] - np.arange(1, columns)[:, None])
    nearness = np.exp(-0.5 * (distance / _NEAR_COLUMNS) ** 2) + _FAR_SHARE * np.exp(-distance / _FAR_COLUMNS)
    nearby = turns @ nearness
    detuning = np.where(nearby == 0, 0, np.angle(nearby))
    turning: Complexes = centres * np.exp(1j * np.cumsum(detuning, axis=-1))
    return turning


def straight_envelopes(cells: Complexes, trust: Floats, overlap: int) -> Complexes:
    """Return a drawing that needs no network: the carriers times lines through the trusted cells."""
    carrier = carriers(cells, trust, 0, overlap)
    columns = np.arange(trust.shape[1])
    drawing: Complexes = np.zeros_like(carrier)
    for row, trusted in enumerate(trust > _TRUSTED):
        if trusted.any():
            envelopes = cells[:, row, trusted] / carrier[:, row, trusted]
            drawing[:, row] = [np.interp(columns, columns[trusted], envelope) for envelope in envelopes]
    drawing *= carrier
    return drawing
