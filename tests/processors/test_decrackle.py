import re

import numpy as np
import pytest
import soundfile
from scipy import signal

import spectroedit
from spectroedit import resources
from spectroedit.dsp.metrics import snr
from spectroedit.model.marks import Mark
from spectroedit.reader import ticks
from tests import worn
from tests.processors.removals import melody, ratio_db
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
    assert notes == ["no crackle found: scan for single clicks"]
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


def test_crackle_in_one_part_of_a_long_recording_is_found_there_alone():
    clean = worn.music(60)
    fault = worn.ticks(clean) * (np.abs(np.arange(len(clean)) / worn.RATE - 22.5) < 1.6)[:, None]
    result, (note,) = repaired(clean + fault, [Mark(0, 60)], worn.RATE, method="decrackle")
    assert worn.level_db(result - clean) < worn.level_db(fault) - 10
    assert np.array_equal(result[: 18 * worn.RATE], clean[: 18 * worn.RATE])
    assert re.search(r"from 2[01]\.\d to 2[34]\.\d s", note)


@pytest.mark.parametrize("duty", [0.03, 0.2])
def test_the_edges_of_a_pulse_wave_are_no_ticks(duty):
    clock = np.arange(3 * 44_100) / 44_100
    bass = 0.2 * (55 * clock % 1 < duty) + 0.05 * np.sin(2 * np.pi * 440 * clock)
    assert np.abs(spectroedit.repair(bass, 44_100, remove="crackle") - bass)[2000:-2000].max() < 0.01


def test_faint_ticks_that_recur_evenly_are_removed():
    clean = melody(3, 44_100)
    buzz = 0.1 * (np.arange(len(clean)) % 367 == 0)
    assert ratio_db(buzz, spectroedit.repair(clean + buzz, 44_100, remove="crackle") - clean) > 15


def test_loud_sparks_that_keep_time_with_the_mains_are_removed():
    clean, rng = melody(3, 44_100), np.random.default_rng(0)
    sparks = (np.arange(len(clean)) % 882 == 0) * 0.3 * rng.lognormal(0, 1, len(clean))
    assert ratio_db(sparks, spectroedit.repair(clean + sparks, 44_100, remove="crackle") - clean) > 15


@pytest.mark.parametrize("end", [0, -1])
def test_a_tick_in_an_end_sample_does_not_spread(end):
    clean = melody(3, 44_100)
    ticked = crackling(clean)
    ticked[end] += 0.1
    ends = np.r_[:50, -50:0]
    error = spectroedit.repair(ticked, 44_100, remove="crackle") - clean
    assert np.sum(error[ends] ** 2) < 1.1 * np.sum((ticked - clean)[ends] ** 2)


def test_a_worn_side_is_one_proposal_and_the_scans_reading_repairs_as_a_fresh_one(monkeypatch):
    monkeypatch.setattr(ticks, "_kept", {})
    sound = np.tile(WORN, 6)
    (mark,) = (each for each in spectroedit.detect(sound, RATE) if each.kind == "crackle")
    assert mark.end - mark.start > 17
    with monkeypatch.context() as patch:
        patch.delattr(ticks, "read_passages")
        from_the_scan = spectroedit.repair(sound, RATE, [mark])
    ticks._kept.clear()
    assert np.array_equal(spectroedit.repair(sound, RATE, [mark]), from_the_scan)
    assert not np.array_equal(from_the_scan, sound)
