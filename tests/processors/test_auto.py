from itertools import pairwise

import numpy as np
import pytest

from spectroedit.dsp.windows import faded
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import Settings
from spectroedit.model.task import Task
from spectroedit.processors.locate import damaged_spans
from tests.processors.support import (
    BEEPED,
    CLEAN,
    HISSED,
    RATE,
    between,
    chord,
    repaired,
    rms,
    sine,
    snr_between,
    steps_of,
    with_click,
    with_dropout,
    with_sound,
)


def changed_seconds(before, after):
    return np.count_nonzero(before != after) / RATE


@pytest.mark.parametrize("rate", [8000, 16_000, 44_100, 96_000, 192_000])
def test_clicks_dropouts_and_beeps_are_named_and_repaired_at_every_rate(rate):
    clean = chord(1.6, rate)
    damaged = with_dropout(with_click(clean, 0.3, rate), 0.6, 0.62, rate)
    damaged = with_sound(damaged, sine(2500, 0.2, rate, 0.3), 1.0, rate)
    marks = [Mark(0.29, 0.312), Mark(0.595, 0.624), Mark(0.98, 1.22, 2350, 2650)]
    result, notes = repaired(damaged, marks, rate)
    assert [note.split(",")[0] for note in notes] in (
        ["click", "dropout", "tone"],
        ["splice", "dropout", "tone"],
    )
    assert notes[1] in ("dropout, 20 ms", "dropout, 21 ms")
    assert float(notes[2].split()[1]) == pytest.approx(2500, abs=2)
    for mark in marks:
        assert snr_between(clean, result, mark.start, mark.end, rate) > 21


def test_a_long_mark_repairs_each_click_and_keeps_the_music_between():
    damaged = with_click(with_click(with_click(CLEAN, 0.3), 0.33), 0.7)
    result, (note,) = repaired(damaged, [Mark(0.2, 0.8)])
    assert note.startswith("3 clicks")
    assert changed_seconds(damaged, result) < 0.015
    assert snr_between(CLEAN, result, 0.2, 0.8) > 50


def test_two_pops_with_tails_are_not_taken_for_the_ends_of_a_splice():
    damaged = CLEAN.copy()
    for start in (20_000, 22_000):
        damaged[start : start + 200] += 0.4 * np.exp(-np.arange(200) / 15)
    result, _ = repaired(damaged, [Mark(0.44, 0.52)])
    assert np.array_equal(result[20_300:21_800], CLEAN[20_300:21_800])
    assert snr_between(CLEAN, result, 0.44, 0.52) > 30


@pytest.mark.parametrize(("low", "high"), [(1500, 17_000), (80, 6000)])
def test_a_tall_round_ended_stroke_is_still_a_click(low, high):
    offsets = np.linspace(-0.008, 0.008, 17)
    inset = 1 - np.sqrt(1 - (offsets[:-1] / 0.0081) ** 2)
    boxes = np.c_[0.5 + offsets[:-1], 0.5 + offsets[1:], low * (1 + inset), high * (1 - 0.3 * inset)]
    result, (note,) = repaired(with_click(CLEAN, 0.5), [shaped(boxes)])
    assert note.startswith("click")
    assert snr_between(CLEAN, result, 0.49, 0.51) > 35


@pytest.mark.parametrize("mark", [Mark(0.506, 0.506), Mark(0.506, 0.506, 3000, 3000), Mark(0.5, 0.5002)])
def test_a_point_or_a_tight_mark_finds_its_whole_click(mark):
    result, (note,) = repaired(with_click(CLEAN, 0.5), [mark])
    assert note.startswith("click")
    assert snr_between(CLEAN, result, 0.49, 0.51) > 35


def test_a_point_in_a_dropout_fills_all_of_it():
    result, notes = repaired(with_dropout(CLEAN, 0.47, 0.53), [Mark(0.5, 0.5)])
    assert notes == ["dropout, 60 ms"]
    assert snr_between(CLEAN, result, 0.47, 0.53) > 15


@pytest.mark.parametrize("fill", ["held", "floor", "faded"])
def test_dropouts_need_not_be_zeros(fill):
    damaged, gap = CLEAN.copy(), between(0.5, 0.52)
    if fill == "faded":
        damaged[between(0.495, 0.525)] *= 1 - faded(len(CLEAN[between(0.495, 0.525)]), 220)
    else:
        damaged[gap] = CLEAN[gap.start] if fill == "held" else np.random.default_rng(0).normal(0, 1e-4, 882)
    result, (note,) = repaired(damaged, [Mark(0.49, 0.53)])
    assert note.startswith("dropout")
    assert snr_between(CLEAN, result, 0.49, 0.53) > 18


def test_a_slow_wave_near_zero_is_no_dropout():
    clean = sine(30) + sine(60, amplitude=0.25)
    task = Task(ArrayAudio(with_click(clean, 0.5), RATE), Mark(0.47, 0.53), Settings())
    ((start, stop),) = damaged_spans(task)
    assert start <= RATE // 2 < stop < start + 0.006 * RATE


def test_a_stale_buffer_is_replaced_from_end_to_end():
    damaged = CLEAN.copy()
    damaged[22_000:22_500] = CLEAN[9000:9500]
    assert damaged_spans(Task(ArrayAudio(damaged, RATE), Mark(0.49, 0.52), Settings())) == [(22_000, 22_500)]
    result, notes = repaired(damaged, [Mark(0.49, 0.52)])
    assert notes == ["splice, 11 ms"]
    assert snr_between(CLEAN, result, 0.49, 0.52) > 25


