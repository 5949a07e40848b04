from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from spectroedit.dsp.metrics import snr
from spectroedit.model.audio import ArrayAudio, PatchedAudio
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark
from spectroedit.model.task import SPILL_SECONDS, Task, span_of
from spectroedit.processors import dpai
from spectroedit.processors.dpai import deep_prior
from spectroedit.processors.dpai.fit import Fit
from tests.processors.dpai.cases import chord, settings
from tests.processors.support import steps_of

RATE = 8000
CLEAN = chord(RATE)
GAP, HOLE = Mark(0.5, 0.51, kind="gap"), slice(4000, 4080)
BEEP = Mark(0.5, 0.6, 1400, 1600)


def iterates(task):
    return list(dpai.analyse(task).process(task, span_of(task)))


def repaired(samples, mark, neighbours=(), rate=RATE, **options):
    audio = ArrayAudio(samples, rate)
    last = iterates(Task(audio, mark, settings(**options), neighbours))[-1]
    assert last.fraction == 1
    return PatchedAudio(audio, last.patches).read(0, audio.frames).reshape(samples.shape)


def spoilt(samples, where, value=0.0):
    samples = samples.copy()
    samples[where] = value
    return samples


def with_beep(samples, start):
    samples = samples.copy()
    samples[start : start + 800] += 0.5 * np.sin(2 * np.pi * 1500 / RATE * np.arange(800)) * np.hanning(800)
    return samples


