import numpy as np
import pytest
from scipy import signal

from spectroedit.model.marks import Mark
from tests.processors.support import repaired, rms, sine, snr_between, with_sound

RATE = 8000
BED = 0.02 * np.random.default_rng(0).standard_normal(6 * RATE)
WHISTLE = sine(1775, 6, RATE, 0.05)


def test_a_box_on_part_of_a_whistle_removes_that_part():
    result, (note,) = repaired(BED + WHISTLE, [Mark(2, 4, 1700, 1850)], RATE)
    assert note.startswith("hum, 1775.0")
    assert snr_between(BED, result, 2.1, 3.9, RATE) > 20
    assert np.array_equal(result[:RATE], (BED + WHISTLE)[:RATE])


def test_a_box_on_each_line_removes_a_hum():
    lines = (60, 120, 180, 300)
    hum = sum(sine(hertz, 6, RATE, 0.02) for hertz in lines)
    result, (note,) = repaired(BED + hum, [Mark(0, 6, hertz - 8, hertz + 8) for hertz in lines], RATE)
    assert note.startswith("hum, 60.0")
    assert rms(result - BED) < rms(hum) / 10


def test_a_held_note_is_not_taken_for_the_noise_that_a_box_was_drawn_around():
    noise = np.random.default_rng(1).standard_normal(round(1.2 * RATE))
    burst = signal.sosfilt(signal.butter(4, (1500, 2000), "band", fs=RATE, output="sos"), noise)
    damaged = with_sound(BED + WHISTLE, 0.07 * burst / rms(burst), 2.4, RATE)
    assert not repaired(damaged, [Mark(2.38, 3.62, 1400, 2100)], RATE)[1][0].startswith("hum")


@pytest.mark.parametrize("mark", [Mark(2, 4), Mark(2, 4, 300, 600)])
def test_a_mark_that_does_not_point_at_the_steady_sound_leaves_it(mark):
    result = repaired(BED + WHISTLE, [mark], RATE)[0]
    assert np.dot(result, WHISTLE) / np.dot(WHISTLE, WHISTLE) == pytest.approx(1, abs=0.02)
