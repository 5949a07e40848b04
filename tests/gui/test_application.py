"""The program as a whole, each time in a process of its own."""

import json
import subprocess
import sys
import textwrap

import pytest

from spectroedit.document.autosave import abandoned_work
from spectroedit.folders import user_folder

# `scenario` is a generator that yields what it waits for.
HARNESS = """
import json, os, sys, threading
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QMessageBox
from spectroedit.gui import app
from spectroedit.model.marks import Mark

TAKE, found = sys.argv[1], {}

def dialog():
    return QApplication.activeModalWidget()

def finder_opens(path):
    QApplication.sendEvent(QApplication.instance(), QFileOpenEvent(path))

def fail(*_):
    raise ZeroDivisionError("on purpose")

%s

class Window(app.MainWindow):
    def __init__(self):
        super().__init__()
        self.transport.look_for_a_device = lambda: None
        self.steps, self.ready = scenario(self), lambda: True
        self.timer = QTimer(self, interval=5, timeout=self.step)
        self.timer.start()
        self.step()

    def step(self):
        if self.ready():
            self.ready = next(self.steps, None)
            if self.ready is None:
                print(json.dumps(found), flush=True)
                os._exit(0)

app.MainWindow, app._warm_up = globals().get("BrokenWindow", Window), lambda window: None
sys.exit(app.run([]))
"""


@pytest.fixture
def run(take):
    def run(scenario, status=0):
        command = [sys.executable, "-c", HARNESS % textwrap.dedent(scenario), take]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stderr
        return json.loads(done.stdout)

    return run


def test_finder_opens_files_at_the_start_and_later_but_not_under_a_dialog(run):
    found = run("""
        def scenario(window):
            opened = found["opened"] = []
            window.session.opened.connect(lambda: opened.append(window.files.recording.path.name))
            finder_opens(TAKE)
            yield lambda: opened
            QTimer.singleShot(0, lambda: QMessageBox.about(window, "", ""))
            yield dialog
            finder_opens(str(app.resources.demo("speech")))
            finder_opens(str(app.resources.demo("speech", clean=True)))
            for _ in range(50):
                yield lambda: True
            opened.append("the dialog closes")
            dialog().accept()
            yield lambda: len(opened) == 3
            found["tabs"] = [file.recording.path.stem for file in window.files.opened]
    """)
    assert found["opened"] == ["take.wav", "the dialog closes", "demo-speech.flac"]
    assert found["tabs"] == ["take", "demo-speech", "demo-speech-clean"]


def test_an_unexpected_error_gives_a_dialog_and_a_log_and_the_work_is_kept(run, take):
    found = run("""
        def scenario(window):
            finder_opens(TAKE)
            yield lambda: window.session.is_open
            window.session._refresh_versions = fail  # before the autosave hears of the change
            for mark in (Mark(0.1, 0.2), Mark(0.3, 0.4)):
                QTimer.singleShot(0, lambda mark=mark: window.session.document.add_marks("", [mark]))
            yield dialog
            found["text"], found["buttons"] = dialog().text(), [each.text() for each in dialog().buttons()]
            dialog().reject()
            yield lambda: not dialog()
            threading.Thread(target=lambda: {}["missing"]).start()
            yield dialog
            found["from a thread"] = dialog().text()
            dialog().reject()
            yield lambda: not dialog()
            window.banner.fail(TypeError("caught"))
            yield dialog
            window.files.current._autosave.close()
    """)
    log = user_folder("log") / "spectroedit.log"
    assert "ZeroDivisionError: on purpose" in found["text"]
    assert str(log) in found["text"]
    assert "Save project" in found["buttons"]
    assert "KeyError" in found["from a thread"]
    assert [log.read_text().count(words) for words in ("in fail", "KeyError", "TypeError: caught")] == [
        1,
        1,
        1,
    ]
    (work,) = abandoned_work()
    assert (work.source_path, len(work.load().history.state.marks)) == (take, 2)


def test_an_error_before_the_window_is_up_gives_a_dialog_too(run):
    found = run(
        """
        def BrokenWindow():
            def answer():
                if dialog():
                    print(json.dumps(dialog().text()))
                    dialog().reject()

            QTimer(QApplication.instance(), interval=5, timeout=answer).start()
            fail()
        """,
        status=1,
    )
    assert "on purpose" in found
