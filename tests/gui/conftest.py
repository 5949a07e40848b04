import threading
from dataclasses import replace

import pytest
import soundfile
from PySide6.QtWidgets import QApplication

from spectroedit.gui.app import prepare
from spectroedit.gui.window import MainWindow
from spectroedit.processors.treating import SpotProfile
from tests import signals
from tests.gui.driver import Driver, activate, wait_until


@pytest.fixture(scope="session")
def application(qapp):
    prepare(qapp)
    return qapp


@pytest.fixture
def launch(application, qtbot):  # qtbot fails a test for an exception in a slot
    drivers, threads = [], set(threading.enumerate())

    def launch():
        window = MainWindow()
        window.showNormal()
        window.resize(1280, 720)
        activate(window)
        drivers.append(Driver(window))
        return drivers[-1]

    yield launch
    for driver in drivers:
        driver.close()
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]
    ours = [each for each in set(threading.enumerate()) - threads if not each.name.startswith("Dummy")]
    assert not ours


@pytest.fixture
def take(tmp_path):
    path = tmp_path / "take.wav"
    soundfile.write(path, signals.damaged(signals.chord()), signals.RATE, "PCM_24")
    return path


@pytest.fixture
def editor(launch, take):
    driver = launch()
    driver.open(take)
    return driver


@pytest.fixture
def clean_editor(launch, tmp_path):
    soundfile.write(tmp_path / "clean.wav", signals.chord(5, channels=1), signals.RATE, "FLOAT")
    driver = launch()
    driver.open(tmp_path / "clean.wav")
    return driver


class Gate:
    """Holds the automatic method after its estimates, so that a test can act in mid-repair."""

    def __init__(self, process):
        self._process, self.failure = process, None
        self.opened, self._reached = threading.Event(), threading.Event()

    def process(self, profile, task, span):
        for step in self._process(profile, task, span):
            yield replace(step, fraction=step.fraction / 2)
        self._reached.set()
        while not self.opened.wait(0.01):
            yield replace(step, fraction=0.5)
        if self.failure:
            raise self.failure
        yield step

    def wait(self, editor):
        wait_until(lambda: self._reached.is_set() and editor.window.repairs.running.log.fraction >= 0.5)
        # Previews are rationed by the clock, so the one on show may be of an earlier estimate.
        run = editor.window.repairs.running
        due = run.next_preview
        wait_until(lambda: run.next_preview > due)


@pytest.fixture
def gate(monkeypatch):
    gate = Gate(SpotProfile.process)
    monkeypatch.setattr(SpotProfile, "process", lambda *given: gate.process(*given))
    return gate
