import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spectroedit
from spectroedit.processors import decrackle
from spectroedit.processors.stretches import Absent
from tests.processors.removals import melody
from tests.worn import PAUSE, RATE, between, hiss, hum, level_db, listing_analyses, music, ticks, worn

STEP = 2**-15
CLEAN = music(4, channels=2)
SOUND = worn(CLEAN, hum, hiss)
LOUD = np.clip(np.round(4 * CLEAN / STEP), -(2**15), 2**15 - 1).astype(np.int16)


@pytest.fixture(autouse=True)
def analysed(monkeypatch, working_folder):
    soundfile.write("take.wav", (SOUND / STEP).astype(np.int16), RATE)
    return listing_analyses(monkeypatch)


def samples(path="out.wav"):
    return soundfile.read(path)[0]


def test_the_removals_apply_in_their_order_and_are_reported(run, analysed):
    result = run(
        "repair take.wav --remove hiss=0.5,hum --remove crackle,clipping -j 1 -o out.wav --report r.json"
    )
    assert analysed == ["clipping", "crackle", "hum", "hiss"]
    assert level_db(samples()[between(*PAUSE)]) == pytest.approx(level_db(hiss(CLEAN)) - 9, abs=1.5)
    assert "0.000 to 4.000 s: no crackle found" in result.out
    assert "0.000 to 4.000 s: hum, 50.02 Hz, −36 dBFS" in result.out
    assert "To repaint" not in result.out
    repairs = json.loads(Path("r.json").read_text())["files"][0]["repairs"]
    assert [repair["treat_as"] for repair in repairs] == analysed
    assert [repair["verdict"] for repair in repairs] == ["left alone"] * 2 + ["repaired"] * 2
    (finding,) = repairs[2]["findings"]
    assert [*finding["hertz"], finding["level_db"]] == pytest.approx([50.02, level_db(hum(CLEAN))], abs=0.3)


def test_marks_are_treated_as_told_between_the_removals(run, analysed):
    Path("marks.txt").write_text("0.2\t1.4\n")
    run("repair take.wav --remove hiss,clipping --mask marks.txt --treat-as hum -j 1 -o out.wav")
    assert analysed == ["clipping", "hum", "hiss"]
    assert level_db(samples()[between(*PAUSE)]) < level_db(samples()[between(0, 0.15)]) - 15


def test_a_folder_needs_no_marks_and_a_recording_without_the_fault_is_copied(run):
    assert run("repair . --remove crackle --gain fit -j 1 -o done/").status == 0
    assert Path("done/take.wav").read_bytes() == Path("take.wav").read_bytes()


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff"])
def test_restored_peaks_clip_with_a_warning_or_are_made_to_fit(run, suffix):
    soundfile.write("loud.wav", LOUD, RATE)
    command = f"repair loud.wav --remove clipping -j 1 -o out{suffix} --report r.json"
    assert 'set the gain to "fit"' in run(command).err
    fitted = run(command, "--gain", "fit")
    gain = json.loads(Path("r.json").read_text())["files"][0]["gain_db"]
    assert (fitted.err, f"gain {gain:+.2f} dB" in fitted.out) == ("", True)
    restored = spectroedit.repair(LOUD * STEP, RATE, remove="clipping")
    assert np.abs(samples(f"out{suffix}") - restored * 10 ** (gain / 20)).max() <= 1.5 * STEP
    assert np.abs(samples(f"out{suffix}")).max() > 0.998


def test_a_gain_is_dithered_the_same_each_time_with_an_error_that_ignores_the_sound(run):
    for name in ("out.wav", "again.wav"):
        run(f"repair take.wav --remove crackle --gain -3.3 -j 1 -o {name}")
    assert Path("out.wav").read_bytes() == Path("again.wav").read_bytes()
    wanted = SOUND * 10 ** (-3.3 / 20) / STEP
    error, near_a_step = samples() / STEP - wanted, np.abs(wanted - np.rint(wanted)) < 0.1
    assert [error[near_a_step].std(), error[~near_a_step].std()] == pytest.approx([0.5, 0.5], abs=0.02)
    assert abs(np.corrcoef(error.T)[0, 1]) < 0.02


