import numpy as np
import pytest
from scipy import signal

from spectroedit.model.marks import Mark, shaped
from spectroedit.processors import dehum
from spectroedit.processors.stretches import Absent
from tests.processors.removals import RATE, melody, note, ratio_db, removed, talk, task_of, times


def buzz(pitch, seconds, drift=0.0, harmonics=12, rate=RATE):
    """Return a hum with an RMS of 0.02, whose frequency wanders by `drift` hertz each way."""
    clock = times(seconds, rate)
    phase = 2 * np.pi * pitch * clock + 20 * drift * np.sin(2 * np.pi * clock / 20)
    sound = sum(np.sin(n * phase + n * n) / n for n in range(1, harmonics + 1))
    return 0.02 * sound / sound.std()


@pytest.mark.parametrize("pitch", [50, 60, 48.8, 76.3, 400])
def test_any_steady_buzz_is_found_and_subtracted(pitch):
    music, fault = melody(6), buzz(pitch, 6)
    result, finding = removed("hum", music + fault)
    assert finding.kind == "hum"
    assert finding.hertz == pytest.approx((pitch,), abs=0.02)
    assert finding.level_db == pytest.approx(-34, abs=0.5)
    assert ratio_db(fault, result - music) > 20


def test_drift_is_followed_wherever_the_blocks_are_cut():
    music, fault = melody(16), buzz(50, 16, drift=0.08)
    one, other = (removed("hum", music + fault, block=block)[0] for block in (10, 7.3))
    assert ratio_db(fault, one - music) > 20
    assert ratio_db(fault, one - other) > 35


def test_a_held_note_beside_a_harmonic_stays():
    music, fault = melody(8), buzz(50, 8)
    held = 0.1 * np.sin(2 * np.pi * 151 * times(3)) * signal.windows.tukey(3 * RATE, 0.1)
    music[2 * RATE : 5 * RATE] += held
    assert ratio_db(held, removed("hum", music + fault)[0] - music) > 25


def test_a_motors_lines_between_the_harmonics_go_too():
    music, fault = melody(6), buzz(50, 6) + buzz(1237, 6, harmonics=1) / 4 + buzz(2861, 6, harmonics=1) / 4
    assert ratio_db(fault, removed("hum", music + fault)[0] - music) > 20


def test_no_hum_is_put_in_where_it_has_stopped():
    music, fault = melody(12), buzz(60, 12) * (times(12) < 8)
    music[9 * RATE :] *= 0.01
    error = removed("hum", music + fault)[0] - music
    assert ratio_db(fault, error) > 18
    assert ratio_db(fault[: 4 * RATE], error[8 * RATE :]) > 25


def test_a_hum_that_turns_faint_is_still_removed():
    music, fault = melody(14) / 10, buzz(60, 14) * np.where(times(14) < 9, 1, 0.2)
    error = removed("hum", music + fault)[0] - music
    assert ratio_db(fault[10 * RATE :], error[10 * RATE :]) > 15


def test_digital_silence_stays_silent():
    heard = times(7) > 1.5
    music, fault = melody(7) * heard, buzz(50, 7) * heard
    result, _ = removed("hum", music + fault)
    assert not result[~heard].any()
    assert ratio_db(fault, result - music) > 20


def test_a_box_on_one_line_leaves_the_others():
    music, fault = melody(4), buzz(60, 4)
    taken = music + fault - removed("hum", music + fault, Mark(0, 4, 172, 188))[0]
    third = (
        fault.std()
        / np.sqrt(sum(n**-2 / 2 for n in range(1, 13)))
        * np.sin(2 * np.pi * 180 * times(4) + 9)
        / 3
    )
    assert ratio_db(third, taken - third) > 20


@pytest.mark.parametrize("seconds", [0.4, 3])
def test_a_box_on_part_of_a_whistle_takes_out_that_part(seconds):
    music, fault = melody(5), buzz(1775, 5, drift=0.3, harmonics=1)
    result, _ = removed("hum", music + fault, Mark(1, 1 + seconds, 1700, 1850))
    inside = slice(RATE + 100, round((1 + seconds) * RATE) - 100)
    assert ratio_db(fault[inside], (result - music)[inside]) > 20
    assert np.array_equal(result[:RATE], (music + fault)[:RATE])


def test_a_wobbling_whistle_is_followed_past_the_notes_beside_it():
    music, fault = melody(12), buzz(1237, 12, drift=1.0, harmonics=1) / 2
    assert ratio_db(music, removed("hum", music + fault, Mark(0, 12, 1150, 1300))[0] - music) > 35


def test_a_shape_is_honoured_in_time_and_frequency():
    music, low, high = melody(6), buzz(1210, 6, harmonics=1), buzz(2950, 6, harmonics=1)
    result, _ = removed("hum", music + low + high, shaped(np.array([[0, 6, 1150, 1250], [0, 3, 2900, 3000]])))
    assert ratio_db(high, result - music - high * (times(6) > 3)) > 18


