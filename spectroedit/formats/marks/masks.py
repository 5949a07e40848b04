"""Cell masks as the paper stores them: 1 for a reliable STFT column or cell, and 0 for a lost one."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.formats.marks.array_files import MASK_VARIABLE, Array, read_mat, read_npy
from spectroedit.formats.marks.reading import TOO_MANY_MARKS
from spectroedit.formats.marks.writing import Written
from spectroedit.formats.source import UnreadableError
from spectroedit.model.arrays import Bools, runs
from spectroedit.model.audio import Audio
from spectroedit.model.boxes import from_cells, split_in_time
from spectroedit.model.limits import MAX_MARK_FILE_BYTES, MAX_MARK_ROWS, MAX_MARKS
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import LOSS_OVERLAP, LOSS_SHAPE
from spectroedit.processors.cell_grid import CellGrid, describe_stft

_WINDOWS = tuple(2**power for power in range(5, 17))
_SPARE_COLUMNS = 1  # toolboxes differ by this in how they count the last frames
_HEADER_ROOM = 2**10
_RECORD = np.dtype(
    [("window_length", "<i8"), ("hop", "<i8"), ("window_shape", "<U8"), ("sample_rate", "<i8")]
)


@dataclass(frozen=True)
class Mask:
    marks: list[Mark]
    stft: Stft
    is_recorded: bool  # the file names its STFT; otherwise that is inferred from its size


def read_mask(content: bytes, audio: Audio, window: int | None, usual: Stft, *, matlab: bool) -> Mask:
    """Where the file does not name its STFT, and several fit its size, the `usual` one goes first."""
    variables = read_mat(content) if matlab else read_npy(content)
    mask = np.atleast_1d(_pick(variables).squeeze())
    if mask.ndim > 2 or not mask.size:
        raise UnreadableError(f"its array is {_size(mask)}; save one value per column, or bins by columns")
    if not _is_binary(mask):
        raise UnreadableError("it holds values other than 1 for reliable and 0 for lost; round them")
    recorded = _recorded_stft(variables, audio, window)
    grid, cells = _fit(mask, audio, [recorded] if recorded else list(_likely_stfts(mask, window, usual)))
    lost = cells[:, : grid.columns] == 0
    if len(runs(lost.any(axis=0))) > MAX_MARKS:
        raise UnreadableError(TOO_MANY_MARKS)
    if _count_boxes(lost) > MAX_MARK_ROWS:
        raise UnreadableError(
            f"its lost cells form over {MAX_MARK_ROWS:,} patches, which is the limit; split it"
        )
    bin_edges = np.r_[np.arange(len(lost)), grid.bins].astype(float)
    blocks = from_cells(lost, np.arange(lost.shape[1] + 1.0), bin_edges).astype(int)
    return Mask([shaped(boxes) for boxes in split_in_time(grid.boxes(blocks))], grid.stft, bool(recorded))


def _pick(variables: dict[str, Array]) -> Array:
    variables = {name: array for name, array in variables.items() if array.dtype.kind in "biuf"}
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


def _recorded_stft(variables: dict[str, Array], audio: Audio, window: int | None) -> Stft | None:
    if not all(name in variables for name in _RECORD.names or ()):
        return None
    try:
        size, hop, shape, rate = (variables[name].item() for name in _RECORD.names or ())
        is_known = size >= _WINDOWS[0] and size / hop in LOSS_OVERLAP.choices and shape in LOSS_SHAPE.choices
        is_known = is_known and hop % 1 == 0 and size <= _WINDOWS[-1] and rate > 0
    except (ValueError, TypeError, ZeroDivisionError):
        is_known = False
    if not is_known:
        raise UnreadableError(
            f"its STFT is not one that can be used: a window of {_WINDOWS[0]} to {_WINDOWS[-1]} samples, a "
            f"hop of 1/2, 1/4, 1/8 or 1/16 of it, and one of the shapes {', '.join(LOSS_SHAPE.choices)}"
        )
    if rate != audio.rate:
        raise UnreadableError(
            f"it was made for {rate:g} Hz, but the recording has {audio.rate} Hz; "
            "check that they belong together"
        )
    if window and window != size:
        raise UnreadableError(f"it was made for a window of {size:g}, not {window}; leave the window out")
    return Stft(int(size), int(size / hop), shape)


def _likely_stfts(mask: Array, window: int | None, usual: Stft) -> Iterator[Stft]:
    """The columns tell the hop. Only a mask per cell also tells the window."""
    if window and (window < _WINDOWS[0] or window % OVERLAP):
        raise UnreadableError(f"the window is {window}; give a multiple of {OVERLAP}, at least {_WINDOWS[0]}")
    if not window:
        yield usual
    for overlap in dict.fromkeys((OVERLAP, *LOSS_OVERLAP.choices)) if mask.ndim == 2 else [OVERLAP]:
        yield from (Stft(size, overlap) for size in ([window] if window else _WINDOWS) if size % overlap == 0)


def _size(mask: Array) -> str:
    return " × ".join(map(str, mask.shape))


def _fit(mask: Array, audio: Audio, stfts: list[Stft]) -> tuple[CellGrid, Array]:
    """Return the first grid that fits, and the mask as one row or all bins, by columns."""
    grids = [CellGrid(stft, audio.rate, audio.frames) for stft in stfts]
    for grid in grids:
        for cells in [mask[None]] if mask.ndim == 1 else [mask, mask.T]:
            if len(cells) in (1, grid.bins) and abs(cells.shape[1] - grid.columns) <= _SPARE_COLUMNS:
                return grid, cells
    raise UnreadableError(
        f"its array is {_size(mask)}, but with {describe_stft(stfts[0])} the recording has "
        f"{grids[0].bins} bins and {grids[0].columns} columns; check that they belong together"
    )


def _count_boxes(lost: Bools) -> int:
    new = np.r_[True, (lost[:, 1:] != lost[:, :-1]).any(axis=0)]
    distinct = lost[:, new]
    return int(np.count_nonzero(distinct[0]) + np.count_nonzero(distinct[1:] > distinct[:-1]))


def mask_file(
    marks: Sequence[Mark], audio: Audio, stft: Stft, per_column: bool | None, path: Path, *, matlab: bool
) -> Written:
    grid = CellGrid(stft, audio.rate, audio.frames)
    boxes = np.concatenate([np.empty((0, 4)), *(mark.boxes for mark in marks)])
    blocks, warnings = grid.blocks(boxes), []
    full_band = bool(np.all(blocks[:, 3] - blocks[:, 2] == grid.bins))
    if per_column or (per_column is None and full_band):
        reliable = np.ones(grid.columns, bool)
        for first, stop in blocks[:, :2].tolist():
            reliable[first:stop] = False
        if not full_band:
            warnings.append("A mask per column has no frequencies, so every mark now spans the full band.")
    elif grid.columns * grid.bins > MAX_MARK_FILE_BYTES - _HEADER_ROOM:
        raise UnreadableError(
            f"a mask per cell would be over {MAX_MARK_FILE_BYTES >> 20} MiB; save it per column or as CSV"
        )
    else:
        reliable = ~grid.lost(marks)
    if any(mark.channels and len(mark.channels) < audio.channels for mark in marks):
        warnings.append("A mask has no channels, so every mark now covers all; CSV keeps them.")
    if any(mark.label for mark in marks):
        warnings.append("A mask has no labels; CSV keeps them.")
    file = io.BytesIO()
    if matlab:
        from scipy.io import savemat  # slow to import

        facts = float(stft.size), float(stft.hop), stft.shape, float(audio.rate)
        variables = dict.fromkeys((MASK_VARIABLE, _authors_name(path, reliable)), reliable)
        record = dict(zip(_RECORD.names or (), facts, strict=True))
        savemat(file, {**variables, **record}, do_compression=True, oned_as="column")
    else:
        np.save(file, reliable.view(np.uint8))
        np.save(file, np.array((stft.size, stft.hop, stft.shape, audio.rate), _RECORD))
    return file.getvalue(), warnings


def _authors_name(path: Path, reliable: Bools) -> str:
    """The authors' script takes C4 from spectrogram_mask4.mat, whose gaps are 4 columns long."""
    if number := re.search(r"[0-9]{1,9}$", path.stem):
        return f"C{int(number[0])}"
    gaps = runs(np.asarray(~np.atleast_2d(reliable).all(axis=0)))
    return f"C{(gaps[:, 1] - gaps[:, 0]).max(initial=0)}"
