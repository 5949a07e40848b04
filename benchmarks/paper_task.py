"""The experiment of "Janssen 2.0": each of eight clips loses five gaps of 1 to 6 STFT columns."""

from functools import cache

import numpy as np
import soundfile
from scipy.io import loadmat

import spectroedit
from benchmarks.data import data_folder
from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Bools, Complexes, Floats

STFT = Stft(2048)
REPORTED_DB = {
    "Janssen-TF-ADMM": (67.5, 57.5, 27.9, 17.5, 15.1, 12.1),
    "DPAI with context": (27.8, 22.8, 15.5, 11.6, 10.9, 9.5),
    "Gap-wise Janssen": (11.3, 10.3, 8.7, 7.5, 7.5, 6.6),
}


@cache
def clips() -> list[tuple[str, Floats, int]]:
    """Return the name, the samples and the rate of each clip."""
    paths = sorted((data_folder() / "paper" / "clips").glob("*.wav"))
    return [(path.stem, *soundfile.read(path)) for path in paths]


def lost_columns(gap: int, count: int) -> Bools:
    reliable = loadmat(data_folder() / "paper" / "masks" / f"spectrogram_mask{gap}.mat")[f"C{gap}"].ravel()
    return reliable[:count] == 0


def with_gaps(clip: Floats, gap: int) -> tuple[Complexes, Bools]:
    """Return the cells in single precision, as librosa gives them, with NaN in the lost columns."""
    cells = STFT.forward(clip).astype(np.complex64)
    lost = lost_columns(gap, cells.shape[1])
    cells[:, lost] = np.nan
    return cells, lost


def restored(clip: Floats, gap: int, method: str) -> Floats:
    return spectroedit.inpaint(*with_gaps(clip, gap), length=len(clip), method=method)
