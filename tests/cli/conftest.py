from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from spectroedit.cli import main

RATE = 16_000
LABELS = "0.498\t0.507\tdropout\n"


def music(seconds=1.0, hertz=220):
    times = np.arange(round(seconds * RATE))[:, None] / RATE
    tones = sum(0.25 / k * np.sin(2 * np.pi * times * k * hertz * np.array([1, 1.5])) for k in range(1, 7))
    return tones + np.random.default_rng(0).normal(0, 1e-4, tones.shape)


def write_take(path, *, labels=LABELS, hertz=220, subtype=None, filling=0.0, **tags):
    """Write music with a dropout, and beside it the labels."""
    path, samples = Path(path), music(hertz=hertz)
    samples[8_000:8_080] = filling
    path.parent.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(path, "w", RATE, 2, subtype) as file:
        for name, value in tags.items():
            setattr(file, name, value)
        file.write(samples)
    if labels is not None:
        path.with_suffix(".txt").write_text(labels, "utf-8")


def assert_mended(path, hertz=220):
    np.testing.assert_allclose(soundfile.read(path)[0], music(hertz=hertz), atol=0.01)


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
