import numpy as np
import pytest
import soundfile
from scipy import signal

import spectroedit
from spectroedit import resources
from spectroedit.dsp.metrics import snr
from tests.processors.support import RATE, repaired

MUSIC = soundfile.read(resources.demo(clean=True))[0][RATE : 4 * RATE, 0]
WHOLE = [spectroedit.Mark(0, 3)]


def crackling(clean):
    rng, ticks = np.random.default_rng(0), np.zeros(len(clean))
    ticks[rng.integers(len(clean), size=200)] = rng.choice([-0.05, 0.05], 200) * rng.lognormal(0, 0.7, 200)
    return clean + signal.lfilter([1], [1, -0.9, 0.5], ticks)


WORN = crackling(MUSIC)


def test_crackle_is_removed_throughout_and_most_samples_stay():
    result, (note,) = repaired(WORN, WHOLE, treat_as="crackle")
    assert snr(MUSIC, result) > snr(MUSIC, WORN) + 10
    assert np.mean(result == WORN) > 0.85
    assert int(note.split()[1]) == pytest.approx(200, rel=0.15)


def test_a_scan_proposes_dense_ticks_as_one_mark_which_mends_them():
    (mark,) = spectroedit.detect(WORN, RATE)
    assert mark.kind == "crackle"
    assert snr(MUSIC, spectroedit.repair(WORN, RATE, [mark])) > snr(MUSIC, WORN) + 10


@pytest.mark.parametrize("demo", ["music", "speech"])
def test_a_recording_without_crackle_keeps_its_drums_and_sibilants(demo):
    clean, rate = soundfile.read(resources.demo(demo, clean=True), frames=150_000)
    result, notes = repaired(clean, [spectroedit.Mark(0, len(clean) / rate)], rate, treat_as="crackle")
    assert notes == ["no crackle found"]
    assert np.array_equal(result, clean)


def test_a_lower_strength_changes_less_and_only_the_worn_channel_changes():
    stereo = np.c_[MUSIC, WORN]
    none, gentle, full = (
        np.count_nonzero(repaired(stereo, WHOLE, treat_as="crackle", strength=each)[0] != stereo, axis=0)
        for each in (0, 0.2, 1)
    )
    assert not none.any()
    assert 0 < gentle[1] < full[1]
    assert full[0] == 0
