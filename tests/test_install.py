"""`make run` opens the editor even where an extra cannot be had."""

import os
import re
import subprocess
import sys
import tomllib

import pytest

from scripts import install
from spectroedit.processes import start_helper

PROJECT = tomllib.loads((install.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.mark.parametrize(
    ("absent", "said"),
    [
        ("nothing", []),
        ("torch==", ["another release serves DPAI"]),
        ("torch", ["SpectroEdit goes without DPAI"]),
        ("librosa", ["SpectroEdit goes without the experiment"]),
    ],
)
def test_an_extra_falls_back_to_another_release_and_then_to_none(absent, said):
    installed = []

    def pip(*arguments):
        is_available = not any(each.startswith(absent) for each in arguments)
        installed.extend(arguments * is_available)
        return is_available

    lines = list(install.install_extras(install.OPTIONAL, pip))
    assert [line.partition(" here, so ")[2].rstrip(".") for line in lines] == said
    assert sum(each.startswith("torch") for each in installed) == (absent != "torch")
    assert any(each.startswith("zimtohrli") for each in installed)


def test_no_release_of_pyside_that_crashes_is_admitted():
    (needed,) = (each for each in PROJECT["dependencies"] if each.startswith("PySide6"))
    assert tuple(map(int, re.search(r">=([\d.]+)", needed)[1].split("."))) >= (6, 9, 3)


def test_accelerate_is_kept_to_one_thread_before_numpy_loads(tmp_path, monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    (tmp_path / "numpy.py").write_text("import os\nraise SystemExit(os.environ['VECLIB_MAXIMUM_THREADS'])\n")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(install.ROOT)])}
    command = [sys.executable, "-m", "spectroedit", "detect", "take.wav", "-o", "marks.txt"]
    assert subprocess.run(command, env=environment, capture_output=True, text=True).stderr == "1\n"

    (tmp_path / "probe.py").write_text(
        "import os\nos._exit(40 + int(os.environ['VECLIB_MAXIMUM_THREADS']))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    helper, _ = start_helper("probe")
    with helper:
        assert helper.wait() == 41