def test_floats_get_no_dither_and_a_gain_that_clips_is_told(run):
    run("repair take.wav --remove crackle --gain 6 --bits float -j 1 -o out.wav")
    assert np.array_equal(samples(), (SOUND * 10 ** (6 / 20)).astype(np.float32))
    assert "clipped at full scale" in run("repair take.wav --remove crackle --gain 30 -j 1 -o out.wav").err


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--remove rumble", "choose from clipping, crackle, hum, noise, hiss"),
        ("--remove hum,", "choose from"),
        ("--remove hum=3", "from 0 to 2"),
        ("--remove hum=much", "not a number"),
        ("--remove hum --gain nan", "fit, or a number"),
        ("--remove hum --noise-sample 0,1", "belongs to --remove noise or hiss"),
        ("--remove hiss --harmonics 3", "belongs to --remove hum"),
        ("--remove noise --reduction-db 61", "from 0 to 60"),
        ("--remove noise --noise-file absent.wav", "absent.wav"),
        ("--remove hiss --noise-sample 2,1", "a later end"),
        ("--remove hiss --noise-sample 50,51", "after the recording's end"),
    ],
)
def test_bad_words_are_refused_and_nothing_is_written(run, words, complaint):
    result = run(f"repair take.wav -o out.wav {words}")
    assert (result.status, complaint in result.err, Path("out.wav").exists()) == (2, True, False)


def test_python_removes_too_and_warns_of_a_second_clipping():
    cleaned = spectroedit.repair(SOUND, RATE, remove=["hiss", "hum"])
    assert level_db(cleaned - CLEAN) < level_db(SOUND - CLEAN) - 10
    with pytest.warns(UserWarning, match="clipped again"):
        spectroedit.repair(LOUD, RATE, remove="clipping")


def test_a_noise_file_serves_every_take_of_a_batch(run):
    Path("takes").mkdir()
    for name in ("a", "b"):
        soundfile.write(f"takes/{name}.wav", 20 * hiss(CLEAN) + CLEAN, RATE, subtype="FLOAT")
    soundfile.write("room.wav", np.r_[CLEAN[-RATE:], 20 * hiss(CLEAN)[::-1]], RATE, subtype="FLOAT")
    assert "no hiss found" in run("repair takes/a.wav --remove hiss -j 1 -o out.wav").out
    run("repair takes --remove hiss --noise-file room.wav --noise-sample 1,4 --reduction-db 10 -j 1 -o done/")
    for name in ("a", "b"):
        fall = level_db(20 * hiss(CLEAN)) - level_db(samples(f"done/{name}.wav")[between(*PAUSE)])
        assert fall == pytest.approx(10, abs=1)


def test_noise_is_removed_and_reported_with_its_place_and_decibels(run):
    soundfile.write("fan.wav", CLEAN + 5 * hiss(CLEAN), RATE, subtype="FLOAT")
    result = run("repair fan.wav --remove noise --reduction-db 12 -j 1 -o out.wav --report r.json")
    assert level_db(5 * hiss(CLEAN)) - level_db(samples()[between(*PAUSE)]) == pytest.approx(12, abs=1.5)
    (finding,) = json.loads(Path("r.json").read_text())["files"][0]["repairs"][0]["findings"]
    assert (finding["kind"], finding["stretches"]) == ("background", [[0, 4]])
    assert f"{finding['reduction_db']:.0f} dB taken out" in result.out


def test_a_fault_that_its_removal_does_not_meet_is_still_repaired_after_a_scan(run, monkeypatch):
    monkeypatch.setattr(decrackle, "analyse", lambda _: Absent("crackle"))
    clean = melody(3, 44_100)[:, None]
    soundfile.write("disc.wav", clean + ticks(clean), 44_100, subtype="FLOAT")
    run("repair disc.wav --detect --remove crackle -j 1 -o out.wav")
    assert level_db(samples().ravel() - clean.ravel()) < level_db(ticks(clean)) - 10
