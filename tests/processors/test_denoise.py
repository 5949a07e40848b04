import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal, stats

import spectroedit
from spectroedit import resources
from spectroedit.dsp.stft import Stft
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.marks import Mark
from spectroedit.processors.noise_sample import noise_print
from tests.processors.removals import RATE, ratio_db, removed, talk, times
from tests.processors.support import repaired

VOICE = np.r_[talk(4), np.zeros(RATE), talk(3)]
PAUSE = slice(round(4.2 * RATE), round(4.8 * RATE))
_music, _rate = soundfile.read(resources.demo(clean=True))
MUSIC = soxr.resample(_music[:, 0], _rate, RATE)[: 8 * RATE]
MUSIC *= 0.05 / MUSIC.std()


def fan(seconds, seed=0):
    """A motor's lines in a rush of air, 8 dB under the voice."""
    air = signal.lfilter([1], [1, -0.9], np.random.default_rng(seed).standard_normal(len(times(seconds))))
    sound = (
        air / air.std() + sum(np.sin(2 * np.pi * 87 * n * times(seconds) + n) / n for n in range(1, 8)) / 2
    )
    return 0.02 * sound / sound.std()


COURSES = {
    "holds": np.ones(8 * RATE),
    "starts": (times(8) > 3) * 1.0,
    "passes": np.exp(-(((times(8) - 4) / 1.5) ** 2)),
}


@pytest.mark.parametrize("course", COURSES)
@pytest.mark.parametrize(("clean", "least_db"), [(VOICE, 5), (MUSIC, 2)], ids=["speech", "music"])
def test_a_noise_is_followed_with_no_sample(clean, least_db, course):
    fault = fan(len(clean) / RATE) * COURSES[course][: len(clean)]
    assert ratio_db(fault, spectroedit.repair(clean + fault, RATE, remove=["noise"]) - clean) > least_db


@pytest.mark.parametrize("rate", [8000, 96_000])
def test_it_serves_any_rate(rate):
    clean, fault = (soxr.resample(each[: 3 * RATE], RATE, rate) for each in (VOICE, fan(3)))
    assert ratio_db(fault, removed("background", clean + fault, rate=rate)[0] - clean) > 4


@pytest.mark.parametrize(
    "clean", [VOICE, MUSIC, np.zeros(RATE), np.ones(1)], ids=["speech", "music", "silence", "one"]
)
def test_clean_sound_stays_as_it_is_and_the_note_says_what_to_try(clean):
    result, (note,) = repaired(clean, [Mark(0, len(clean) / RATE)], RATE, method="denoise")
    assert np.array_equal(result, clean)
    assert note == "no background noise found: give a noise sample, or remove hiss"


@pytest.mark.parametrize("reduction_db", [6, 15])
def test_what_stays_is_the_same_noise_only_quieter(reduction_db):
    fault = fan(8)
    result, finding = removed("background", VOICE + fault, reduction_db=reduction_db)
    assert ratio_db(fault[PAUSE], result[PAUSE]) == pytest.approx(reduction_db, abs=1.5)
    assert np.corrcoef(fault[PAUSE], result[PAUSE])[0, 1] > 0.9
    assert finding.reduction_db == pytest.approx(reduction_db, abs=2)
    # Musical noise gives the cells a long tail.
    before, after = (
        stats.kurtosis(Stft(512).forward(each[PAUSE]).real[30:, 2:-2], None) for each in (fault, result)
    )
    assert after < 1.3 * before + 1


def test_the_result_does_not_depend_on_the_blocks():
    sound = np.tile(VOICE + fan(8), 2)
    assert removed("background", sound, block=6.1)[0] == pytest.approx(
        removed("background", sound, block=16)[0], abs=1e-5
    )


def test_a_voice_keeps_its_place_in_the_image():
    sound = np.outer(VOICE, [1, 0.4]) + np.c_[fan(8), fan(8, seed=1)] / 2
    left, right = (removed("background", sound)[0].T @ VOICE) / (VOICE @ VOICE)
    assert right / left == pytest.approx(0.4, rel=0.02)


def test_only_the_marks_time_band_and_channel_change():
    sound = np.c_[VOICE + fan(8), VOICE + fan(8)]
    taken = sound - repaired(sound, [Mark(3, 5, 1000, 3000, channels=(1,))], RATE, treat_as="background")[0]
    assert not taken[:, 0].any()
    assert not taken[: 3 * RATE].any()
    hertz, power = signal.welch(taken[3 * RATE : 5 * RATE, 1], RATE, detrend=False)
    assert power[(hertz < 800) | (hertz > 3200)].max() < 1e-3 * power[(hertz > 1100) & (hertz < 2900)].min()


def test_a_print_from_another_take_at_another_rate_does_what_a_sample_does():
    sound = VOICE + fan(8) / 30
    elsewhere = ArrayAudio(soxr.resample(fan(3, seed=5) / 30, RATE, 48_000), 48_000)
    for kind in ("background", "hiss"):
        sampled = removed(kind, sound, noise_sample=(4.1, 4.9), reduction_db=12)[0]
        printed = removed(kind, sound, noise_print=noise_print(elsewhere), reduction_db=12)[0]
        assert ratio_db(sound[PAUSE], printed[PAUSE]) == pytest.approx(
            ratio_db(sound[PAUSE], sampled[PAUSE]), abs=1.5
        )
        assert ratio_db(sound[PAUSE], printed[PAUSE]) > 8


def test_the_note_says_where_the_noise_was():
    sound = np.r_[np.tile(VOICE, 2), VOICE + fan(8)]
    _, finding = removed("background", sound, block=24)
    ((start, end),) = finding.stretches
    assert (start, end) == pytest.approx((16, 24), abs=0.5)
