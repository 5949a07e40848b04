import numpy as np
import pytest
from scipy import signal

import spectroedit
from tests.processors.removals import ratio_db, talk
from tests.processors.support import RATE, rms, with_sound
from tests.processors.test_separation import INTRUDERS

VOICE = talk(7, RATE)
_times = np.arange(round(0.12 * RATE)) / RATE
_gust = signal.sosfilt(
    signal.butter(2, 120, fs=RATE, output="sos"), np.random.default_rng(0).standard_normal(len(_times))
)
SOUNDS = {
    "knocks": 0.15 * INTRUDERS["knocks"] / rms(INTRUDERS["knocks"]),
    "warble": 0.1 * INTRUDERS["warble"],
    "mouth click": np.roll(0.06 * np.sin(2 * np.pi * 3500 * _times) * np.exp(-_times / 6e-4), RATE // 20),
    "plosive": 0.4 * _gust / np.abs(_gust).max() * np.exp(-_times / 0.04),
}


@pytest.mark.parametrize("name", SOUNDS)
def test_what_spoils_a_talk_is_proposed_and_its_repair_takes_it_out(name):
    at = 3.3 if name == "mouth click" else 3  # the mouth clicks between words
    damaged = with_sound(VOICE, SOUNDS[name], at)
    marks = spectroedit.detect(damaged, RATE, dialogue=True, sensitivity=0.7)
    on_it = [each for each in marks if each.start < at + len(SOUNDS[name]) / RATE and each.end > at]
    assert len(marks) - len(on_it) <= 2
    assert ratio_db(damaged - VOICE, spectroedit.repair(damaged, RATE, on_it) - VOICE) > 5


def test_a_plain_scan_proposes_no_intruder():
    damaged = with_sound(VOICE, SOUNDS["warble"], 3)
    assert "noise" not in [each.kind for each in spectroedit.detect(damaged, RATE, sensitivity=1)]
