import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spectroedit
from spectroedit.formats.project import save_project
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit
from spectroedit.model.history import History, State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.task import SPILL_SECONDS
from spectroedit.processors import make_settings
from tests.cli.conftest import RATE, assert_mended, files, music, write_take

REPAIR = "repair take.wav --mask take.txt -o out.wav"


def save_work(state):
    history = History()
    history.push("Work", state)
    with open_recording("take.wav") as recording:
        save_project("take.spectroedit", recording, history)


def test_it_repairs_like_the_api_keeps_the_source_and_says_what_it_chose(run):
    write_take("take.wav", subtype="DOUBLE", labels="0.498\t0.507\there\n")
    before = files()
    result = run(REPAIR)
    assert (result.status, result.err) == (0, "")
    assert re.fullmatch(
        r"take.wav -> out.wav: 1 repair\n  0.498 to 0.507 s \(here\): .*dropout.*\n", result.out
    )
    assert files() == {**before, "out.wav": Path("out.wav").read_bytes()}
    assert_mended("out.wav")
    by_api = spectroedit.repair(*soundfile.read("take.wav"), [(0.498, 0.507)])
    np.testing.assert_array_equal(soundfile.read("out.wav")[0], by_api)


def test_with_no_marks_the_output_equals_the_source(run):
    write_take("take.wav", labels="")
    assert run(REPAIR, "--quiet").out == ""
    assert Path("out.wav").read_bytes() == Path("take.wav").read_bytes()


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ("-o out.wav", ("WAV", "PCM_24")),
        ("-o out.flac", ("FLAC", "PCM_24")),
        ("-o out.wav --bits float", ("WAV", "FLOAT")),
        ("-o out/ --format aiff --bits 16", ("AIFF", "PCM_16")),
    ],
)
def test_the_sample_format_is_the_sources_unless_another_is_chosen(run, options, kind):
    write_take("take.wav", subtype="PCM_24")
    result = run(f"repair take.wav --mask take.txt {options}")
    (output,) = [name for name, content in files().items() if name.startswith("out") and content]
    assert (soundfile.info(output).format, soundfile.info(output).subtype) == kind
    assert ("warning" in result.err) >= ("16" in options)
    assert_mended(output)


def test_every_setting_has_a_flag(run, monkeypatch):
    seen = []
    monkeypatch.setattr("spectroedit.cli.commands._run", lambda work, *_, **__: seen.append(work.settings))
    write_take("take.wav")
    run(
        f"{REPAIR} --method patch --treat-as gap --context-ms 50 --iterations 3 --strength 0.5 --seed 9 "
        "--patch-source 0.2 --preset paper --device cpu --no-keep-reliable --simulate-loss --window 512"
    )
    names = "method treat_as context_ms iterations seed strength patch_source preset device keep_reliable"
    values = ["patch", "gap", 50, 3, 9, 0.5, 0.2, "paper", "cpu", False]
    wanted = dict(zip(names.split(), values, strict=True))
    assert seen == [make_settings(**wanted, simulate_loss=True, loss_window=512)]


def test_a_simulated_loss_reports_its_snr(run):
    soundfile.write("take.wav", music(), RATE)
    Path("take.txt").write_text("0.5\t0.51\n")
    result = run(f"{REPAIR} --method janssen-tf --simulate-loss --window 256 --report report.json")
    snr = json.loads(Path("report.json").read_text())["files"][0]["repairs"][0]["snr"]
    assert snr > 30
    assert f"SNR {snr:.1f} dB" in result.out


def test_samples_that_are_no_numbers_are_filled_whatever_the_method(run):
    write_take("take.wav", subtype="FLOAT", filling=np.nan, labels="")
    assert run(f"{REPAIR} --method attenuate").status == 0
    assert_mended("out.wav")


def test_a_truncated_recording_is_repaired_with_a_warning(run):
    write_take("take.wav")
    Path("take.wav").write_bytes(Path("take.wav").read_bytes()[:50_000])
    result = run(REPAIR, "--quiet")
    assert result.status == 0
    assert re.match(r"spectroedit: warning: .*take\.wav", result.err)


def test_a_project_gives_its_enabled_repairs_as_they_were_made_and_its_pending_marks(run):
    write_take("take.wav")
    made = Edit(Mark(0.1, 0.11), Settings(), (Patch(1, 1_600, np.full(10, 0.25)),), "by the window")
    switched_off = replace(made, patches=(Patch(0, 1_600, np.zeros(10)),), enabled=False)
    save_work(State((Mark(0.498, 0.507),), (made, switched_off)))
    result = run("repair take.wav --mask take.spectroedit -o out.wav")
    assert "2 repairs" in result.out
    wanted = music()
    wanted[1_600:1_610, 1] = 0.25
    assert_mended("out.wav", wanted)


