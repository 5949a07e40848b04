"""A cell mask keeps its STFT."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from spectroedit.dsp.stft import Stft
from spectroedit.formats.marks import read_mask_file, write_marks
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from spectroedit.processors.cell_grid import CellGrid

AUDIO = ArrayAudio(np.zeros(79_716), 16_000)


@pytest.mark.parametrize("suffix", [".npy", ".mat"])
@pytest.mark.parametrize("stft", [Stft(2048, 8, "blackman"), Stft(512, 2, "sine"), Stft(1024)], ids=str)
@pytest.mark.parametrize("mark", [Mark(1, 1.1), Mark(1, 1.1, 300, 900)], ids=["columns", "cells"])
def test_a_mask_names_its_stft(tmp_path, suffix, stft, mark):
    write_marks(path := tmp_path / f"a{suffix}", [mark], AUDIO, stft=stft)
    mask, grid = read_mask_file(path, AUDIO), CellGrid(stft, AUDIO.rate, AUDIO.frames)
    assert (mask.stft, mask.is_recorded) == (stft, True)
    assert np.array_equal(grid.lost(mask.marks), grid.lost([mark]))
    with pytest.raises(InputError, match="made for 16000 Hz, but the recording has 8000"):
        read_mask_file(path, ArrayAudio(np.zeros(AUDIO.frames), 8_000))
    with pytest.raises(InputError, match=f"made for a window of {stft.size}, not 256"):
        read_mask_file(path, AUDIO, window=256)


@pytest.mark.parametrize(
    ("shape", "usual", "stft"),
    [
        ((312,), Stft(2048), Stft(1024)),
        ((312,), Stft(2048, 8, "sine"), Stft(2048, 8, "sine")),
        ((1025, 312), Stft(2048), Stft(2048, 8)),
    ],
)
def test_the_stft_of_a_bare_mask_is_inferred(tmp_path, shape, usual, stft):
    np.save(tmp_path / "a.npy", np.ones(shape))
    mask = read_mask_file(tmp_path / "a.npy", AUDIO, usual=usual)
    assert (mask.stft, mask.is_recorded) == (stft, False)


@pytest.mark.parametrize(("name", "variable"), [("spectrogram_mask6", "C6"), ("mine", "C4")])
def test_a_mat_file_has_the_column_that_the_authors_script_reads(tmp_path, name, variable):
    write_marks(tmp_path / f"{name}.mat", [Mark(9.5 * 0.032, 13.5 * 0.032)], AUDIO)
    saved = loadmat(tmp_path / f"{name}.mat")
    assert saved[variable].shape == (156, 1)
    assert np.flatnonzero(saved[variable] == 0).tolist() == [10, 11, 12, 13]
    facts = [saved[name].item() for name in ("window_length", "hop", "window_shape", "sample_rate")]
    assert facts == [2048, 512, "hann", 16_000]


@pytest.mark.parametrize(
    "odd", [{"hop": 0}, {"hop": 500}, {"hop": [1, 2]}, {"window_shape": "kaiser"}, {"sample_rate": "x"}]
)
def test_an_stft_that_cannot_be_used_is_refused(tmp_path, odd):
    record = {"window_length": 2048, "hop": 512, "window_shape": "hann", "sample_rate": 16_000}
    savemat(tmp_path / "a.mat", {"mask": np.ones(156), **record, **odd})
    with pytest.raises(InputError, match="not one that can be used"):
        read_mask_file(tmp_path / "a.mat", AUDIO)


def test_a_mat_file_of_version_7_3_is_met_with_the_way_to_save_it_again(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF")
    with pytest.raises(InputError, match=r"version 7\.3; save it again in MATLAB, with .*'-v7'"):
        read_mask_file(tmp_path / "a.mat", AUDIO)
