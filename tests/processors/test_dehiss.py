import numpy as np
import pytest
from scipy import signal, stats

from spectroedit.dsp.stft import Stft
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark
from spectroedit.processors import dehiss
from spectroedit.processors.stretches import Absent
from spectroedit.processors.wording import describe
from tests.processors.removals import RATE, melody, note, ratio_db, removed, task_of, times

PAUSE = slice(RATE // 8, RATE // 2)


def noise(seconds, rate=RATE, pole=0.5):
    """Return a hiss at −40 dBFS."""
    sound = signal.lfilter([1], [1, -pole], np.random.default_rng(1).standard_normal(round(seconds * rate)))
    return 0.01 * sound / sound.std()


def after_a_pause(seconds, rate=RATE):
    return np.r_[np.zeros(rate), melody(seconds - 1, rate)]


@pytest.mark.parametrize(("rate", "pole"), [(8000, 0.5), (RATE, 0), (RATE, 0.8), (96_000, 0.5)])
def test_hiss_is_learnt_unaided_and_lowered(rate, pole):
    music, fault = after_a_pause(3, rate), noise(3, rate, pole)
    result, finding = removed("hiss", music + fault, rate=rate)
    assert finding.kind == "hiss"
    assert finding.level_db == pytest.approx(-40, abs=1)
    assert ratio_db(fault[rate:], (result - music)[rate:]) > 3


def test_hiss_is_learnt_from_music_without_a_pause():
    music, fault = melody(4), noise(4)
    result, finding = removed("hiss", music + fault)
    assert finding.level_db == pytest.approx(-40, abs=3)
    assert ratio_db(fault, result - music) > 4


@pytest.mark.parametrize("strength", [0.5, 1, 1.5])
def test_a_pause_falls_by_the_strength_and_gains_no_musical_noise(strength):
    fault = noise(3, pole=0)
    left = removed("hiss", after_a_pause(3) + fault, strength=strength)[0][PAUSE]
    assert ratio_db(fault[PAUSE], left) == pytest.approx(18 * strength, abs=1.5)
    # Blips give the cells a long tail.
    before, after = (
        stats.kurtosis(Stft(512).forward(each).real[:, 2:-2], None) for each in (fault[PAUSE], left)
    )
    assert after < before + 1


def test_the_result_does_not_depend_on_the_blocks():
    sound = after_a_pause(4) + noise(4)
    assert removed("hiss", sound, block=1.37)[0] == pytest.approx(removed("hiss", sound)[0], abs=1e-6)


def test_a_sample_teaches_a_noise_that_would_pass_for_the_sound():
    music, fault = after_a_pause(3), 10 * noise(3)
    assert dehiss.analyse(task_of(music + fault)) == Absent("hiss")
    result, finding = removed("hiss", music + fault, noise_sample=(0.1, 0.9))
    assert finding.level_db == pytest.approx(-20, abs=0.5)
    assert ratio_db(fault, result - music) > 8


@pytest.mark.parametrize("sample", [(0.1, 0.9), (1.5, 1.501), (7, 8)])
def test_a_useless_sample_is_refused(sample):
    with pytest.raises(RepairRefusedError, match="noise sample"):
        dehiss.analyse(task_of(after_a_pause(2), noise_sample=sample))


def test_only_the_marks_time_band_and_channel_change():
    sound = np.c_[noise(3), noise(3)]
    taken = sound - removed("hiss", sound, Mark(1, 2, 3000, 5000, channels=(1,)))[0]
    assert not taken[:, 0].any()
    assert not taken[:RATE].any()
    hertz, before = signal.welch(sound[RATE : 2 * RATE, 1], RATE)
    share = signal.welch(taken[RATE : 2 * RATE, 1], RATE)[1] / before
    assert share[(hertz > 3200) & (hertz < 4800)].min() > 0.6
    assert share[(hertz < 2700) | (hertz > 5300)].max() < 1e-3


INTACT = {
    "melody": lambda: melody(4),
    "16-bit melody": lambda: np.round(after_a_pause(4) * 32768) / 32768,
    "silence": lambda: np.zeros(RATE),
    "one sample": lambda: np.ones(1),
    "organ": lambda: 0.1 * note(131, 4, harmonics=40),
    "rain": lambda: 10 * noise(4),
    "breath that follows the notes": lambda: (
        (0.1 * note(440, 4) + noise(4)) * np.sin(2 * np.pi * times(4)) ** 2
    ),
}


@pytest.mark.parametrize("name", INTACT)
def test_sound_without_hiss_is_left_alone(name):
    assert dehiss.analyse(task_of(INTACT[name]())) == Absent("hiss")


@pytest.mark.parametrize("edit", ["fade", "leader"])
def test_a_fade_or_a_quiet_leader_does_not_hide_the_hiss_and_keeps_its_sound(edit):
    gains = np.interp(times(8), *{"fade": ([6, 8], [1, 0]), "leader": ([1.9, 2], [0.03, 1])}[edit])
    music, fault = np.r_[melody(3), after_a_pause(5)] * gains, noise(8) * gains
    result, finding = removed("hiss", music + fault)
    assert finding.level_db == pytest.approx(-40, abs=1.5)
    assert ratio_db(fault, result - music) > 4
    quiet = gains < 0.2
    assert ratio_db(fault[quiet], (result - music)[quiet]) > 0


def test_each_part_of_a_long_recording_has_its_own_hiss():
    music = np.tile(after_a_pause(10), 4)
    fault = np.r_[noise(20, pole=0) / 4, noise(20, pole=0.8)]
    left = removed("hiss", music + fault)[0]
    for start in (10 * RATE, 30 * RATE):
        assert ratio_db(fault[start:][PAUSE], left[start:][PAUSE]) == pytest.approx(18, abs=2)


def test_the_side_of_a_pair_that_hides_its_hiss_is_treated_like_the_other():
    covered = 0.1 * note(131, 4, harmonics=60) + noise(4)
    assert dehiss.analyse(task_of(covered)) == Absent("hiss")
    sound = np.c_[after_a_pause(4) + noise(4), covered]
    result, finding = removed("hiss", sound)
    assert finding.mark.channels is None
    assert ratio_db(noise(4), result[:, 1] - covered + noise(4)) > 1


def test_a_side_without_hiss_is_untouched_and_the_note_says_so():
    sound = np.c_[after_a_pause(4), after_a_pause(4) + noise(4)]
    result, finding = removed("hiss", sound)
    assert np.array_equal(result[:, 0], sound[:, 0])
    assert describe([finding], RATE).endswith("found only in channel 2")


def test_a_reduction_in_decibels_overrules_the_strength():
    fault = noise(3, pole=0)
    result, finding = removed("hiss", after_a_pause(3) + fault, strength=2, reduction_db=9)
    assert ratio_db(fault[PAUSE], result[PAUSE]) == pytest.approx(9, abs=1)
    assert finding.reduction_db == pytest.approx(9, abs=1.5)
