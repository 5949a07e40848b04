import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from benchmarks.dpai_controls import without_network
from spectroedit.dsp.metrics import snr
from spectroedit.dsp.stft import Stft
from spectroedit.model.task import LostCells
from spectroedit.processors import dpai
from spectroedit.processors.cell_grid import with_loss_stft
from spectroedit.processors.dpai import deep_prior, presets
from spectroedit.processors.dpai import fit as fit_module
from spectroedit.processors.dpai.fit import Fit
from spectroedit.processors.dpai.presets import PAPER, QUICK
from spectroedit.processors.dpai.problems import lost_spectrogram
from spectroedit.processors.dpai.tiling import Spectrogram, tiles
from tests.processors.dpai.cases import LENGTH, STFT, chord, inpainted, lost, settings

TRUTH = chord(LENGTH)


def gain(problem):
    return snr(TRUTH, inpainted(problem)) - snr(TRUTH, STFT.inverse(problem.cells, LENGTH))


@pytest.mark.parametrize("where", [np.s_[:, 18:20], np.s_[1:7, 16:21]], ids=["columns", "region"])
def test_lost_cells_end_far_nearer_to_the_truth(where):
    assert gain(lost(where, iterations=40)) > 10


def test_the_gain_comes_from_fitting_the_network():
    assert gain(lost(iterations=1)) < 3


def test_the_network_beats_straight_envelopes_where_no_row_is_steady():
    noise = np.random.default_rng(0).normal(0, 0.1, LENGTH)
    problem = lost(signal=noise, iterations=100)
    assert snr(noise, inpainted(problem)) > snr(noise, without_network(problem, fitted=False)) + 3


@pytest.mark.parametrize("preset", ["quick", "paper"])
@pytest.mark.parametrize("junk", [np.nan, 1e9])
def test_what_the_lost_cells_hold_changes_nothing(monkeypatch, preset, junk):
    monkeypatch.setattr(presets, "PAPER", replace(PAPER, width=12, levels=1))
    where = np.s_[2:20, 17:21]
    expected, got = (list(dpai.inpaint(lost(where, each, preset=preset)))[-1] for each in (0, junk))
    np.testing.assert_array_equal(got.signal, expected.signal)
    assert got.objective == expected.objective


def test_a_seed_repeats_and_torchs_global_state_is_left_alone():
    state, first = torch.get_rng_state(), inpainted(lost(seed=5))
    assert torch.equal(torch.get_rng_state(), state)
    torch.rand(1)
    np.testing.assert_array_equal(inpainted(lost(seed=5)), first)
    assert not np.array_equal(inpainted(lost(seed=6)), first)


def torch_state():
    modes = torch.is_grad_enabled(), torch.is_inference_mode_enabled(), torch.is_autocast_enabled("cpu")
    defaults = torch.get_default_dtype(), torch.get_default_device(), torch.get_num_threads()
    return *modes, *defaults, torch.get_rng_state().tolist()


@pytest.fixture(params=[None, torch.bfloat16], ids=["single", "mixed"])
def precision(request, monkeypatch):
    monkeypatch.setattr(fit_module, "half_precision", lambda device: request.param)


@contextmanager
def doubles_by_default():
    torch.set_default_dtype(torch.float64)
    try:
        yield
    finally:
        torch.set_default_dtype(torch.float32)


@pytest.mark.parametrize(
    "mode",
    [
        torch.enable_grad,
        torch.no_grad,
        torch.inference_mode,
        lambda: torch.autocast("cpu"),
        doubles_by_default,
    ],
    ids=["grad", "no grad", "inference", "autocast", "doubles"],
)
@pytest.mark.usefixtures("precision")
def test_the_callers_torch_modes_neither_change_the_fit_nor_are_changed_by_it(mode):
    expected = inpainted(lost())
    with mode():
        before = torch_state()
        for estimate in dpai.inpaint(lost()):
            assert torch_state() == before
            signal = estimate.signal
    np.testing.assert_array_equal(signal, expected)


@pytest.fixture
def two_fits(precision, monkeypatch):
    """Two problems whose fits pause after every step, and what each gives when it runs alone."""
    monkeypatch.setattr(deep_prior, "_REPORT_SECONDS", 0.0)
    problems = lost(seed=1), lost(np.s_[1:7, 9:14], seed=2)
    return problems, [inpainted(problem) for problem in problems]


def test_fits_that_take_turns_in_one_thread_do_not_disturb_each_other(two_fits):
    problems, alone = two_fits
    before, turns = torch_state(), []
    for estimates in zip(*map(dpai.inpaint, problems), strict=True):
        assert torch_state() == before
        turns.append([estimate.signal for estimate in estimates])
    assert len(turns) == 3
    np.testing.assert_array_equal(turns[-1], alone)


