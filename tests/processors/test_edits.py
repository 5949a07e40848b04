"""Gain, fade, silence and paste, through the driver."""

import numpy as np
import pytest

from spectroedit.model.audio import ArrayAudio
from spectroedit.model.chain import apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.task import SPILL_SECONDS
from spectroedit.processors import make_settings
from tests.rendering import repair_marks

RATE = 8000
TIME = np.arange(3 * RATE) / RATE
LOW, HIGH = 0.3 * np.sin(2 * np.pi * 300 * TIME), 0.2 * np.sin(2 * np.pi * 2000 * TIME)
NOISE = np.random.default_rng(0).uniform(-0.3, 0.3, (3 * RATE, 2))
INSIDE, MIDDLE = slice(RATE, 2 * RATE), slice(round(1.2 * RATE), round(1.8 * RATE))
ALL = [
    {"method": "gain"},
    {"method": "fade"},
    {"method": "silence"},
    {"method": "paste", "paste_offset": -0.75},
]


def run(samples, mark, **settings):
    return repair_marks(ArrayAudio(samples, RATE), [mark], make_settings(**settings), cores=1)


def edited(samples, mark, **settings):
    result = run(samples, mark, **settings)
    assert not result.refusals
    return apply_edits(ArrayAudio(samples, RATE), result.edits).read(0, len(samples)).reshape(samples.shape)


def test_inside_a_mark_of_all_frequencies_the_result_is_exact():
    mark = Mark(1, 2)
    assert not edited(NOISE, mark, method="silence")[INSIDE].any()
    assert edited(NOISE, mark, method="gain", change_db=-20)[INSIDE] == pytest.approx(NOISE[INSIDE] / 10)
    assert edited(NOISE, mark, method="paste", paste_offset=-1)[INSIDE] == pytest.approx(NOISE[:RATE])


@pytest.mark.parametrize(("direction", "levels"), [("in", [0, 0.5, 1]), ("out", [1, 0.5, 0])])
def test_a_fade_runs_between_silence_and_the_full_level(direction, levels):
    gains = edited(np.ones(3 * RATE), Mark(1, 2), method="fade", fade=direction)[INSIDE]
    assert gains[[0, RATE // 2, -1]] == pytest.approx(levels, abs=1e-3)
    assert len(set(np.sign(np.diff(gains)))) == 1


def test_a_band_changes_and_the_rest_of_the_spectrum_stays():
    band = Mark(1, 2, 1700, 2300)
    assert edited(LOW + HIGH, band, method="silence")[MIDDLE] == pytest.approx(LOW[MIDDLE], abs=1e-3)
    raised = edited(LOW + HIGH, band, method="gain", change_db=20 * np.log10(2))
    assert raised[MIDDLE] == pytest.approx((LOW + 2 * HIGH)[MIDDLE], abs=1e-3)
    pasted = edited(
        LOW + (HIGH - LOW) * (TIME < 0.9), Mark(1.1, 1.9, 1700, 2300), method="paste", paste_offset=-1.1
    )
    assert pasted[MIDDLE] == pytest.approx((LOW + HIGH)[MIDDLE], abs=1e-3)


@pytest.mark.parametrize("settings", ALL, ids=lambda each: each["method"])
@pytest.mark.parametrize("band", [(0, np.inf), (500, 520), (100, 3900)])
def test_other_channels_and_samples_away_from_the_mark_stay_identical(settings, band):
    changed = edited(NOISE, Mark(1, 2, *band, channels=(1,)), **settings) != NOISE
    times = TIME[changed[:, 1]]
    assert not changed[:, 0].any()
    assert 1 - SPILL_SECONDS <= times[0] < times[-1] <= 2 + SPILL_SECONDS


@pytest.mark.parametrize("settings", ALL, ids=lambda each: each["method"])
def test_the_edges_add_no_step(settings):
    slow = np.cos(2 * np.pi * 2 * TIME)  # at its peak on both edges, and opposite where the paste is from
    assert np.abs(np.diff(edited(slow, Mark(1, 2), **settings))).max() < 0.15


def test_gain_takes_a_mark_of_any_length_without_a_seam():
    long = np.tile(NOISE[:, 0], 25)
    lowered = edited(long, Mark(1, 74), method="gain", change_db=-20)
    assert np.abs(lowered - long / 10)[RATE : 74 * RATE].max() < 1e-12


def test_a_gain_past_full_scale_says_so():
    assert run(LOW, Mark(1, 2), method="gain", change_db=20).edits[0].note.endswith("peaks at +9.5 dBFS")


@pytest.mark.parametrize("offset", [0, -1.5, 1.5])
def test_a_paste_from_itself_or_from_outside_the_recording_is_refused(offset):
    result = run(NOISE, Mark(1, 2), method="paste", paste_offset=offset)
    assert (len(result.edits), len(result.refusals)) == (0, 1)
