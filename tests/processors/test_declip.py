import numpy as np
import pytest
import soxr
from scipy import ndimage

from spectroedit.model.audio import DerivedAudio
from spectroedit.model.marks import Mark
from spectroedit.model.task import Task
from spectroedit.processors import declip
from spectroedit.processors.stretches import Absent
from tests.dsp.test_overloads import limited
from tests.processors.removals import RATE, melody, note, ratio_db, removed, task_of


def test_each_channel_and_polarity_has_its_own_level():
    truth = np.c_[melody(1), melody(1, seed=1), melody(1, seed=2)]
    damaged = np.clip(truth, [-0.2, -1, -1], [0.15, 0.18, 1])
    result, finding = removed("clipping", damaged)
    assert finding.level_db == pytest.approx(20 * np.log10(0.15))
    assert np.array_equal(result[damaged == truth], truth[damaged == truth])
    for channel in (0, 1):
        assert ratio_db((damaged - truth)[:, channel], (result - truth)[:, channel]) > 20


def test_the_result_hardly_depends_on_the_blocks():
    truth = melody(1.2)
    damaged = np.clip(truth, -0.2, 0.2)
    one, other = (removed("clipping", damaged, block=block)[0] for block in (2, 0.77))
    assert ratio_db(damaged - truth, one - other) > 20


def test_levels_follow_a_change_of_gain_after_the_overload():
    gain, truth = np.repeat([1, 0.5], 4 * RATE), melody(8)
    damaged = gain * np.clip(truth, -0.28, 0.28)
    error, left = damaged - gain * truth, removed("clipping", damaged)[0] - gain * truth
    for half in (gain == 1, gain < 1):
        assert ratio_db(error[half], left[half]) > 15


def test_bent_tops_are_found_unaided():
    truth, dither = melody(2), np.random.default_rng(0).normal(0, 0.001, 2 * RATE)
    damaged = np.clip(truth, -0.15, 0.15)
    result, finding = removed("clipping", damaged + dither)
    assert finding.level_db == pytest.approx(20 * np.log10(0.15), abs=0.2)
    assert ratio_db(damaged - truth, result - truth - dither) > 10


def test_wraparound_is_undone_throughout():
    truth = np.round(3.5 * melody(2, 44_100) * 32768) / 32768
    damaged = (truth + 1) % 2 - 1
    assert np.any(damaged != truth)
    assert np.array_equal(removed("clipping", damaged, rate=44_100)[0], truth)


def test_nothing_beyond_the_mark_changes():
    damaged = np.clip(melody(2), -0.15, 0.15)
    changed = np.flatnonzero(removed("clipping", damaged, Mark(0.5, 1))[0] != damaged)
    assert RATE // 2 <= changed[0] < changed[-1] < RATE


class Repeated(DerivedAudio):
    """Ten hours of one sound, which counts what is read of it."""

    def __init__(self, base):
        super().__init__(base)
        self.frames, self.served = 36_000 * base.rate, 0

    def read(self, start, stop):
        self.served += stop - start
        return self.base.read(0, self.base.frames).take(np.arange(start, stop), axis=0, mode="wrap")


def test_an_analysis_of_hours_reads_minutes_and_leaves_rare_peaks_to_the_blocks():
    short = task_of(melody(4, 4000), rate=4000)
    task = Task(audio := Repeated(short.audio), Mark(0, 36_000), short.settings)
    profile = declip.analyse(task)
    assert audio.served <= 120 * audio.rate
    assert profile.level_db is None
    damaged = np.clip(melody(1), -0.2, 0.2)
    *_, result = profile.process(task_of(damaged), (0, RATE))
    assert result.findings[0].count == ndimage.label(np.abs(damaged) == 0.2)[1]


INTACT = {
    "melody": lambda: melody(4),
    "limited master": lambda: limited(10 * melody(4), 0.98),
    "organ": lambda: 0.1 * (note(131, 2) + note(262.3, 2)),
    "silence": lambda: np.zeros(RATE),
    "one sample": lambda: np.ones(1),
}


@pytest.mark.parametrize("name", INTACT)
def test_sound_without_an_overload_is_left_alone(name):
    assert declip.analyse(task_of(INTACT[name]())) == Absent("clipping")


def test_a_resampler_does_not_spoil_the_declipping():
    truth = melody(1.2, 44_100)
    level = np.quantile(np.abs(truth), 0.95)
    truth, damaged = (soxr.resample(each, 44_100, 48_000) for each in (truth, truth.clip(-level, level)))
    assert ratio_db(damaged - truth, removed("clipping", damaged, rate=48_000)[0] - truth) > 7


def test_a_given_level_serves_where_too_few_peaks_show_it():
    truth = melody(2)
    level = 0.85 * np.abs(truth).max()
    damaged = truth.clip(-level, level) + np.random.default_rng(0).normal(0, 0.002, len(truth))
    assert declip.analyse(task_of(damaged)) == Absent("clipping")
    result, finding = removed("clipping", damaged, clip_level_db=20 * np.log10(level) - 0.2)
    cut = np.abs(truth) > level
    assert ratio_db((damaged - truth)[cut], (result - truth)[cut]) > 6
    assert -finding.reduction_db == pytest.approx(-20 * np.log10(0.85), abs=0.6)