def test_fits_in_two_threads_do_not_disturb_each_other(two_fits):
    problems, alone = two_fits
    together = threading.Barrier(2, timeout=60)

    def run(problem):
        return [(together.wait(), estimate.signal) for estimate in dpai.inpaint(problem)][-1][1]

    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(list(pool.map(run, problems)), alone)


def test_with_context_only_the_samples_under_lost_frames_change():
    away = np.r_[: 16 * STFT.hop, 21 * STFT.hop : LENGTH]
    np.testing.assert_allclose(inpainted(lost())[away], TRUTH[away], atol=1e-12)
    assert np.abs(inpainted(lost(keep_reliable=False)) - TRUTH)[away].max() > 1e-3


def test_the_level_of_the_recording_does_not_matter():
    np.testing.assert_allclose(inpainted(lost(signal=TRUTH / 2**20)) * 2**20, inpainted(lost()), atol=1e-6)


def test_silence_stays_silent():
    (estimate,) = dpai.inpaint(lost(signal=np.zeros(LENGTH)))
    assert estimate.fraction == 1
    assert not estimate.signal.any()


@pytest.mark.parametrize("where", [np.s_[:, :2], np.s_[:, -2:], np.s_[:, 1:], np.s_[3:6], np.s_[-1, 5]])
def test_awkward_masks_give_a_bounded_signal(where):
    assert np.abs(inpainted(lost(where))).max() < 3 * np.abs(TRUTH).max()


def test_reports_are_paced_by_the_clock_and_advance_evenly_over_several_gaps(monkeypatch):
    problem, step = lost(np.s_[:, [10, 30]], iterations=10), Fit.step
    unpaced, ticks, clock = inpainted(problem), count(1), SimpleNamespace(monotonic=None)

    def tenth_of_a_second(fit):
        step(fit)
        clock.monotonic = (next(ticks) / 10).__float__

    monkeypatch.setattr(Fit, "step", tenth_of_a_second)
    monkeypatch.setattr(deep_prior, "time", clock)
    estimates = list(dpai.inpaint(problem))
    shown = [1, 2, 4, 7, 8, 10]  # the powers of two, the last, and one that the clock asks for
    assert [round(20 * each.fraction, 9) for each in estimates] == [*shown, *(10 + step for step in shown)]
    assert all(each.objective > 0 for each in estimates)
    assert [each.note for each in estimates] == [f"DPAI, quick preset on CPU, step {n}" for n in shown] * 2
    np.testing.assert_array_equal(estimates[-1].signal, unpaced)


def test_a_long_loss_is_shared_out_with_no_column_missed_or_repeated():
    pieces = [
        each.own
        for each in tiles(lost_spectrogram(lost(np.s_[2:5, 3:36]), QUICK), replace(QUICK, longest=12))
    ]
    assert pieces == [slice(3, 14), slice(14, 25), slice(25, 36)]


def test_the_paper_preset_fits_one_network_to_the_whole_of_a_clip_of_the_papers():
    missing = np.zeros((1025, 156), bool)
    missing[:, [22, 44, 75, 112, 145]] = True
    (tile,) = tiles(
        Spectrogram(Stft(2048), np.ones((1, 1025, 156), complex), missing, missing, 0, PAPER.context), PAPER
    )
    assert tile.target.shape == (1, 1024, 156)


def test_lost_cells_above_the_tallest_tile_are_still_drawn():
    missing = np.zeros((4097, 20), bool)
    missing[3000:3050, 8:12] = True
    (tile,) = tiles(Spectrogram(Stft(8192), np.ones((1, 4097, 20), complex), missing, missing, 0, 7), QUICK)
    assert tile.rows.start <= 3000 < 3050 <= tile.rows.stop <= tile.rows.start + QUICK.tallest


@pytest.mark.parametrize("stft", [Stft(64, 2, "sine"), Stft(64, 8, "blackman")], ids=str)
def test_it_fills_a_gap_on_another_stft(stft):
    truth = chord(LENGTH)
    cells = stft.forward(truth)
    missing = np.zeros(cells.shape, bool)
    missing[:, 10 : 10 + stft.overlap // 2] = True
    problem = LostCells(cells * ~missing, missing, LENGTH, with_loss_stft(settings(iterations=30), stft))
    hole = stft.inverse(problem.cells, LENGTH)
    assert np.sum((inpainted(problem) - truth) ** 2) < 0.5 * np.sum((hole - truth) ** 2)
