import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from spectroedit.gui.app import start
from spectroedit.model.marks import Mark
from tests.gui.driver import (
    answer,
    choose,
    click_button,
    dialogs,
    drop,
    name_file,
    press,
    type_into,
    wait_until,
)
from tests.signals import CLICK, RATE, chord


def repair_the_click(editor):
    editor.draw("T", (CLICK - 0.01, 500), (CLICK + 0.01, 500))
    editor.repair()


def test_with_no_file_the_demo_opens_with_a_hint(launch):
    editor = launch()
    start(editor.window, None)
    editor.settle()
    assert "demo-music" in editor.window.windowTitle()
    assert "Brush" in editor.window.banner.text


def test_dropping_opens_audio_and_imports_marks(launch, take, tmp_path):
    editor = launch()
    drop(editor.window, take)
    wait_until(lambda: editor.session.is_open)
    (tmp_path / "marks.txt").write_text("1\t1.5\thum\n")
    drop(editor.window, tmp_path / "marks.txt")
    wait_until(lambda: editor.marks)
    assert editor.marks == (Mark(1, 1.5, label="hum"),)


@pytest.mark.parametrize("name", ["<b>notes.wav", "notes.spectroedit"])
def test_an_unreadable_file_is_named_and_the_open_work_is_untouched(editor, tmp_path, name):
    repair_the_click(editor)
    state, audio = editor.session.state, editor.audio()
    (tmp_path / name).write_text("not audio")
    with dialogs(name_file(tmp_path / name)):
        editor.press("Ctrl+O")
    assert name in editor.window.banner.text
    assert all(
        each.textFormat() == Qt.TextFormat.PlainText for each in editor.window.banner.findChildren(QLabel)
    )
    assert editor.session.state is state
    assert np.array_equal(editor.audio(), audio)


def test_closing_with_unsaved_work_asks_first(editor, tmp_path):
    repair_the_click(editor)
    with dialogs(answer("Cancel")):
        editor.press("Ctrl+Q")
    assert editor.window.isVisible()
    with dialogs(answer("Save project"), name_file(tmp_path / "work")):
        editor.press("Ctrl+Q")
    assert not editor.window.isVisible()
    assert (tmp_path / "work.spectroedit").exists()


def test_export_overwrites_the_source_only_when_told_to(editor, take):
    repair_the_click(editor)
    source_bytes, original, repaired = take.read_bytes(), editor.audio("original"), editor.audio()

    def aim_at_the_source(dialog):
        type_into(dialog.name, str(take))
        dialog.reject()

    with dialogs(aim_at_the_source, lambda question: press(question, "Return")):
        editor.press("Ctrl+E")
    assert take.read_bytes() == source_bytes
    with dialogs(lambda dialog: type_into(dialog.name, str(take)), answer("Overwrite the source")):
        editor.press("Ctrl+E")
    assert soundfile.read(take)[0] == pytest.approx(repaired, abs=2**-23)
    assert np.array_equal(editor.audio("original"), original)


def test_with_no_edits_the_export_equals_the_source(editor, take, tmp_path):
    with dialogs(answer("Export")):
        editor.press("Ctrl+E")
    assert (tmp_path / "take-repaired.wav").read_bytes() == take.read_bytes()


def test_another_format_and_depth_can_be_chosen_with_a_word_on_the_loss(editor, tmp_path):
    def export_as_flac(dialog):
        choose(dialog.form.format, "FLAC")
        choose(dialog.form.sample_format, "16-bit")
        assert "16" in dialog.warnings.text()
        click_button(dialog, "Export")

    with dialogs(export_as_flac):
        editor.press("Ctrl+E")
    info = soundfile.info(tmp_path / "take-repaired.flac")
    assert (info.format, info.subtype) == ("FLAC", "PCM_16")


def test_a_project_brings_back_the_work_and_its_history_and_asks_for_a_lost_source(
    editor, launch, take, tmp_path
):
    repair_the_click(editor)
    editor.draw("B", (2, 2000), (2.2, 3000))
    marks, audio, project = editor.marks, editor.audio(), tmp_path / "work.spectroedit"
    with dialogs(name_file(project)):
        editor.press("Ctrl+S")
    editor.press("Ctrl+Q")
    (tmp_path / "elsewhere").mkdir()
    moved = shutil.move(take, tmp_path / "elsewhere" / "renamed.wav")

    again = launch()
    recent = again.window.commands.submenus["recent"]
    recent.aboutToShow.emit()
    with dialogs(answer("Find the recording…"), name_file(moved)):
        recent.actions()[0].trigger()
    assert again.marks == marks
    assert np.array_equal(again.audio(), audio)
    again.press("Ctrl+Z", "Ctrl+Z")
    assert not again.edits


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".selections.txt", ".npy", ".mat"])
def test_marks_are_exported_and_imported(editor, tmp_path, suffix):
    editor.press("G")
    editor.draw("T", (1, 500), (1.2, 500))
    (mark,) = editor.marks
    with dialogs(name_file(tmp_path / f"marks{suffix}")):
        editor.press("Ctrl+Shift+E")
    editor.press("Ctrl+Z")
    with dialogs(name_file(tmp_path / f"marks{suffix}")):
        editor.press("Ctrl+I")
    assert [(each.start, each.end) for each in editor.marks] == [pytest.approx((mark.start, mark.end))]


def test_samples_that_are_not_numbers_arrive_marked(launch, tmp_path):
    audio = chord()
    audio[RATE : RATE + 20] = np.nan
    soundfile.write(tmp_path / "nan.wav", audio, RATE, "FLOAT")
    editor = launch()
    editor.open(tmp_path / "nan.wav")
    assert "not numbers" in editor.window.banner.text
    editor.repair()
    assert editor.audio()[RATE : RATE + 20] == pytest.approx(chord()[RATE : RATE + 20], abs=0.01)


_EDIT_UNTIL_KILLED = """
import pathlib, sys
from PySide6.QtWidgets import QApplication
from spectroedit.gui.window import MainWindow
from tests.gui.driver import Driver, wait_until

application = QApplication([])
editor = Driver(MainWindow())
editor.window.show()
editor.open(pathlib.Path(sys.argv[1]))
editor.draw("T", (0.75, 500), (0.85, 500))
editor.repair()
for index in range(10_000):
    editor.draw("B", (1 + index / 100, 500))
    editor.settle()
    print(len(editor.marks), flush=True)
    wait_until(lambda: editor.window.files.current.is_autosaved)
"""


def test_after_a_kill_the_next_start_offers_the_work_back(launch, take):
    command = [sys.executable, "-c", _EDIT_UNTIL_KILLED, str(take)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parents[2]) as child:
        try:
            drawn = [int(child.stdout.readline()) for _ in range(4)][-1]
        finally:
            child.kill()
    editor = launch()
    with dialogs(answer("Recover it")):
        start(editor.window, None)
    assert len(editor.edits) == 1
    assert len(editor.marks) >= drawn - 1
    assert editor.window.files.has_unsaved_work
