import numpy as np
import pytest

from tests.reader.sounds import RATE, add_dip, chord, covers, kinds, noise, scanned


@pytest.mark.parametrize("seconds", [0.015, 0.04, 0.1])
def test_a_dip_in_a_held_sound_is_marked(seconds):
    (dip,) = scanned(add_dip(chord(), 1.5, seconds=seconds))
    assert dip.kind == "dip"
    assert covers(dip, 1.5 + 0.1 * seconds, 1.5 + 0.9 * seconds, slack=0.1 * seconds + 0.015)


def test_the_gap_between_two_different_notes_is_not_a_dip():
    fade = np.minimum(np.arange(round(1.5 * RATE)) / (0.03 * RATE), 1)
    lower = np.interp(np.arange(round(1.5 * RATE)) * 0.84, np.arange(2 * RATE), chord(2))
    assert scanned(np.r_[chord(1.5) * fade[::-1], lower * fade] + 1e-3 * noise(3)) == []


@pytest.mark.parametrize("hertz", [4, 7, 12])
def test_a_tremolo_is_not_a_row_of_dips(hertz):
    assert scanned(chord() * (1 + 0.6 * np.sin(2 * np.pi * hertz * np.arange(3 * RATE) / RATE))) == []


@pytest.mark.parametrize("pitch", [159, 162])
def test_the_pulses_of_a_brassy_note_are_not_dips(pitch):
    times = np.arange(RATE) / RATE
    phase = 2 * np.pi * pitch * times + 0.3 * np.sin(2 * np.pi * 3 * times**2)
    note = sum(np.cos(number * phase) / number**0.5 for number in range(1, 50))
    assert "dip" not in kinds(scanned(0.02 * note + 1e-5 * noise(1)))


def test_a_note_that_is_struck_again_is_not_a_dip():
    envelope = np.interp(np.arange(3 * RATE) / RATE, [1.45, 1.5, 1.501], [1, 0.03, 1])
    assert "dip" not in kinds(scanned(chord() * envelope))
