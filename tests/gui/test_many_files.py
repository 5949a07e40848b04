import shutil

import pytest
import soundfile
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QTabBar

from spectroedit import scratch
from spectroedit.cli import main
from spectroedit.document.autosave import abandoned_work
from spectroedit.gui import batch_dialog
from spectroedit.gui.app import start
from tests.formats.cue_files import cue_chunks, wave_with
from tests.gui.driver import (
    answer,
    cells,
    choose,
    click,
    click_button,
    dialogs,
    drop,
    name_file,
    type_into,
    wait_until,
)
from tests.signals import CLICK, RATE, chord, damaged


@pytest.fixture
def takes(tmp_path):
    (tmp_path / "day").mkdir()
    cues = cue_chunks((round(CLICK * RATE) - 80, 160, b"tick"))
    return [wave_with(tmp_path / "day" / f"{name}.wav", damaged(chord()), cues) for name in "abc"]


@pytest.fixture
def editor(launch, takes):
    editor = launch()
    drop(editor.window, *takes)
    wait_until(lambda: editor.session.is_open)
    editor.settle()
    return editor


def titles(editor):
    return [editor.window.tabs.tabText(index) for index in range(editor.window.tabs.count())]


def silence_each(editor):
    for seconds in (0.2, 1.2, 2.2):
        editor.draw("T", (seconds, 500), (seconds + 0.5, 500))
        editor.press("Shift+S")
        editor.settle()
        editor.press("Ctrl+Tab")


def test_dropped_files_replace_the_demo_and_a_bad_one_does_not_stop_the_rest(launch, takes):
    editor = launch()
    start(editor.window, None)
    takes[1].write_text("not audio")
    drop(editor.window, *takes, takes[0])
    wait_until(lambda: "b.wav" in editor.window.banner.text)
    assert titles(editor) == ["a.wav", "c.wav"]


def test_each_tab_has_its_own_history_view_and_playhead(editor):
    editor.draw("B", (1, 500))
    editor.drag(editor.on_ruler(1.5))
    editor.press("+")
    view, cursor, tabs = editor.view, editor.window.transport.cursor, editor.window.tabs
    click(tabs, tabs.tabRect(2).center() - QPoint(15, 0))
    editor.press("Ctrl+Z")
    assert (editor.marks, editor.view.span, editor.window.transport.cursor) == ((), 3, 0)
    assert editor.window.windowTitle().startswith("c.wav")
    editor.press("Ctrl+Tab")
    assert (len(editor.marks), editor.view, editor.window.transport.cursor) == (1, view, cursor)
    assert titles(editor) == ["a.wav •", "b.wav", "c.wav"]


def test_an_experiment_in_one_tab_leaves_the_others_real_jobs(editor):
    click_button(editor.window, "Simulate loss")
    modes = []
    for _ in range(3):
        editor.press("Ctrl+Tab")
        modes.append(editor.session.settings.simulate_loss)
    assert modes == [False, False, True]


def test_closing_asks_only_about_work_and_the_last_tab_leaves_an_empty_window(editor):
    editor.draw("B", (1, 500))
    click(editor.window.tabs.tabButton(1, QTabBar.ButtonPosition.RightSide))
    assert titles(editor) == ["a.wav •", "c.wav"]
    with dialogs(answer("Discard")):
        editor.press("Ctrl+W")
    editor.settle()
    editor.press("Ctrl+W", "Ctrl+E", "Ctrl+F", "Return", "M")
    assert "Open recordings" in editor.window.banner.text
    assert not abandoned_work()


def test_leaving_a_file_asks_before_it_stops_a_repair(editor, gate):
    editor.press("Shift+M", "Return")
    gate.wait(editor)
    with dialogs(answer("Let it finish")):
        editor.press("Ctrl+Tab")
    gate.opened.set()
    editor.settle()
    assert (editor.window.tabs.currentIndex(), len(editor.edits)) == (0, 1)


def test_the_repairs_of_files_in_the_background_leave_the_memory(editor, monkeypatch):
    monkeypatch.setattr(
        scratch, "_IN_MEMORY_BYTES", 300_000
    )  # enough for one repair, or for the shelf to hold two
    silence_each(editor)
    edits = [edit for file in editor.window.files.opened for edit in file.document.state.edits]
    assert [all(patch.in_memory for patch in edit.patches) for edit in edits] == [True, True, False]
    editor.press("Ctrl+Shift+Tab")
    assert not editor.audio()[round(2.3 * RATE) : round(2.6 * RATE)].any()


