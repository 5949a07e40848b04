"""The command as a process: what it imports, what it shows on a terminal, and how it stops."""

import io
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import spectroedit
from spectroedit.cli import main
from spectroedit.processors import dpai
from spectroedit.processors.stretches import Absent
from tests.cli.conftest import files, write_take

REPAIR = "repair take.wav --mask take.txt -o out.wav"
# Every process of the run, workers too, stalls in mid-export with its temporary file in place.
STALLING = """
import time
from spectroedit.formats.deliver import Export

def stalled_write(self, progress, write=Export.write):
    def stall(fraction):
        while True:
            progress(fraction)
            time.sleep(0.01)
    return write(self, stall)

Export.write = stalled_write
"""


class Terminal(io.StringIO):
    def isatty(self):
        return True


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_the_subcommands_import_neither_qt_nor_what_else_they_can_do_without():
    write_take("take.wav")
    commands = (REPAIR, "repair take.wav --detect -o out.flac", "detect take.wav -o out.csv")
    calls = "\n".join(f"assert main({command.split()}) == 0" for command in commands)
    loaded = modules_after(f"from spectroedit.cli import main\n{calls}")
    assert "spectroedit.processors.auto" in loaded
    assert not loaded & {"PySide6", "pyqtgraph", "spectroedit.gui", "torch", "librosa", "sounddevice"}


@pytest.mark.parametrize("words", [[], ["take.wav"]])
def test_the_editor_is_started_before_anything_heavy_is_imported(words):
    Path("take.wav").touch()
    loaded = modules_after(
        "import pathlib, types\nfrom spectroedit.cli import main\n"
        "sys.modules['spectroedit.gui.app'] = types.SimpleNamespace(run=list)\n"
        f"assert main({words}) == [*map(pathlib.Path, {words})]"
    )
    assert not loaded & {"numpy", "scipy", "soundfile", "importlib.metadata"}


def test_python_runs_the_package_as_the_command():
    version = subprocess.check_output([sys.executable, "-m", "spectroedit", "--version"], text=True)
    assert version == f"SpectroEdit {spectroedit.__version__}\n"


@pytest.mark.parametrize("command", ["", "repair", "detect"])
def test_each_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert capsys.readouterr().out.startswith(f"usage: spectroedit {command}")


@pytest.mark.parametrize(("options", "shown"), [("", "Repairing"), ("-o out/", "0 of 1 files"), ("-q", "")])
def test_a_terminal_gets_a_progress_bar_that_is_wiped_at_the_end(run, monkeypatch, options, shown):
    write_take("take.wav")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert run(f"{REPAIR} {options}").status == 0
    assert shown in terminal.getvalue()
    assert ("%|" in terminal.getvalue()) == bool(shown)
    assert not terminal.getvalue().rstrip("\r").rpartition("\r")[2].strip()


@pytest.mark.parametrize(
    ("seconds", "keyboard", "options", "asked", "status"),
    [
        (1_200, Terminal("n\n"), "", True, 130),
        (1_200, Terminal(""), "", True, 130),
        (1_200, Terminal("y\n"), "", True, 0),
        (1_200, Terminal(""), "--yes", False, 0),
        (1_200, io.StringIO(""), "", False, 0),
        (500, Terminal(""), "", False, 0),
    ],
)
def test_a_long_dpai_run_asks_first_on_a_terminal(
    run, monkeypatch, seconds, keyboard, options, asked, status
):
    write_take("take.wav")
    monkeypatch.setattr(dpai, "unavailable_reason", lambda: None)
    monkeypatch.setattr(dpai, "describe_device", lambda _: "quick preset on CPU")
    monkeypatch.setattr(dpai, "estimate_seconds", lambda *_: seconds)
    monkeypatch.setattr(dpai, "analyse", lambda _: Absent("hum"))
    monkeypatch.setattr(sys, "stdin", keyboard)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    result = run(f"{REPAIR} --method dpai {options}")
    assert "quick preset on CPU" in result.out
    assert ("20 minutes. Start?" in terminal.getvalue(), result.status) == (asked, status)
    assert Path("out.wav").exists() == (status == 0)


def test_without_torch_dpai_says_how_to_install_it(run, monkeypatch):
    write_take("take.wav")
    monkeypatch.setattr(dpai, "unavailable_reason", lambda: "DPAI needs PyTorch; install it.")
    result = run(f"{REPAIR} --method dpai")
    assert (result.status, result.err) == (2, "spectroedit: DPAI needs PyTorch; install it.\n")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("command", "writers", "stop"),
    [
        (REPAIR, 1, lambda pid: os.kill(pid, signal.SIGINT)),
        ("repair . -o out --jobs 2 --report report.json", 2, lambda pid: os.killpg(pid, signal.SIGINT)),
        ("repair . -o out --jobs 2", 2, lambda pid: os.kill(pid, signal.SIGTERM)),
    ],
)
def test_ctrl_c_or_kill_in_mid_export_leaves_nothing_behind(command, writers, stop):
    for name in ("take.wav", "second.wav", "third.wav"):
        write_take(name, labels="")
    Path("sitecustomize.py").write_text(STALLING)
    before, deadline = files(), time.monotonic() + 60
    with subprocess.Popen(
        [sys.executable, "-m", "spectroedit", *command.split()],
        env={**os.environ, "PYTHONPATH": os.pathsep.join([".", *sys.path]), "PYTHONDONTWRITEBYTECODE": "1"},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            while len(list(Path().rglob("*.partial"))) < writers:
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.01)
            stop(process.pid)
            said = process.communicate(timeout=30)[1]  # ends only once the workers have closed the pipe too
        finally:
            process.kill()
    assert (process.returncode, said.count("\n")) == (130, 1)
    assert files() == before
