from dataclasses import replace

import numpy as np
import pytest

import spectroedit
from spectroedit.dsp.metrics import snr
from spectroedit.dsp.stft import Stft
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.chain import apply_edits
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark, marked_cells
from spectroedit.model.settings import Settings
from spectroedit.model.task import Task
from spectroedit.processors import janssen_tf_admm, janssen_tf_fast, make_settings
from spectroedit.processors.cell_grid import CellGrid, with_loss_stft
from spectroedit.processors.simulation import SimulatedLoss, paper_gaps
from tests import signals
from tests.processors.support import steps_of
from tests.rendering import repair_marks

SIMULATED = Settings(method="janssen-tf", simulate_loss=True)


def test_channels_advance_together_and_end_as_they_would_alone():
    stereo = signals.chord(3)
    audio = ArrayAudio(stereo, signals.RATE)
    gap = paper_gaps(audio, 5)[2:3]
    together = steps_of(audio, gap, SIMULATED)
    for channel, patch in enumerate(together[-1].edit.patches):
        alone = steps_of(ArrayAudio(stereo[:, channel], signals.RATE), gap, SIMULATED)
        assert len(alone) == len(together)
        assert np.array_equal(patch.samples, alone[-1].edit.patches[0].samples)
    assert channel == 1
    assert [step.fraction for step in together] == sorted(step.fraction for step in together)


@pytest.mark.parametrize("columns", [1, 6])
def test_the_experiment_loses_five_gaps_of_whole_columns(columns):
    audio = ArrayAudio(np.zeros(80_000), 16_000)
    lost = marked_cells(paper_gaps(audio, columns), 0, np.arange(157) * 512 / 16_000, np.arange(3) * 4000.0)
    assert lost.all(axis=0).sum() == lost.any(axis=0).sum() == 5 * columns


def test_a_clip_too_short_for_the_experiment_is_refused():
    with pytest.raises(InputError, match="needs"):
        paper_gaps(ArrayAudio(np.zeros(8_000), 16_000), 6)


CLIP = signals.chord(1.5, channels=1)[:, 0]
AUDIO = ArrayAudio(CLIP, signals.RATE)
GRIDS = [Stft(256), Stft(256, 2), Stft(256, 8, "blackman"), Stft(128, 2, "sine"), Stft(256, 4, "hamming")]


def columns_of(grid, first, stop, bins=None):
    return Mark(*grid.boxes(np.array([[first, stop, *(bins or (0, grid.bins))]]))[0])


def filled(audio, marks, settings):
    return apply_edits(audio, repair_marks(audio, marks, settings).edits).read(0, audio.frames)[:, 0]


@pytest.fixture(autouse=True)
def short_admm(monkeypatch):
    monkeypatch.setattr(janssen_tf_admm, "_INNER_ITERATIONS", 100)


def test_each_gap_is_solved_once(monkeypatch):
    solve, solved = janssen_tf_fast._solve_gap, []
    monkeypatch.setattr(janssen_tf_fast, "_solve_gap", lambda *given: solved.append(1) or solve(*given))
    grid = CellGrid(Stft(256), AUDIO.rate, AUDIO.frames)
    marks = [columns_of(grid, first, first + 5) for first in (100, 115, 130)]
    repair_marks(AUDIO, marks, replace(SIMULATED, loss_window=256), cores=1)
    assert len(solved) == 3


@pytest.mark.parametrize("method", ["janssen-tf", "gapwise"])
def test_a_simulated_run_gives_what_inpaint_gives(method):
    clip = np.resize(CLIP, 40_000) * np.linspace(0.5, 1, 40_000)
    audio, stft = ArrayAudio(clip, 16_000), Stft(2048)
    grid = CellGrid(stft, audio.rate, audio.frames)
    marks = [columns_of(grid, first, first + 4) for first in (20, 42)]
    cells = stft.forward(clip).astype(np.complex64)
    inpainted = spectroedit.inpaint(cells, grid.lost(marks), length=len(clip), method=method)
    assert snr(clip, filled(audio, marks, replace(SIMULATED, method=method))) == pytest.approx(
        snr(clip, inpainted), abs=0.01
    )


def test_marks_whose_frames_share_samples_are_one_gap():
    grid = CellGrid(Stft(256), AUDIO.rate, AUDIO.frames)
    marks = [columns_of(grid, first, first + 1) for first in (100, 103, 107)]
    edits = repair_marks(AUDIO, marks, replace(SIMULATED, loss_window=256)).edits
    assert [grid.columns_of(edit.mark) for edit in edits] == [(100, 104), (107, 108)]
    assert np.array_equal(grid.lost(edit.mark for edit in edits), grid.lost(marks))


@pytest.mark.parametrize("stft", GRIDS[1:3], ids=str)
@pytest.mark.parametrize("method", ["janssen-tf", "janssen-tf-admm", "gapwise"])
def test_each_method_fills_columns_and_cells_on_each_grid(method, stft):
    grid = CellGrid(stft, AUDIO.rate, AUDIO.frames)
    settings = with_loss_stft(make_settings(method=method, simulate_loss=True, iterations=2), stft)
    for bins in (None, (1, 30)):
        steps = steps_of(AUDIO, [columns_of(grid, 60, 61 + stft.overlap, bins)], settings)
        assert steps[0].is_damage
        assert steps[-1].snr > steps[0].snr + 3


@pytest.mark.parametrize("stft", GRIDS, ids=str)
def test_the_solver_is_given_exactly_the_cells_of_the_mask(stft):
    grid, rng = CellGrid(stft, AUDIO.rate, AUDIO.frames), np.random.default_rng(stft.hop)
    for start in (0.0, *rng.uniform(0, 1.4, 5), 1.4999):
        low = rng.uniform(0, 3000)
        mark = Mark(start, min(start + rng.uniform(0, 0.05), 1.5), low, low + rng.uniform(0, 900))
        (problem,) = SimulatedLoss(Task(AUDIO, mark, with_loss_stft(SIMULATED, stft))).problems
        given, whole = problem.missing, grid.lost([mark])
        assert np.array_equal(given[:, given.any(axis=0)], whole[:, whole.any(axis=0)])
        (column, *_), (own, *_) = (np.flatnonzero(each.any(axis=0)) for each in (whole, given))
        kept = ~whole[:, column]
        assert np.allclose(problem.cells[kept, own], stft.forward(CLIP)[kept, column], atol=1e-4)
        assert not problem.cells[given].any()


def test_the_inner_iterations_are_shown_and_the_gap_grows_in():
    grid = CellGrid(Stft(256), AUDIO.rate, AUDIO.frames)
    settings = make_settings(method="janssen-tf-admm", simulate_loss=True, loss_window=256, iterations=1)
    hole, *steps, _ = steps_of(AUDIO, [columns_of(grid, 100, 106)], settings)
    assert [step.edit.note.rpartition(" ")[2] for step in steps[:4]] == ["1", "2", "3", "5"]
    levels = [np.std(step.edit.patches[0].samples[250:330]) for step in (hole, *steps)]
    assert levels == sorted(levels)
    assert sum(0.05 * levels[-1] < level < 0.95 * levels[-1] for level in levels) >= 4


def test_stopping_keeps_no_gap_that_is_still_a_hole():
    marks, settings = paper_gaps(AUDIO, 5, 256, count=3), replace(SIMULATED, loss_window=256)
    result = repair_marks(AUDIO, marks, settings, lambda step: step.index == 1, cores=1)
    assert [edit.mark for edit in result.edits] == marks[:1]