def test_an_edit_point_is_smoothed_and_both_sides_are_kept():
    spliced = np.r_[sine(200, 0.5), -sine(310, 0.5)]
    result, (note,) = repaired(spliced, [Mark(0.485, 0.515)])
    assert note.startswith("splice")
    assert changed_seconds(spliced, result) < 0.006
    assert np.abs(np.diff(result)).max() < 0.15 * np.abs(np.diff(spliced)).max()


@pytest.mark.parametrize("hertz", [1500, 3000, 6000])
@pytest.mark.parametrize("mark", [Mark(0.488, 0.504), Mark(0.497, 0.513)])
def test_a_click_that_rings_is_not_taken_for_a_splice_that_runs_to_the_marks_end(hertz, mark):
    damaged, times = CLEAN.copy(), np.arange(40) / RATE
    damaged[RATE // 2 :][:40] += 0.6 * np.cos(2 * np.pi * hertz * times) * np.exp(-times / 0.0002)
    result, (note,) = repaired(damaged, [mark])
    assert note.startswith("click")
    assert snr_between(CLEAN, result, mark.start, mark.end) > 28


def test_the_flat_peaks_of_quiet_integer_audio_are_not_clipping():
    damaged = with_click(np.round(sine(100, amplitude=40)) * 0.0025, 0.5)
    for mark in (Mark(0.45, 0.55), Mark(0.2, 0.3)):
        assert "clipped" not in repaired(damaged, [mark])[1][0]


@pytest.mark.parametrize("hertz", [5, 20, 45])
def test_a_thump_is_not_named_a_tone_of_a_frequency_that_the_window_cannot_tell(hertz):
    damaged = with_sound(CLEAN, sine(hertz, 0.2), 0.4)
    result, notes = repaired(damaged, [Mark(0.38, 0.62, 0, 600)])
    assert "tone" not in notes[0]
    assert snr_between(CLEAN, result, 0.4, 0.6) > 12


@pytest.mark.parametrize("method", ["auto", "janssen-tf"])
def test_a_dip_gets_its_gain_back(method):
    damaged, dip = CLEAN.copy(), between(0.48, 0.52)
    damaged[dip] *= 1 - 0.75 * faded(dip.stop - dip.start, 500)
    result, (note,) = repaired(damaged, [Mark(0.476, 0.524)], method=method)
    assert note.startswith("dip")
    assert snr_between(CLEAN, result, 0.476, 0.524) > 14


@pytest.mark.parametrize("told", [{"method": "janssen-tf"}, {"treat_as": "dip"}])
def test_a_dip_in_one_band_is_raised_and_not_attenuated(told):
    high = sine(5000, amplitude=0.1)
    damaged = CLEAN + with_sound(high, -0.8 * high[between(0.4, 0.6)], 0.4)
    result, (note,) = repaired(damaged, [Mark(0.39, 0.61, 4700, 5300)], **told)
    assert note.startswith("dip")
    assert rms((result - CLEAN)[between(0.42, 0.58)]) == pytest.approx(rms(high), rel=0.15)


@pytest.mark.parametrize("told", [None, "clipping"])
def test_clipped_peaks_are_restored_beyond_the_clip_level(told):
    damaged, run = CLEAN.copy(), between(0.48, 0.52)
    level = 0.7 * np.abs(CLEAN).max()
    damaged[run] = np.clip(CLEAN[run], -level, level)
    result, (note,) = repaired(damaged, [Mark(0.48, 0.52)], treat_as=told)
    assert note.startswith("clipp")
    assert np.all(np.abs(result) >= np.abs(damaged))
    assert snr_between(CLEAN, result, 0.48, 0.52) > snr_between(CLEAN, damaged, 0.48, 0.52) + 15


def test_the_user_can_override_the_reading():
    damaged, mark = with_click(CLEAN, 0.5), Mark(0.49, 0.51)
    result, notes = repaired(damaged, [mark], treat_as="gap")
    assert notes == ["gap, 20 ms"]
    assert changed_seconds(damaged, result) == pytest.approx(0.02)
    assert repaired(BEEPED, [Mark(0.38, 0.62, 2350, 2650)], treat_as="noise")[1][0].startswith("noise")


@pytest.mark.parametrize(
    ("damaged", "mark"),
    [
        (with_dropout(CLEAN, 0.5, 0.52), Mark(0.49, 0.53)),
        (BEEPED, Mark(0.38, 0.62, 2350, 2650)),
        (HISSED, Mark(0.38, 0.62)),
    ],
)
def test_a_repair_takes_a_handful_of_steps_with_a_falling_objective(damaged, mark):
    steps = [each for each in steps_of(ArrayAudio(damaged, RATE), [mark], Settings()) if not each.finished]
    objectives = [step.objective for step in steps if step.objective is not None]
    assert 4 <= len(steps) <= 10
    assert 0 < objectives[-1] < objectives[0]
    assert all(0 < one.fraction <= following.fraction <= 1 for one, following in pairwise(steps))


def test_settings_reach_the_fill():
    damaged, marks = with_dropout(CLEAN, 0.5, 0.55), [Mark(0.49, 0.56)]
    usual = repaired(damaged, marks)[0]
    assert np.array_equal(usual, repaired(damaged, marks)[0])
    for setting in ({"seed": 1}, {"iterations": 4}, {"context_ms": 40}):
        assert not np.array_equal(usual, repaired(damaged, marks, **setting)[0])
    far = damaged.copy()
    far[: between(0, 0.3).stop] = 0
    near_only = [repaired(signal, marks, context_ms=40)[0][between(0.5, 0.55)] for signal in (damaged, far)]
    assert np.array_equal(*near_only)
