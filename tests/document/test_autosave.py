import errno
import os
import shutil
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from spectroedit.document import autosave as autosaving
from spectroedit.document.autosave import Autosave, abandoned_work
from spectroedit.folders import user_folder
from spectroedit.formats.project import open_source
from spectroedit.formats.project.records import RecordWriter
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit
from spectroedit.model.history import History, State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from tests.formats.project_support import FRAMES, contents, random_history, take_random_step, write_source

EDITOR = """if True:
    import sys
    import numpy as np
    from spectroedit.document.autosave import Autosave
    from spectroedit.formats.recording import open_recording
    from spectroedit.model.history import History
    from tests.formats.project_support import take_random_step

    autosave, history, rng = Autosave(open_recording(sys.argv[1]), None), History(), np.random.default_rng(2)
    for _ in sys.stdin:
        take_random_step(history, rng)
        autosave.record(history)
        print(flush=True)
"""


@pytest.fixture
def recording(tmp_path):
    with open_recording(write_source(tmp_path / "take.wav")) as recording:
        yield recording


@pytest.fixture
def autosave(recording, tmp_path):
    autosave = Autosave(recording, tmp_path / "take.spectroedit")
    yield autosave
    autosave.close()


def journals():
    return list(user_folder("state").glob("autosave/*/work.spectroedit"))


def wait_until(done):
    deadline = time.monotonic() + 20
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def is_on_disk(history):
    saved = [autosaving.load_project(path, unfinished=True).history for path in journals()]
    return list(map(contents, saved)) == [contents(history)]


def record_and_wait(autosave, history):
    autosave.record(history)
    wait_until(lambda: is_on_disk(history))


def recovered():
    (recovery,) = abandoned_work()
    return contents(recovery.load().history)


def test_work_that_was_not_discarded_is_offered_back(autosave, recording, tmp_path):
    history, rng = History(), np.random.default_rng(0)
    for _ in range(60):
        take_random_step(history, rng)
        autosave.record(history)
        time.sleep(rng.choice([0, 0.003]))
    autosave.close()
    (recovery,) = abandoned_work()
    assert (recovery.source_path, recovery.project_path) == (recording.path, tmp_path / "take.spectroedit")
    assert abs(datetime.now(UTC) - recovery.saved_at) < timedelta(minutes=5)
    assert contents(recovery.load().history) == contents(history)
    open_source(recovery.load()).close()
    recovery.discard()
    assert not any(user_folder("state").glob("autosave/*"))


def test_a_kill_during_an_editing_run_loses_at_most_the_last_stroke(recording):
    strokes, pipe = 12, subprocess.PIPE
    command = [sys.executable, "-c", EDITOR, recording.path]
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, cwd=Path(__file__).parents[2], bufsize=0
    ) as editor:

        def stroke():
            editor.stdin.write(b"\n")
            editor.stdout.readline()

        for _ in range(strokes - 1):
            stroke()
        wait_until(lambda: is_on_disk(random_history(2, strokes - 1)))
        assert abandoned_work() == []  # its editor is still running
        stroke()
        editor.kill()
    assert recovered() in [contents(random_history(2, steps)) for steps in (strokes - 1, strokes)]


def test_a_write_that_broke_off_anywhere_gives_the_change_before_it(autosave):
    history = random_history(0)
    record_and_wait(autosave, history)
    before, (journal,) = contents(history), journals()
    size = journal.stat().st_size
    history.push("Repair", random_history(1, steps=5).state)
    autosave.record(history)
    autosave.close()
    whole = journal.read_bytes()
    for end in range(size, len(whole), 53):
        for tail in (b"", bytes(len(whole) - end)):  # a power cut can leave zeros
            journal.write_bytes(whole[:end] + tail)
            assert recovered() == before


def test_recording_never_waits_for_the_disk(autosave, monkeypatch):
    stalled, resumed = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: stalled.set() or resumed.wait(20))
    autosave.record(random_history(0))
    assert stalled.wait(20)
    autosave.record(random_history(1))
    assert not journals()
    resumed.set()
    autosave.close()
    assert recovered() == contents(random_history(1))


def test_a_stroke_adds_only_itself_however_much_came_before(autosave):
    edits = tuple(Edit(Mark(0, 0.1), Settings(), (Patch(0, at, np.ones(9)),)) for at in range(1_000))
    history = History()
    history.push("Repair", State(edits=edits))
    record_and_wait(autosave, history)
    size = journals()[0].stat().st_size
    history.push("Brush", State((Mark(0.2, 0.3),), edits))
    record_and_wait(autosave, history)
    assert 0 < journals()[0].stat().st_size - size < 400


def test_steps_that_the_history_forgot_do_not_pile_up(autosave, monkeypatch):
    monkeypatch.setattr(autosaving, "_SLACK_BYTES", 0)
    history = History()
    for step in range(20):
        history.undo()
        patch = Patch(0, 0, np.full(FRAMES, step / 20))
        history.push("Repair", State(edits=(Edit(Mark(0, 0.5), Settings(), (patch,)),)))
        record_and_wait(autosave, history)
    autosave.close()
    assert journals()[0].stat().st_size < 4 * patch.samples.nbytes


def test_discarded_work_is_gone_and_later_work_is_kept(autosave):
    record_and_wait(autosave, random_history(0))
    autosave.record(random_history(1))
    autosave.discard()
    assert not any(user_folder("state").glob("autosave/*"))
    autosave.record(random_history(2))
    autosave.close()
    assert recovered() == contents(random_history(2))


def test_a_recording_that_was_only_opened_is_not_offered(autosave):
    autosave.record(History())
    autosave.close()
    assert abandoned_work() == []


def test_a_full_disk_is_reported_and_autosave_resumes_by_itself(autosave, monkeypatch):
    def write_half(self, kind, *parts):
        self._file.write(kind)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(autosaving, "_RETRY_SECONDS", 0.01)
    record_and_wait(autosave, random_history(0))
    with monkeypatch.context() as full:
        full.setattr(RecordWriter, "write", write_half)
        autosave.record(random_history(1))
        wait_until(lambda: autosave.problem)
        assert "No space left" in autosave.problem
        assert is_on_disk(random_history(0))
    wait_until(lambda: not autosave.problem)
    assert is_on_disk(random_history(1))


def test_a_folder_that_cannot_be_made_is_reported_and_does_not_keep_the_editor_open(autosave):
    user_folder("state").write_text("a file in the way")
    autosave.record(random_history(0))
    autosave.close()
    assert "save the project yourself" in autosave.problem
    assert abandoned_work() == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not delete open files")
def test_autosave_starts_again_if_a_cleaner_removes_its_folder(autosave):
    record_and_wait(autosave, random_history(0))
    with autosave._writing:
        shutil.rmtree(user_folder("state"))
    record_and_wait(autosave, random_history(1))
    assert abandoned_work() == []


def test_the_newest_work_comes_first_and_debris_is_passed_over(recording):
    for age in (2, 0, 1):
        autosave, known = Autosave(recording, Path(f"{age}.spectroedit")), journals()
        autosave.record(random_history(age))
        autosave.close()
        (journal,) = set(journals()).difference(known)
        os.utime(journal, (time.time() - 100 * age,) * 2)
    folder = user_folder("state") / "autosave"
    (folder / "stray file").touch()
    (folder / "broken").mkdir()
    (folder / "broken" / journal.name).write_bytes(b"rubbish")
    (folder / "empty").mkdir()
    os.utime(folder / "empty", (0, 0))
    assert [recovery.project_path.stem for recovery in abandoned_work()] == ["0", "1", "2"]
    assert not (folder / "empty").exists()
