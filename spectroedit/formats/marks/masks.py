"""Cell masks as the paper stores them: 1 for a reliable STFT column or cell, and 0 for a lost one."""

import io
import math
from collections.abc import Sequence

import numpy as np

from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.formats.marks.array_files import MASK_VARIABLE, Array, read_mat, read_npy
from spectroedit.formats.marks.reading import TOO_MANY_MARKS
from spectroedit.formats.marks.writing import Written
from spectroedit.formats.source import UnreadableError
from spectroedit.model.arrays import Bools, runs
from spectroedit.model.audio import Audio
from spectroedit.model.boxes import from_cells, split_in_time, to_cells
from spectroedit.model.limits import MAX_MARK_FILE_BYTES, MAX_MARK_ROWS, MAX_MARKS
from spectroedit.model.marks import Mark, shaped

PAPER_WINDOW = 2048

_WINDOWS = tuple(2**power for power in range(5, 17))
_SPARE_COLUMNS = 1  # toolboxes differ by this in how they count the last frames
_HEADER_ROOM = 2**10


def read_mask(content: bytes, audio: Audio, window: int | None, *, matlab: bool) -> list[Mark]:
    mask = np.atleast_1d((_pick(read_mat(content)) if matlab else read_npy(content)).squeeze())
    if mask.ndim > 2 or not mask.size:
        raise UnreadableError(f"its array is {_size(mask)}; save one value per column, or bins by columns")
    if not _is_binary(mask):
        raise UnreadableError("it holds values other than 1 for reliable and 0 for lost; round them")
    stft, cells = _fit(mask, audio, window)
    lost = cells[:, : _columns(audio, stft)] == 0
    if len(runs(lost.any(axis=0))) > MAX_MARKS:
        raise UnreadableError(TOO_MANY_MARKS)
    if _count_boxes(lost) > MAX_MARK_ROWS:
        raise UnreadableError(
            f"its lost cells form over {MAX_MARK_ROWS:,} patches, which is the limit; split it"
        )
    time_edges = (np.arange(lost.shape[1] + 1) - 0.5) * stft.hop / audio.rate
    frequency_edges = (np.arange(len(lost) + 1) - 0.5) * audio.rate / stft.size
    frequency_edges[-1] = math.inf
    return [shaped(boxes) for boxes in split_in_time(from_cells(lost, time_edges, frequency_edges))]


def _pick(variables: dict[str, Array]) -> Array:
    if MASK_VARIABLE in variables:
        return variables[MASK_VARIABLE]
    arrays = [array for array in variables.values() if array.size > 1]
    candidates = arrays if len(arrays) == 1 else [array for array in arrays if _is_binary(array)]
    if len(candidates) != 1:
        count = len(candidates) or "no"
        raise UnreadableError(
            f"it has {count} full arrays of ones and zeros; save one, called {MASK_VARIABLE}"
        )
    return candidates[0]


def _is_binary(array: Array) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(np.count_nonzero(array == 0) + np.count_nonzero(array == 1) == array.size)


def _stft(window: int) -> Stft:
    if window < _WINDOWS[0] or window % OVERLAP:
        raise UnreadableError(f"the window is {window}; give a multiple of {OVERLAP}, at least {_WINDOWS[0]}")
    return Stft(window)


def _columns(audio: Audio, stft: Stft) -> int:
    return 1 + audio.frames // stft.hop


def _size(mask: Array) -> str:
    return " × ".join(map(str, mask.shape))


def _fit(mask: Array, audio: Audio, window: int | None) -> tuple[Stft, Array]:
    """Return the STFT that the mask was made for, and the mask as one row or all bins, by columns."""
    usual = _stft(window or PAPER_WINDOW)
    for stft in [usual] if window else [usual, *map(Stft, _WINDOWS)]:
        for cells in [mask[None]] if mask.ndim == 1 else [mask, mask.T]:
            spare = cells.shape[1] - _columns(audio, stft)
            if len(cells) in (1, stft.size // 2 + 1) and abs(spare) <= _SPARE_COLUMNS:
                return stft, cells
    raise UnreadableError(
        f"its array is {_size(mask)}, but with a window of {usual.size} the recording has "
        f"{usual.size // 2 + 1} bins and {_columns(audio, usual)} columns; check that they belong together"
    )


def _count_boxes(lost: Bools) -> int:
    new = np.r_[True, (lost[:, 1:] != lost[:, :-1]).any(axis=0)]
    distinct = lost[:, new]
    return int(np.count_nonzero(distinct[0]) + np.count_nonzero(distinct[1:] > distinct[:-1]))


def mask_file(
    marks: Sequence[Mark], audio: Audio, window: int, per_column: bool | None, *, matlab: bool
) -> Written:
    stft = _stft(window)
    times, frequencies = stft.times(_columns(audio, stft), audio.rate), stft.frequencies(audio.rate)
    boxes = np.concatenate([np.empty((0, 4)), *(mark.boxes for mark in marks)])
    boxes[:, :2] = np.minimum(boxes[:, :2], times[-1])  # the last samples lie past the last column's centre
    full_band = bool(np.all((boxes[:, 2] == 0) & (boxes[:, 3] >= frequencies[-1])))
    warnings = []
    if per_column or (per_column is None and full_band):
        boxes[:, 2:] = 0, math.inf
        reliable = ~to_cells(boxes, times, frequencies[:1])[0]
        if not full_band:
            warnings.append("A mask per column has no frequencies, so every mark now spans the full band.")
    elif len(times) * len(frequencies) > MAX_MARK_FILE_BYTES - _HEADER_ROOM:
        raise UnreadableError(
            f"a mask per cell would be over {MAX_MARK_FILE_BYTES >> 20} MiB; save it per column or as CSV"
        )
    else:
        reliable = ~to_cells(boxes, times, frequencies)
    if any(mark.channels and len(mark.channels) < audio.channels for mark in marks):
        warnings.append("A mask has no channels, so every mark now covers all; CSV keeps them.")
    if any(mark.label for mark in marks):
        warnings.append("A mask has no labels; CSV keeps them.")
    file = io.BytesIO()
    if matlab:
        from scipy.io import savemat  # slow to import

        savemat(file, {MASK_VARIABLE: reliable}, do_compression=True, oned_as="column")
    else:
        np.save(file, reliable.view(np.uint8))
    return file.getvalue(), warnings
