"""`spectroedit experiment`."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spectroedit
from spectroedit.dsp.metrics import snr
from spectroedit.experiment import scoring
from spectroedit.experiment.tables import interval
from tests.cli.conftest import RATE, music

librosa = pytest.importorskip("librosa", reason="the experiment needs its extra")
pytest.importorskip("matplotlib", reason="the experiment needs its extra")

COMMAND = "experiment clips --masks masks --methods janssen-tf -j 1 -o out"


def rows(name="results.csv"):
    return list(csv.DictReader(Path("out", name).read_text("utf-8").splitlines()))


@pytest.fixture(autouse=True)
def material(working_folder, monkeypatch):
    monkeypatch.setattr(scoring, "has_mos", lambda: False)  # it takes seconds
    for folder in ("clips", "masks"):
        Path(folder).mkdir()
    for name, begins in (("one", 1), ("two", 4)):
        soundfile.write(f"clips/{name}.wav", music(2, begins)[:, 0], RATE, "FLOAT")
    mask = np.ones(1 + 2 * RATE // 512, np.uint8)
    mask[30:34] = 0
    np.save("masks/four.npy", mask)
    return mask


def test_the_table_holds_the_snr_of_inpaint_on_librosas_stft(run, material):
    assert run(COMMAND).status == 0
    for row, name in zip(rows(), ("one", "two"), strict=True):
        truth = soundfile.read(f"clips/{name}.wav", dtype="float32")[0]
        cells = librosa.stft(truth, n_fft=2048, hop_length=512) * material
        wanted = spectroedit.inpaint(cells, material == 0, length=len(truth))
        assert (row["clip"], row["mask"], row["columns"]) == (name, "four", "4")
        assert float(row["snr"]) == pytest.approx(snr(truth, wanted), abs=0.01)
        assert soundfile.read(f"out/audio/janssen-tf_{name}_four.wav")[0] == pytest.approx(wanted, abs=1e-4)
    means = {row["method"]: float(row["mean"]) for row in rows("summary.csv")}
    assert means["janssen-tf"] > means["corrupted"] + 3
    assert Path("out/scores.pdf").read_bytes().startswith(b"%PDF")


def test_a_second_run_does_only_what_is_missing_or_has_changed(run):
    run(COMMAND)
    before = {path: path.stat().st_mtime_ns for path in Path("out/audio").iterdir()}
    Path("out/trials/janssen-tf_one_four.json").unlink()
    soundfile.write("clips/two.wav", music(2, 6)[:, 0], RATE, "FLOAT")
    assert run(COMMAND).status == 0
    kept = [path.stem for path, written in before.items() if path.stat().st_mtime_ns == written]
    assert (kept, len(rows())) == (["corrupted_one_four"], 2)


def test_a_bad_clip_or_mask_is_named_once_and_the_rest_is_scored(run):
    Path("clips/broken.wav").write_bytes(b"RIFF")
    Path("masks/torn.npy").write_bytes(b"\x93NUMPY")
    done = run(COMMAND)
    assert (done.status, done.err.count("broken.wav"), "torn.npy" in done.err) == (2, 1, True)
    assert [(row["clip"], row["mask"]) for row in rows()] == [("one", "four"), ("two", "four")]


def test_another_methods_outputs_are_scored_and_join_the_listening_test(run):
    Path("theirs").mkdir()
    soundfile.write("theirs/net_one_four.wav", 0.9 * music(2, 1)[:, 0], RATE, "FLOAT")
    soundfile.write("theirs/net_three_four.wav", np.zeros(9), RATE)
    assert "net_three_four.wav" in run(f"{COMMAND} --outputs theirs --mushra").err
    assert [float(row["snr"]) for row in rows() if row["method"] == "net (theirs)"] == [pytest.approx(20)]
    config = Path("out/webmushra/configs/spectroedit.yaml").read_text("utf-8")
    files = {
        name: json.loads(path) for name, path in re.findall(r'(\S+): ("configs/spectroedit/1-.*")', config)
    }
    assert list(files) == ["reference", "anchor", "janssen-tf", "net-theirs"]
    reference, given = (
        soundfile.read(f"out/webmushra/{files[name]}")[0] for name in ("reference", "net-theirs")
    )
    assert given == pytest.approx(0.9 * reference, abs=1e-6)


def test_the_bootstrap_interval_is_that_of_a_normal_mean():
    values = np.random.default_rng(0).normal(10, 2, 100)
    mean, low, high = interval(values)
    assert (mean - low, high - mean) == pytest.approx((1.96 * values.std() / 10,) * 2, rel=0.05)
