import numpy as np
import pytest

from tests.reader.sounds import RATE, add_beep, chord, covers, kinds, scanned, span, voice


@pytest.mark.parametrize(("pitch", "seconds"), [(440, 0.5), (1100, 0.1), (2517, 0.3), (12_000, 1.8)])
def test_a_beep_gets_a_narrow_box(pitch, seconds):
    (beep,) = scanned(add_beep(chord(), 0.6, pitch=pitch, seconds=seconds, size=0.15))
    assert beep.kind == "tone"
    assert covers(beep, 0.6, 0.6 + seconds, slack=0.02)
    assert (beep.mark.low, beep.mark.high) == pytest.approx((pitch - 100, pitch + 100), abs=2)


def test_a_buzzer_gets_a_box_for_each_partial():
    (beep,) = scanned(add_beep(voice(), 1, pitch=2000, partials=(1, 3, 5)))
    assert beep.mark.boxes[:, 2:].mean(axis=1) == pytest.approx([2000, 6000, 10_000], abs=5)


def test_both_tones_of_a_telephone_key_share_one_mark():
    (beep,) = scanned(add_beep(add_beep(0.1 * chord(), 1, pitch=852), 1, pitch=1336))
    assert beep.mark.boxes[:, 2:].mean(axis=1) == pytest.approx([852, 1336], abs=2)


def test_a_steady_note_with_a_full_series_of_partials_is_not_a_beep():
    assert scanned(add_beep(0.1 * chord(), 1, pitch=523, partials=range(1, 7))) == []


@pytest.mark.parametrize(("decay", "vibrato"), [(3, 0), (0, 1.5)])
def test_a_pure_note_that_decays_or_wavers_is_not_a_beep(decay, vibrato):
    sound, times = 0.1 * chord(), np.arange(RATE // 2) / RATE
    envelope = np.exp(-decay * times) * np.minimum(np.minimum(times, times[::-1]) / 0.01, 1)
    sound[span(1, 0.5)] += 0.1 * envelope * np.sin(2 * np.pi * (1047 * times) + vibrato * np.sin(35 * times))
    assert scanned(sound) == []


def test_the_silence_between_pips_is_not_a_dropout():
    sound = np.zeros(3 * RATE)
    for at in (0.5, 1.0, 1.5):
        sound[span(at, 0.2)] = 0.2 * np.sin(2 * np.pi * 1000 * np.arange(round(0.2 * RATE)) / RATE)
    assert kinds(scanned(sound)) == ["tone"] * 3


@pytest.mark.parametrize("seconds", [0.02, 0.2])
def test_a_test_tone_that_fills_the_recording_is_its_programme(seconds):
    sound = 0.3 * np.sin(2 * np.pi * 440 * np.arange(2 * RATE) / RATE)
    assert scanned(sound) == []
    sound[span(1, seconds)] = 0
    assert kinds(scanned(sound)) == ["dropout"]
