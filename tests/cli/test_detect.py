import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spectroedit
from spectroedit.formats.marks import MARK_FORMATS, read_marks
from spectroedit.formats.recording import open_recording
from spectroedit.model.errors import RepairRefusedError
from spectroedit.processors import auto
from tests.cli.conftest import RATE, assert_mended, music, write_take


@pytest.mark.parametrize("suffix", [kind.suffix for kind in MARK_FORMATS])
def test_the_damage_is_written_in_any_mark_format(run, suffix):
    write_take("take.wav")
    result = run(f"detect take.wav -o found{suffix}")
    assert result.status == 0
    assert "1 mark\n" in result.out
    with open_recording("take.wav") as recording:
        (mark,) = read_marks(f"found{suffix}", recording)
    assert 0.45 < mark.start < 0.502 < mark.end < 0.55


def test_detect_and_repair_mend_the_damage_in_one_step(run):
    write_take("take.wav")
    assert run("repair take.wav --detect -o out.wav --report report.json").status == 0
    assert_mended("out.wav")
    (found,) = json.loads(Path("report.json").read_text())["files"][0]["found"]
    assert found["kind"] == "dropout"


def test_a_clean_file_comes_out_unchanged(run):
    soundfile.write("take.wav", music(), RATE)
    assert "0 repairs" in run("repair take.wav --detect -o out.wav").out
    assert Path("out.wav").read_bytes() == Path("take.wav").read_bytes()


def test_a_higher_sensitivity_finds_fainter_clicks(run):
    samples = music(seconds=6)
    samples[4_000:-4_000:4_000] += np.geomspace(2e-3, 0.5, 22)[:, None]
    soundfile.write("take.wav", samples, RATE)
    counts = [
        run(f"detect take.wav -o found.txt --sensitivity {level}").out.count("click") for level in (0.2, 1)
    ]
    assert 0 < counts[0] < counts[1]


def test_damage_that_is_marked_already_is_left_to_its_mark(run):
    write_take("take.wav", labels="0.498\t0.507\tmine\n")
    samples, _ = soundfile.read("take.wav")
    samples[3_000] += 0.5
    soundfile.write("take.wav", samples, RATE)
    run("repair take.wav --mask take.txt --detect -o out.wav --report report.json")
    repairs = json.loads(Path("report.json").read_text())["files"][0]["repairs"]
    assert [repair["label"] for repair in repairs] == ["click", "mine"]
    assert_mended("out.wav")


def test_found_damage_that_cannot_be_repaired_costs_a_warning_and_not_the_file(run, monkeypatch):
    def refuse_the_middle(task, analyse=auto.analyse):
        if 0.4 < task.mark.start < 0.6:
            raise RepairRefusedError("it is too long.")
        return analyse(task)

    monkeypatch.setattr(auto, "analyse", refuse_the_middle)
    write_take("take.wav")
    samples, _ = soundfile.read("take.wav")
    samples[[3_000, 13_000]] += 0.5
    soundfile.write("take.wav", samples, RATE)
    result = run("repair take.wav --detect -o out.wav")
    assert (result.status, result.err.count("\n")) == (0, 1)
    assert "warning" in result.err
    wanted = music()
    wanted[8_000:8_080] = 0
    assert_mended("out.wav", wanted)


def test_samples_that_are_no_numbers_are_marked_once(run):
    write_take("take.wav", subtype="FLOAT", filling=np.nan)
    assert "1 mark\n" in run("detect take.wav -o found.txt").out
    assert [(mark.start, mark.end) for mark in read_marks("found.txt")] == [(0.5, 0.505)]


def test_a_batch_of_detections_feeds_a_batch_of_repairs(run):
    for name in ("a.wav", "a.flac", "disc 2/b.wav"):
        write_take(f"in/{name}", labels=None)
    assert run("detect in -r -o marks --format csv --jobs 1").status == 0
    assert Path("marks/disc 2/b.csv").exists()
    assert run("repair in -r --mask marks -o out --jobs 1").status == 0
    for name in ("a.wav", "a.flac", "disc 2/b.wav"):
        assert_mended(f"out/{name}")


def assert_three_routes_agree(run, path):
    assert run("detect", path, "-o", "found.txt").status == 0
    assert run("repair", path, "--mask", "found.txt", "-o", "masked.wav").status == 0
    assert run("repair", path, "--detect", "-o", "detected.wav").status == 0
    audio, rate = soundfile.read(path, dtype="int16")
    repaired = spectroedit.repair(audio, rate, spectroedit.detect(audio, rate))
    assert not np.array_equal(repaired, audio)
    for name in ("masked.wav", "detected.wav"):
        assert np.array_equal(soundfile.read(name, dtype="int16")[0], repaired)


def test_a_label_file_the_flag_and_the_api_give_the_same_samples(run):
    samples = music(seconds=3)[:, 0]
    samples[8_000:8_080] = 0
    samples[np.random.default_rng(0).integers(20_000, 40_000, 60)] += 0.2
    soundfile.write("take.wav", samples, RATE)
    assert_three_routes_agree(run, "take.wav")


def test_they_do_so_on_a_real_disc(run, shared_data):
    assert_three_routes_agree(run, shared_data / "damaged" / "clicks_tina.wav")


def test_a_mark_on_intact_sound_is_reported_as_such(run):
    soundfile.write("take.wav", music(), RATE)
    Path("take.txt").write_text("0.3\t0.4\n")
    said = run("repair take.wav --mask take.txt -o out.wav --report report.json").out
    assert "0 repairs, 1 mark left alone" in said
    assert "no damage found" in said
    (repair,) = json.loads(Path("report.json").read_text())["files"][0]["repairs"]
    assert (repair["note"], repair["frames"], repair["findings"]) == ("no damage found", None, [])
    assert Path("out.wav").read_bytes() == Path("take.wav").read_bytes()