def test_a_phones_buzz_is_removed_with_its_missing_pulses():
    rate, clock = 44_100, times(3, 44_100)
    frames = clock / (0.12 / 26)
    pulses = (frames % 1 < 1 / 8) & (frames.astype(int) % 26 != 25) & (clock > 0.7) & (clock < 2.3)
    fault = 0.2 * signal.lfilter(*signal.butter(1, (150, 5000), "band", fs=rate), pulses)
    music = melody(3, rate)
    result, finding = removed("hum", music + fault, Mark(0.6, 2.4), rate)
    assert finding.hertz == pytest.approx((216.67,), abs=0.05)
    assert ratio_db(fault, result - music) > 17


def test_a_channel_without_hum_is_untouched():
    sound = np.c_[melody(6), melody(6, seed=1) + buzz(50, 6)]
    result, _ = removed("hum", sound)
    assert np.array_equal(result[:, 0], sound[:, 0])
    assert ratio_db(buzz(50, 6), result[:, 1] - melody(6, seed=1)) > 20


def test_strength_scales_what_is_subtracted_up_to_all_of_it():
    sound = melody(3) + buzz(50, 3)
    half, full, double = (sound - removed("hum", sound, strength=strength)[0] for strength in (0.5, 1, 2))
    assert half == pytest.approx(full / 2)
    assert np.array_equal(full, double)


INTACT = {
    "melody": lambda: melody(6),
    "silence": lambda: np.zeros(RATE),
    "one sample": lambda: np.ones(1),
    "noise": lambda: np.random.default_rng(0).normal(0, 0.1, 4 * RATE),
    "organ chord": lambda: 0.05 * (note(131.5, 6) + note(166, 6) + note(197, 6)),
    "drone under a melody": lambda: melody(6) + 0.03 * note(55, 6),
    "held bass near the mains": lambda: melody(6) / 3 + 0.1 * note(49, 6),
    "drone at A = 442 Hz": lambda: melody(6) + 0.03 * note(110.5, 6),
    "bass note held near the mains": lambda: melody(8) + 0.03 * note(49.1, 8),
    "note held for half of the time": lambda: melody(6) + 0.05 * note(301, 6) * (times(6) > 3),
}


@pytest.mark.parametrize("name", INTACT)
def test_sound_without_hum_is_left_alone(name):
    assert dehum.analyse(task_of(INTACT[name]())) == Absent("hum")


def test_a_buzz_in_a_small_part_of_a_long_recording_is_found_there():
    music, fault = melody(70), buzz(60, 70) * (np.abs(times(70) - 14) < 2.5)
    result, finding = removed("hum", music + fault)
    assert finding.hertz == pytest.approx((60,), abs=0.05)
    assert ratio_db(fault, result - music) > 12


@pytest.mark.parametrize("depth", [0.002, 0.008])
def test_hum_is_followed_through_wow(depth):
    phase = 2 * np.pi * 50 * times(7) + 50 * depth / 0.6 * np.sin(2 * np.pi * 0.6 * times(7))
    voice, fault = talk(7), 0.01 * sum(np.sin(n * phase + n * n) / n for n in range(1, 13))
    assert ratio_db(fault, removed("hum", voice + fault)[0] - voice) > 14


def test_hum_is_followed_across_cuts():
    voice, whole = talk(7), buzz(50, 8) / 2
    fault = np.r_[whole[: 2 * RATE], whole[2 * RATE + 131 : 5 * RATE], whole[5 * RATE + 77 :]][: 7 * RATE]
    assert ratio_db(fault, removed("hum", voice + fault)[0] - voice) > 17


def test_a_line_up_tone_stays_and_the_hum_after_it_goes():
    tone = np.round(0.125 * np.sin(2 * np.pi * 1000 * times(7)) * 2**15) / 2**15
    clean = np.r_[tone, melody(17)]
    assert dehum.analyse(task_of(clean)) == Absent("hum")
    fault = buzz(50, 24, harmonics=24) / 2
    error = removed("hum", clean + fault)[0] - clean
    assert ratio_db(tone, error[: len(tone)]) > 25
    assert ratio_db(fault[8 * RATE :], error[8 * RATE :]) > 15


def test_a_given_frequency_finds_a_hum_that_would_pass_for_a_note():
    music, fault = melody(6), buzz(55, 6)
    assert dehum.analyse(task_of(music + fault)) == Absent("hum")
    assert ratio_db(fault, removed("hum", music + fault, hum_hertz=56)[0] - music) > 15
    assert dehum.analyse(task_of(music + fault, hum_hertz=70)) == Absent("hum")


def test_the_harmonics_and_the_reduction_are_as_given():
    sound = buzz(50, 4) + melody(4) / 30
    result, finding = removed("hum", sound, harmonics=3, reduction_db=12)
    before, after = (np.abs(np.fft.rfft(each))[200 * np.arange(1, 7)] for each in (sound, result))
    assert 20 * np.log10(before / after) == pytest.approx([12, 12, 12, 0, 0, 0], abs=0.3)
    assert finding.reduction_db == pytest.approx(12, abs=2)


@pytest.mark.parametrize("hertz", [49.5, 58.9])
def test_the_mains_on_a_slow_tape_are_no_note(hertz):
    clean, hum = melody(6), 0.02 * np.sin(2 * np.pi * hertz * times(6))
    assert ratio_db(hum, removed("hum", clean + hum)[0] - clean) > 15
