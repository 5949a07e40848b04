from functools import cache
from importlib import resources
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr

from spectroedit.cli import main

RATE = 16_000
LABELS = "0.498\t0.507\tdropout\n"


@cache
def _demo():
    samples, rate = soundfile.read(str(resources.files("spectroedit.resources") / "demo-music-clean.flac"))
    return soxr.resample(samples, rate, RATE)


def music(seconds=1, begins=1):
    return _demo()[begins * RATE : (begins + seconds) * RATE].copy()


def write_take(path, *, labels=LABELS, begins=1, subtype=None, filling=0.0, **tags):
    """Write music with a dropout, and beside it the labels."""
    path, samples = Path(path), music(begins=begins)
    samples[8_000:8_080] = filling
    path.parent.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(path, "w", RATE, 2, subtype) as file:
        for name, value in tags.items():
            setattr(file, name, value)
        file.write(samples)
    if labels is not None:
        path.with_suffix(".txt").write_text(labels, "utf-8")


def assert_mended(path, wanted=None):
    """The whole file's error is at least 10 dB below that of the dropout."""
    wanted = music() if wanted is None else wanted
    assert np.sum((soundfile.read(path)[0] - wanted) ** 2) < 0.1 * np.sum(music()[8_000:8_080] ** 2)


def files():
    """Return all that is in the working folder, hidden or not."""
    return {path.as_posix(): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(command, *more):
        status = main([*command.split(), *map(str, more)])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run
