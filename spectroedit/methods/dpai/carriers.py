"""The rotations that the quick preset's drawing is multiplied by.

From column to column a cell's phase turns by up to half a circle. The full network spends thousands of
steps learning that. Given the turning, a small one only has to draw slow envelopes.
"""

import numpy as np

from spectroedit.model.arrays import Complexes, Floats

_NEAR_COLUMNS = 1.5
_FAR_COLUMNS, _FAR_SHARE = 8.0, 1e-4  # a faint long tail, which reaches the middle of a long gap
_CENTRE_SHARE = 0.5
_TRUSTED = 0.5


def carriers(cells: Complexes, trust: Floats, first_bin: int, overlap: int) -> Complexes:
    """Return two carriers, each shaped like `cells`: channels × rows × columns.

    The first turns as the nearest trusted cells of its row do, which suits partials. The second turns at
    the frequency of the bin's centre, which suits noise.
    """
    rows, columns = trust.shape
    centre = 2 * np.pi / overlap * (first_bin + np.arange(rows))[:, None]
    turns = cells[..., 1:] * cells[..., :-1].conj() * trust[:, 1:] * trust[:, :-1] * np.exp(-1j * centre)
    distance = np.abs(np.arange(columns)[None] - np.arange(1, columns)[:, None])
    nearness = np.exp(-0.5 * (distance / _NEAR_COLUMNS) ** 2) + _FAR_SHARE * np.exp(-distance / _FAR_COLUMNS)
    nearby = turns @ nearness
    detuning = np.where(nearby == 0, 0, np.angle(nearby))
    steady = np.exp(1j * centre * np.arange(columns))
    following = steady * np.exp(1j * np.cumsum(detuning, axis=-1))
    return np.stack([following, np.broadcast_to(_CENTRE_SHARE * steady, following.shape)])


def straight_envelopes(cells: Complexes, trust: Floats, overlap: int) -> Complexes:
    """Return a drawing that needs no network: the first carrier times lines through the trusted cells."""
    carrier = carriers(cells, trust, 0, overlap)[0]
    columns = np.arange(trust.shape[1])
    drawing: Complexes = np.zeros_like(carrier)
    for row, trusted in enumerate(trust > _TRUSTED):
        if trusted.any():
            envelopes = cells[:, row, trusted] / carrier[:, row, trusted]
            drawing[:, row] = [np.interp(columns, columns[trusted], envelope) for envelope in envelopes]
    drawing *= carrier
    return drawing
