"""The paper's problem from end to end: lost STFT cells in, a signal out."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.engine.solving import single_threaded_blas
from spectroedit.model.arrays import Bools, Complexes, Floats
from spectroedit.model.errors import InputError
from spectroedit.model.settings import Settings
from spectroedit.model.task import LostCells
from spectroedit.processors import METHODS, find_processor

_SMALLEST_WINDOW = 16


def inpaint(stft: ArrayLike, missing: ArrayLike, *, length: int | None, settings: Settings) -> Floats:
    """Return the float64 signal of `stft`, bins by frames, whose `missing` cells are never read."""
    method = find_processor(settings.method)
    if not method.inpaints:
        able = ", ".join(name for name, other in METHODS.items() if other.inpaints)
        raise InputError(f"The method {method.name!r} repairs recordings only; choose from {able}.")
    cells = _checked_cells(stft)
    lost = _checked_mask(missing, cells.shape)
    cells = np.where(lost, 0, cells)
    if not np.isfinite(cells).all():
        raise InputError(
            "The STFT holds NaN or infinity in cells that are not missing; mark those as missing."
        )
    transform = Stft(2 * (len(cells) - 1), settings.loss_overlap, settings.loss_shape)
    if length is None:
        length = (cells.shape[1] - 1) * transform.hop
    if not isinstance(length, int | np.integer) or length < 1:
        raise InputError(f"The length is {length!r}; it must be a whole number of samples, 1 or more.")
    if lost.all():
        raise InputError("Every cell is missing, so there is nothing to go on; True must mean lost.")
    # As in librosa, a length that disagrees with the frames crops or pads the signal.
    covered = int(np.clip(length, (cells.shape[1] - 1) * transform.hop, cells.shape[1] * transform.hop - 1))
    if lost.any():
        module = method.load()
        with single_threaded_blas(method):
            signal = deque(module.inpaint(LostCells(cells, lost, covered, settings)), maxlen=1)[0].signal
    else:
        signal = transform.inverse(cells.astype(np.complex128), covered)
    return np.pad(np.asarray(signal[:length], np.float64), (0, max(length - covered, 0)))


def _checked_cells(stft: ArrayLike) -> Complexes:
    cells = np.asarray(stft)
    if cells.ndim != 2 or not np.iscomplexobj(cells) or not cells.size:
        raise InputError(
            f"The STFT is {cells.dtype} of shape {cells.shape}; it must be complex, bins by frames, "
            "for one channel."
        )
    size = 2 * (len(cells) - 1)
    if size < _SMALLEST_WINDOW or size % OVERLAP:
        raise InputError(
            f"The STFT has {len(cells)} bins; it must be bins by frames, from a window of at least "
            f"{_SMALLEST_WINDOW} samples that is a multiple of {OVERLAP}."
        )
    return cells


def _checked_mask(missing: ArrayLike, shape: tuple[int, ...]) -> Bools:
    mask = np.asarray(missing)
    if mask.dtype != bool:
        # The paper's mask files hold 1 for reliable, so numbers could mean either.
        raise InputError(f"The mask is {mask.dtype}; it must be boolean, and True where a cell is lost.")
    bins, frames = shape
    # The paper's masks have one column more than their clips.
    if mask.shape[:-1] not in ((), (1,), (bins,)) or mask.shape[-1:] not in ((frames,), (frames + 1,)):
        raise InputError(
            f"The mask has shape {mask.shape}; it must be ({frames},) for frames or {shape} for cells."
        )
    return np.broadcast_to(mask[..., :frames], shape).copy()