def test_every_file_is_offered_back_after_a_crash_once_and_all_are_exported(editor, launch, tmp_path):
    silence_each(editor)
    for _ in range(2):
        for file in editor.window.files.opened:
            wait_until(lambda file=file: file.is_autosaved)
            file.drop_superseded()
            file._autosave.close()  # as the end of the process would
        editor = launch()
        with dialogs(answer("Recover all")):
            start(editor.window, None)
        assert titles(editor) == ["a.wav •", "b.wav •", "c.wav •"]
    with dialogs(name_file(tmp_path)):
        editor.menu("File", "Export all")
    for name, seconds in zip("abc", (0.4, 1.4, 2.4), strict=True):
        exported = soundfile.read(tmp_path / f"{name}-repaired.wav")[0]
        assert [not exported[round(each * RATE)].any() for each in (0.4, 1.4, 2.4)].count(True) == 1
        assert not exported[round(seconds * RATE)].any()
    with dialogs(answer("Discard all")):
        editor.press("Ctrl+Q")
    assert not editor.window.isVisible()


def test_an_export_never_replaces_the_recording_of_another_tab(editor, takes):
    other = takes[1].read_bytes()
    editor.draw("T", (1, 500), (1.5, 500))
    editor.press("Shift+S")
    editor.settle()
    with dialogs(lambda dialog: type_into(dialog.name, "b.wav"), answer("Replace it")):
        editor.press("Ctrl+E")
    assert "another tab" in editor.window.banner.text
    assert takes[1].read_bytes() == other


def test_a_batch_gives_what_the_command_line_gives_and_a_bad_file_does_not_stop_it(launch, takes, tmp_path):
    takes[0].write_text("not audio")
    takes[2].unlink()
    results = []

    def run(dialog):
        click(dialog.form.removals["hum"], QPoint(8, 8))
        click_button(dialog, "Start")
        wait_until(dialog.start.isEnabled)
        results.extend([*cells(dialog.table), dialog.status.text()])
        click_button(dialog, "Close")

    with dialogs(run):
        drop(launch().window, tmp_path / "day")
    (bad, failure), (good, success), status = results
    assert (bad, good) == ("a.wav", "b.wav")
    assert failure.startswith("Failed: Cannot open a.wav")
    assert "repair" in success
    assert status.startswith("1 done, 1 failed")
    assert main(["repair", str(takes[1]), "--detect", "--remove", "hum", "-qo", str(tmp_path / "b.wav")]) == 0
    written = (tmp_path / "day" / "repaired" / "b.wav").read_bytes()
    assert written == (tmp_path / "b.wav").read_bytes() != takes[1].read_bytes()


def test_a_file_that_is_finished_too_late_for_its_report_is_not_called_cancelled(launch, takes, monkeypatch):
    def finish_one_in_silence(plan, *_):
        with plan.output_folders():
            plan.jobs[1].output_with(".wav").touch()

    def run(dialog):
        click_button(dialog, "Start")
        wait_until(dialog.start.isEnabled)
        assert [result.split()[0] for _, result in cells(dialog.table)] == [
            "Cancelled",
            "Finished",
            "Cancelled",
        ]
        click_button(dialog, "Close")

    monkeypatch.setattr(batch_dialog, "_run", finish_one_in_silence)
    with dialogs(run):
        drop(launch().window, takes[0].parent)


def test_a_batch_spares_the_sources_and_can_be_cancelled(editor, takes, tmp_path):
    for index in range(20):
        shutil.copy(takes[0], takes[0].with_name(f"copy {index}.wav"))
    results = []

    def run(dialog):
        drop(dialog, tmp_path / "day")
        choose(dialog.form.faults, "Repair at each file's own cues and regions")
        type_into(dialog.form.output, str(tmp_path / "day"))
        click_button(dialog, "Start")
        results.append(dialog.status.text())
        type_into(dialog.form.output, str(tmp_path / "out"))
        click_button(dialog, "Start")
        wait_until(dialog.stop.isVisible)
        click_button(dialog, "Cancel")
        wait_until(dialog.start.isEnabled)
        results.append([result for _, result in cells(dialog.table)])
        click_button(dialog, "Close")

    with dialogs(run):
        editor.press("Ctrl+B")
    assert "over the sources" in results[0]
    assert results[1].count("Cancelled") > 15
    assert len(list(tmp_path.glob("out/*"))) == 23 - results[1].count("Cancelled")