def test_a_simulated_gap_whose_repair_is_switched_off_is_exported_as_a_hole(run):
    write_take("take.wav")
    hole, filled = ((Patch(0, 1_600, np.full(10, value)),) for value in (0.0, 0.25))
    save_work(
        State(edits=(Edit(Mark(0.1, 0.11), Settings(simulate_loss=True), filled, "", hole, enabled=False),))
    )
    run("repair take.wav --mask take.spectroedit -o out.wav")
    assert soundfile.read("take.wav")[0][1_600:1_610, 0].any()
    assert not soundfile.read("out.wav")[0][1_600:1_610, 0].any()


def test_a_projects_own_fill_of_lost_samples_is_kept(run):
    write_take("take.wav", subtype="FLOAT", filling=np.nan)
    fills = tuple(Patch(channel, 8_000, np.full(80, 0.25)) for channel in (0, 1))
    save_work(State(edits=(Edit(Mark(0.5, 0.505), Settings(), fills),)))
    run("repair take.wav --mask take.spectroedit -o out.wav")
    assert (soundfile.read("out.wav")[0][8_000:8_080] == 0.25).all()


def test_a_project_is_refused_for_another_recording(run):
    write_take("take.wav")
    save_work(State())
    write_take("other.wav", begins=2)
    result = run("repair other.wav --mask take.spectroedit -o out.wav")
    assert result.status == 2
    assert "other.wav is not the recording" in result.err


@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_the_source_is_not_overwritten_unasked_under_any_name(run, link):
    write_take("take.wav")
    if link:
        link(Path("alias.wav"), "take.wav")
    before = files()
    result = run("repair take.wav --mask take.txt -o", "alias.wav" if link else Path("take.wav").absolute())
    assert (result.status, files()) == (2, before)
    assert "--overwrite-source" in result.err


def test_the_source_is_overwritten_when_asked(run):
    write_take("take.wav")
    assert run("repair take.wav --mask take.txt -o take.wav --overwrite-source").status == 0
    assert_mended("take.wav")


def test_the_same_marks_in_three_formats_give_the_same_repair(run, shared_data):
    source = shared_data / "clean" / "sms_sax-phrase.wav"
    outputs = set()
    for marks in (shared_data / "marks").iterdir():
        result = run("repair -o out.wav --method janssen-tf", source, "--mask", marks)
        assert "3 repairs" in result.out
        outputs.add(Path("out.wav").read_bytes())
    assert len(outputs) == 1
    assert outputs != {source.read_bytes()}


def test_every_real_file_is_repaired_with_nothing_else_changed(run, shared_data):
    if not shutil.which("ffmpeg"):
        pytest.skip("some of the files need ffmpeg")
    sources, unchanged = sorted((shared_data / "formats").iterdir()), []
    for source in sources:
        with open_recording(source) as recording:
            before, middle = recording.read(0, recording.frames), recording.frames // 2
        start, stop = middle, middle + min(16, recording.frames // 5)
        Path("marks.csv").write_text(f"start,end\n{start / recording.rate:.9f},{stop / recording.rate:.9f}\n")
        result = run("repair --mask marks.csv --treat-as gap -o out/ --report report.json", source)
        assert result.status == 0, result.err

        (entry,) = json.loads(Path("report.json").read_text())["files"]
        with open_recording(entry["output"]) as repaired:
            assert (repaired.rate, repaired.frames, repaired.lossy) == (recording.rate, len(before), False)
            after = repaired.read(0, repaired.frames)
        assert recording.lossy or repaired.subtype == recording.subtype or result.err, source
        changed = np.flatnonzero((after != before).any(axis=1))
        assert np.all(np.abs(changed - middle) <= SPILL_SECONDS * recording.rate + 16), source
        unchanged += [] if len(changed) else [source.name]
        Path(entry["output"]).unlink()
    assert len(unchanged) < len(sources) / 3  # silence and test tones are filled exactly as they were


def test_a_simulated_loss_is_solved_on_the_stft_of_its_mask(run):
    soundfile.write("take.wav", music(), RATE, "FLOAT")
    reliable = np.ones(1 + RATE // 64, bool)
    reliable[100:106] = False
    np.save("mask.npy", reliable)
    assert run("repair take.wav --mask mask.npy --simulate-loss --method gapwise -o out.wav").status == 0
    changed = np.flatnonzero((soundfile.read("out.wav")[0] != soundfile.read("take.wav")[0]).any(axis=1))
    assert (changed[0], changed[-1] + 1) == (100 * 64 - 128, 105 * 64 + 128)
