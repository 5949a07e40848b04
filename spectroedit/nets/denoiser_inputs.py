"""The denoiser's inputs: each cell, set against the quietest sound before and after it in its band.

Arrays are frames by bins or frames by bands, on the grid of `dsp.bands`. Each input depends only on the
`CONTEXT_FRAMES` round its cell, so a recording can be cut into blocks at any multiple of `GROUP_FRAMES`.
"""

from typing import TypeVar

import numpy as np
from scipy import ndimage

from spectroedit.dsp.bands import BANDS, band_power, to_bands
from spectroedit.model.arrays import Complexes, Floats
from spectroedit.nets.phase_inputs import PHASE_BINS, advances, steadiness, unit

Values = TypeVar("Values", Floats, Complexes)

INPUTS = 14
GROUP_FRAMES = 8  # that are averaged before a floor is taken
CONTEXT_FRAMES = 22 * GROUP_FRAMES  # 2 s on each side

_FAR_GROUPS = CONTEXT_FRAMES // GROUP_FRAMES - 1
_NEAR_FRAMES = 40
_SMOOTHING_FRAMES = 5
_HUM_BINS = 160
_LOG_UNIT = 4.0  # nepers of power; brings the inputs near unit size
_DYNAMIC_RANGE = np.float32(1e-7)  # of power, below the mean cell
_TINY = np.float32(1e-30)


def denoiser_inputs(cells: Complexes, seen: slice, sample: Floats | None = None) -> Floats:
    """Return the frames `seen` by bands by `INPUTS`. Scaling the audio and the sample does not change them.

    `sample` is the power of each band in a stretch of the noise alone. The count of frames must divide by
    `GROUP_FRAMES`.
    """
    power = band_power(cells)
    groups, group_of = _grouped(power), np.arange(seen.start, seen.stop) // GROUP_FRAMES
    mean = _around(groups)
    reference = mean.mean(axis=1, keepdims=True)[group_of] + _TINY

    def log_level(values: Floats) -> Floats:
        return np.asarray(np.log(values / reference + _DYNAMIC_RANGE) / _LOG_UNIT)

    first = max(seen.start - _NEAR_FRAMES - _SMOOTHING_FRAMES, 0)
    near = power[first : seen.stop + _NEAR_FRAMES + _SMOOTHING_FRAMES]
    smoothed = ndimage.convolve1d(near, np.full(_SMOOTHING_FRAMES, 1 / _SMOOTHING_FRAMES), axis=0)
    expectations = (
        *(each[seen.start - first : seen.stop - first] for each in _floors(smoothed, _NEAR_FRAMES)),
        *(each[group_of] for each in _floors(groups, _FAR_GROUPS)),
        np.exp(_around(np.log(groups + _TINY)))[group_of],
        mean[group_of],
    )
    inputs = np.zeros((INPUTS, len(group_of), BANDS), np.float32)
    level = log_level(power[seen])
    inputs[0] = level + 1
    for index, expected in enumerate(expectations, 1):
        inputs[index] = level - log_level(expected)
    inputs[7] = 2 * np.minimum(inputs[1], inputs[2]).mean(axis=1, keepdims=True)
    before = min(seen.start, 1)
    phasors = unit(cells[seen.start - before : seen.stop + 1, :PHASE_BINS])
    inputs[8:10] = to_bands(steadiness(phasors))[:, before : before + len(group_of)]
    # A machine's line turns by the same angle from frame to frame for seconds, and a note seldom does.
    advance = advances(unit(cells[:, :_HUM_BINS]))
    usual = _around(_grouped(advance))[group_of]
    inputs[10:12] = to_bands(np.array([np.abs(usual), (advance[seen] * usual.conj()).real]))
    if sample is not None:
        inputs[12], inputs[13] = level - log_level(sample), 1
    return np.asarray(inputs.clip(-5, 5, out=inputs).transpose(1, 2, 0))


def _grouped(values: Values) -> Values:
    return values.reshape(-1, GROUP_FRAMES, values.shape[1]).mean(axis=1)  # type: ignore[no-any-return]


def _around(groups: Values) -> Values:
    """A running sum would leave rounding errors of a loud passage in the quiet one after it."""
    count = 2 * _FAR_GROUPS + 1
    return ndimage.convolve1d(groups, np.full(count, 1 / count), axis=0)  # type: ignore[no-any-return]


def _floors(power: Floats, count: int) -> list[Floats]:
    """Return the least of the `count` rows up to each row, and of those from it on."""
    origins = (count - 1) // 2, -(count // 2)
    return [ndimage.minimum_filter1d(power, count, axis=0, origin=each) for each in origins]
