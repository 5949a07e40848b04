import numpy as np
import pytest

from spectroedit.model.settings import Damage
from tests.detection.sounds import RATE, add_dip, chord, noise, scanned


@pytest.mark.parametrize("seconds", [0.015, 0.04, 0.1])
def test_a_dip_in_a_held_sound_is_marked(seconds):
    (dip,) = scanned(add_dip(chord(), 1.5, seconds=seconds))
    assert dip.kind is Damage.DIP
    assert dip.mark.start == pytest.approx(1.5, abs=0.15 * seconds + 0.005)
    assert dip.mark.end == pytest.approx(1.5 + seconds, abs=0.15 * seconds + 0.005)


def test_the_gap_between_two_different_notes_is_not_a_dip():
    fade = np.minimum(np.arange(round(1.5 * RATE)) / (0.03 * RATE), 1)
    lower = np.interp(np.arange(round(1.5 * RATE)) * 0.84, np.arange(2 * RATE), chord(2))
    assert scanned(np.r_[chord(1.5) * fade[::-1], lower * fade] + 1e-3 * noise(3)) == []


@pytest.mark.parametrize("hertz", [4, 7, 12])
def test_a_tremolo_is_not_a_row_of_dips(hertz):
    assert scanned(chord() * (1 + 0.6 * np.sin(2 * np.pi * hertz * np.arange(3 * RATE) / RATE))) == []
