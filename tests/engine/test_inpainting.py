import numpy as np
import pytest

from spectroedit.dsp.metrics import snr
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.texture import sustain
from spectroedit.engine.inpainting import inpaint
from spectroedit.model.errors import InputError
from spectroedit.model.settings import Settings
from spectroedit.processors import make_settings
from tests.processors.support import chord

CLIP, STFT = chord(1, 16_000), Stft(512)
CELLS = STFT.forward(CLIP)


def columns(first, count):
    return np.isin(np.arange(CELLS.shape[1]), range(first, first + count))


def score(missing, cells=CELLS, method="janssen-tf", **settings):
    holed = np.where(missing, np.nan, cells)
    return snr(
        CLIP, inpaint(holed, missing, length=len(CLIP), settings=make_settings(method=method, **settings))
    )


@pytest.mark.parametrize(("count", "least"), [(0, 250), (1, 250), (2, 250), (3, 70), (6, 45)])
def test_lost_columns_are_exact_as_far_as_the_frames_overlap(count, least):
    assert score(columns(60, count)) > least


@pytest.mark.parametrize("first", [0, CELLS.shape[1] - 5])
def test_columns_may_be_lost_at_either_end(first):
    missing = columns(first, 5)
    assert score(missing) > snr(CLIP, STFT.inverse(CELLS * ~missing, len(CLIP))) + 15


def test_gaps_may_lie_in_each_others_context():
    assert score(columns(40, 5) | columns(46, 5) | columns(56, 6)) > 35


def test_noise_in_the_cells_is_not_amplified_at_a_windows_tail():
    noisy = CELLS + 0.01 * np.random.default_rng(0).standard_normal(CELLS.shape)
    assert score(columns(60, 4), noisy) > 40


def test_a_long_gap_in_noise_is_raised_towards_its_edges_and_a_full_one_is_left():
    hiss = np.random.default_rng(0).standard_normal((1, 8000))
    sagged = hiss * np.where(np.abs(np.arange(8000) - 4000) < 700, 0.1, 1)
    for signal, low, high in ((sagged, 0.18, 0.5), (hiss.copy(), 0.95, 1.25)):
        sustain(signal, 3300, 4700, 16_000)
        assert low < signal[0, 3800:4200].std() < high
        assert np.array_equal(signal[:, np.r_[:3300, 4700:8000]], hiss[:, np.r_[:3300, 4700:8000]])


def test_a_mask_of_any_shape_is_solved_iteratively():
    block = np.zeros(CELLS.shape, bool)
    block[4:30, 50:62] = True
    assert score(block) > snr(CLIP, STFT.inverse(CELLS * ~block, len(CLIP))) + 15
    assert score(np.random.default_rng(0).random(CELLS.shape) < 0.3) > 40


@pytest.mark.parametrize("method", ["janssen-tf-admm", "gapwise"])
def test_the_papers_methods_improve_on_the_corrupted_clip(method):
    missing = columns(60, 4)
    assert (
        score(missing, method=method, iterations=2)
        > snr(CLIP, STFT.inverse(CELLS * ~missing, len(CLIP))) + 10
    )


def test_the_papers_masks_have_a_spare_column_and_the_length_is_optional():
    signal = inpaint(CELLS, np.r_[columns(60, 2), True], length=None, settings=Settings())
    assert snr(CLIP[: len(signal)], signal) > 250
    assert len(inpaint(CELLS, columns(60, 2), length=20_000, settings=Settings())) == 20_000


@pytest.mark.parametrize(
    ("cells", "missing", "method", "reason"),
    [
        (np.abs(CELLS), columns(1, 1), "auto", "must be complex"),
        (CELLS[:-1], columns(1, 1), "auto", "bins by frames"),
        (CELLS, columns(1, 1).astype(int), "auto", "must be boolean"),
        (CELLS, columns(1, 1)[:-2], "auto", "has shape"),
        (CELLS, columns(0, 999), "auto", "Every cell"),
        (CELLS * np.where(columns(9, 1), np.nan, 1), columns(1, 1), "auto", "NaN"),
        (CELLS, columns(1, 1), "patch", "recordings only"),
    ],
)
def test_bad_input_is_named(cells, missing, method, reason):
    with pytest.raises(InputError, match=reason):
        inpaint(cells, missing, length=None, settings=Settings(method=method))