@pytest.mark.parametrize("rate", [8000, 96_000])
def test_a_loosely_marked_dropout_is_filled_without_a_seam(rate):
    clean, hole = chord(rate, rate), slice(rate // 2, rate // 2 + rate // 100)
    result = repaired(spoilt(clean, hole), Mark(0.495, 0.515), rate=rate, iterations=50)
    assert snr(clean[hole], result[hole]) > 10
    assert np.abs(np.diff(result)).max() < 1.3 * np.abs(np.diff(clean)).max()


@pytest.mark.parametrize("simulate_loss", [False, True])
def test_a_faint_partial_above_the_networks_rows_is_carried_through_the_gap(simulate_loss):
    faint = 1e-3 * np.exp(2j * np.pi * 3300 / RATE * np.arange(RATE))
    options = settings(simulate_loss=simulate_loss, loss_window=256, iterations=30)
    audio, hole = ArrayAudio(CLEAN + faint.real, RATE), slice(4000, 4240)
    *_, last = steps_of(audio, [Mark(0.5, 0.53, kind="gap")], options)
    result = PatchedAudio(audio, last.edit.patches).read(0, RATE)[hole, 0]
    taper = np.hanning(len(result))
    assert 2 * np.average(result / faint[hole], weights=taper) == pytest.approx(1, abs=0.2)


def test_a_beep_is_removed_although_frames_outside_the_mark_hold_it():
    assert snr(CLEAN[3600:5200], repaired(with_beep(CLEAN, 4000), BEEP, iterations=10)[3600:5200]) > 30


@pytest.mark.parametrize("keep_reliable", [True, False])
@pytest.mark.parametrize("mark", [GAP, BEEP, Mark(0.4, 0.5, kind="gap"), Mark(0.5, 0.5, 900, 900)])
def test_samples_away_from_the_mark_stay_bit_identical(mark, keep_reliable):
    changed = np.flatnonzero(repaired(CLEAN, mark, keep_reliable=keep_reliable, iterations=1) != CLEAN) / RATE
    assert mark.start - SPILL_SECONDS <= changed[0] <= mark.start
    assert mark.end - 1 / RATE <= changed[-1] <= mark.end + SPILL_SECONDS


def test_without_context_the_network_also_replaces_the_sound_beside_the_gap():
    counts = [np.sum(repaired(CLEAN, GAP, keep_reliable=keep) != CLEAN) for keep in (True, False)]
    assert counts[1] > counts[0]


def test_what_the_lost_samples_hold_changes_nothing():
    np.testing.assert_array_equal(repaired(spoilt(CLEAN, HOLE, 0.9), GAP), repaired(CLEAN, GAP))


@pytest.mark.parametrize("mark", [GAP, Mark(0.5, 0.51, 200, 700)], ids=["gap", "region"])
def test_a_neighbour_is_no_evidence_and_is_left_unrepaired(mark):
    near, neighbours = slice(4360, 4400), (Mark(0.545, 0.55),)
    results = [repaired(spoilt(CLEAN, near, junk), mark, neighbours) for junk in (0.0, 0.9)]
    np.testing.assert_allclose(results[0][HOLE], results[1][HOLE], atol=1e-9)
    np.testing.assert_allclose(results[1][near], 0.9, atol=1e-9)


def test_only_the_marked_channels_change():
    samples = np.column_stack([np.roll(CLEAN, 7 * channel) for channel in range(5)])
    mark = Mark(0.5, 0.51, channels=(0, 2, 4), kind="gap")
    assert (repaired(samples, mark) != samples).any(axis=0).tolist() == [True, False, True, False, True]


@pytest.mark.parametrize("right", [1.0, -0.5, 0.0])
def test_a_panned_source_stays_where_it_is(right):
    result = repaired(spoilt(np.outer(CLEAN, [1, right]), HOLE), GAP)
    assert result[HOLE, 0].any()
    np.testing.assert_allclose(result[:, 1], right * result[:, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("samples", "start", "end"),
    [
        (CLEAN, 0, 0.005),
        (CLEAN, 0.995, 1),
        (CLEAN[:60], 0.003, 0.004),
        (0 * CLEAN, 0.5, 0.51),
        (0 * CLEAN + 0.3, 0.5, 0.51),
    ],
    ids=["first sample", "last sample", "shorter than a window", "silence", "DC"],
)
def test_hard_cases_give_no_burst(samples, start, end):
    result = repaired(samples, Mark(start, end, kind="gap"), iterations=20)
    assert np.abs(result).max() <= 1.5 * np.abs(samples).max()


@pytest.mark.parametrize(
    ("seconds", "mark", "reason"),
    [
        (1, Mark(0, 1), "no unmarked sound"),
        (3, Mark(1, 2.5), "longer than the 1 s"),
        (40, Mark(1, 35, 100, 200), "30 s"),
    ],
)
def test_a_mark_with_no_context_or_too_long_is_refused(seconds, mark, reason):
    with pytest.raises(RepairRefusedError, match=reason):
        repaired(chord(seconds * RATE), replace(mark, kind="gap"))


def test_stopping_early_leaves_the_gaps_not_yet_reached_as_they_were():
    audio = ArrayAudio(spoilt(CLEAN, np.r_[2400:2440, 5600:5640]), RATE)
    steps = iterates(Task(audio, Mark(0.29, 0.72), settings()))
    assert [len(steps[index].patches) for index in (0, -1)] == [1, 2]


@pytest.mark.parametrize(
    ("rate", "window", "channels", "band"),
    [(8000, 128, 1, ()), (8000, 128, 2, (200, 700)), (44_100, 512, 1, (200, 700))],
    ids=["columns", "stereo region", "region at 44.1 kHz"],
)
def test_a_simulated_loss_reports_a_rising_snr(rate, window, channels, band):
    samples = np.column_stack([np.roll(chord(rate, rate), 7 * channel) for channel in range(channels)])
    options = settings(simulate_loss=True, loss_window=window, iterations=25)
    reports = steps_of(ArrayAudio(samples, rate), [Mark(0.499, 0.505, *band)], options)
    assert reports[-1].snr > reports[0].snr + 10


@pytest.mark.parametrize("simulate_loss", [False, True])
def test_the_estimate_is_the_timed_step_times_the_steps_to_come(monkeypatch, simulate_loss):
    monkeypatch.setattr(
        deep_prior, "time", SimpleNamespace(perf_counter=count().__next__, monotonic=lambda: 0)
    )
    marks = [Mark(second, second + 0.01, kind="gap") for second in range(1, 31)]
    options = settings(iterations=100, simulate_loss=simulate_loss, loss_window=64)
    assert dpai.estimate_seconds(ArrayAudio(chord(32 * RATE), RATE), marks, options) == pytest.approx(
        3000, rel=0.1
    )


def test_close_simulated_losses_are_each_fitted_once_as_estimated(monkeypatch):
    steps = []
    monkeypatch.setattr(Fit, "step", lambda fit: (steps.append(fit), setattr(fit, "steps", fit.steps + 1)))
    monkeypatch.setattr(deep_prior, "time", SimpleNamespace(perf_counter=steps.__len__, monotonic=lambda: 0))
    audio = ArrayAudio(np.column_stack([CLEAN, -CLEAN]), RATE)
    marks = [Mark(start, start + 0.004) for start in (0.3, 0.36, 0.42, 0.8)]
    options = settings(simulate_loss=True, loss_window=64)
    estimate = dpai.estimate_seconds(audio, marks, options)
    steps.clear()
    steps_of(audio, marks, options)
    assert len(set(steps)) == len(marks) * audio.channels
    assert estimate == pytest.approx(len(steps), rel=0.1)


def test_nothing_to_fit_takes_no_time():
    assert dpai.estimate_seconds(ArrayAudio(CLEAN, RATE), [], settings()) == 0
    assert dpai.estimate_seconds(ArrayAudio(0 * CLEAN, RATE), [GAP], settings()) == 0


def test_a_click_is_replaced_without_the_sound_beside_it():
    rate = 44_100
    clicked, where = chord(rate, rate) + np.random.default_rng(1).normal(0, 1e-3, rate), slice(22_050, 22_094)
    clicked[where] += np.random.default_rng(0).normal(0, 0.4, 44)
    changed = np.flatnonzero(repaired(clicked, Mark(0.49, 0.51), rate=rate, iterations=2) != clicked)
    assert changed[0] <= where.start + 2 < where.stop - 2 <= changed[-1]
    assert len(changed) < 0.0025 * rate
