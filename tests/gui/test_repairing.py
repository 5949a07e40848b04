import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint

from spectroedit.gui.control.orders import summary
from spectroedit.gui.timeline import picture_view
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors.options import PATCH_SOURCE, STRENGTH
from tests.gui.driver import (
    SHIFT,
    answer,
    choose,
    click,
    click_button,
    dialogs,
    name_file,
    type_into,
    wait_until,
)
from tests.signals import BEEP, BEEP_HERTZ, CLICK, DROPOUT, RATE, chord, snr, span


def brush_the_click(editor):
    editor.draw("B", (CLICK, 7500), (CLICK, 1500), (CLICK, 60))


def mark_the_dropout(editor):
    editor.draw("T", (DROPOUT[0] - 0.01, 500), (DROPOUT[1] + 0.01, 500))


def test_open_brush_repair_flip_and_export(launch, take, tmp_path):
    editor, source_bytes = launch(), take.read_bytes()
    with dialogs(name_file(take)):
        editor.press("Ctrl+O")
    assert "take.wav" in editor.window.windowTitle()
    assert "SpectroEdit" in editor.window.windowTitle()
    damaged_level = editor.level_db(CLICK, 6000)

    brush_the_click(editor)
    mark_the_dropout(editor)
    editor.draw("B", (BEEP[0], BEEP_HERTZ), (BEEP[1], BEEP_HERTZ))
    click(editor.window.repair_panel.repair)
    editor.settle()
    assert (len(editor.marks), len(editor.edits)) == (0, 3)
    assert editor.level_db(CLICK, 6000) < damaged_level - 25
    editor.press("A")
    assert editor.level_db(CLICK, 6000) == damaged_level
    editor.press("A")
    assert editor.level_db(CLICK, 6000) < damaged_level - 25

    with dialogs(answer("Export")):
        editor.press("Ctrl+E")
    exported, original = soundfile.read(tmp_path / "take-repaired.wav")[0], soundfile.read(take)[0]
    assert soundfile.info(tmp_path / "take-repaired.wav").subtype == "PCM_24"
    for around in ((CLICK - 0.01, CLICK + 0.01), DROPOUT, BEEP):
        assert snr(chord()[span(*around)], exported[span(*around)]) > 20
    assert np.array_equal(exported[span(0, 0.6)], original[span(0, 0.6)])
    assert np.array_equal(exported[span(1.0, 1.4)], original[span(1.0, 1.4)])
    assert take.read_bytes() == source_bytes
    assert editor.window.files.has_unsaved_work  # an export cannot be edited again


def test_undo_and_redo_cover_strokes_and_repairs(editor):
    original = editor.audio()
    brush_the_click(editor)
    marks = editor.marks
    editor.repair()
    repaired = editor.audio()
    editor.press("Ctrl+Z")
    assert editor.marks == marks
    assert np.array_equal(editor.audio(), original)
    editor.press("Ctrl+Z")
    assert not editor.marks
    editor.press("Ctrl+Shift+Z", "Ctrl+Y")
    assert np.array_equal(editor.audio(), repaired)
    assert not np.array_equal(repaired, original)


def test_the_picture_and_the_curve_are_live_and_cancel_restores_them(editor, gate):
    original, level = editor.audio(), editor.level_db(CLICK, 6000, pixels=0)
    click(editor.window.repair_panel.unfold)
    brush_the_click(editor)
    editor.press("Return")
    gate.wait(editor)
    panel = editor.window.repair_panel
    wait_until(lambda: editor.timeline.picture.level_db(0, CLICK, 6000) < level - 20)
    wait_until(lambda: panel.progress.value() == 50 and panel.plot.curves[0].getData()[1] is not None)
    assert not editor.edits
    click(panel.cancel)
    assert editor.level_db(CLICK, 6000, pixels=0) == level
    assert np.array_equal(editor.audio(), original)
    assert (len(editor.marks), len(editor.edits)) == (1, 0)


def test_stop_and_keep_takes_the_current_estimate(editor, gate):
    brush_the_click(editor)
    editor.press("Return")
    gate.wait(editor)
    estimate = editor.audio()
    editor.press("K")
    editor.settle()
    assert (len(editor.marks), len(editor.edits)) == (0, 1)
    assert np.array_equal(editor.audio(), estimate)
    assert "stopped at 50%" in editor.window.banner.text


@pytest.mark.parametrize(
    "failure", [RepairRefusedError("it has no context"), ZeroDivisionError("no context")]
)
def test_a_failure_is_named_and_leaves_the_audio_as_it_was(editor, gate, failure):
    original, gate.failure = editor.audio(), failure
    gate.opened.set()
    brush_the_click(editor)
    editor.repair()
    assert "no context" in editor.window.banner.text
    assert np.array_equal(editor.audio(), original)
    assert len(editor.marks) == 1


def test_undoing_the_stroke_cancels_its_repair(editor, gate):
    original = editor.audio()
    brush_the_click(editor)
    editor.press("Return")
    gate.wait(editor)
    editor.press("Ctrl+Z")
    editor.settle()
    assert (editor.marks, editor.edits) == ((), ())
    assert np.array_equal(editor.audio(), original)


def test_closing_in_mid_repair_stops_the_thread_and_spares_the_source(editor, gate, take):
    source_bytes = take.read_bytes()
    brush_the_click(editor)
    editor.press("Return")
    gate.wait(editor)
    with dialogs(answer("Stop it"), answer("Discard")):
        editor.press("Ctrl+Q")
    assert not editor.window.isVisible()
    assert take.read_bytes() == source_bytes


def test_instant_repairs_queue_while_the_user_goes_on_marking(editor, gate):
    editor.press("I")
    brush_the_click(editor)
    gate.wait(editor)
    mark_the_dropout(editor)
    assert len(editor.window.repairs.orders) == 2
    gate.opened.set()
    editor.settle()
    assert (len(editor.marks), len(editor.edits)) == (0, 2)


def test_an_instant_repair_and_its_stroke_are_one_undo_step(editor):
    editor.press("I")
    brush_the_click(editor)
    editor.settle()
    assert len(editor.edits) == 1
    editor.press("Ctrl+Z")
    assert (editor.marks, editor.edits) == ((), ())


def test_shift_holds_an_instant_repair_back(editor):
    editor.press("I")
    editor.draw("B", (CLICK, 7500), (CLICK, 60), keys=SHIFT)
    editor.settle()
    assert (len(editor.marks), len(editor.edits)) == (1, 0)


def test_a_repair_of_the_right_channel_leaves_the_left_identical(editor):
    original = editor.audio()
    choose(editor.window.tool_bar.channels, "Mark one channel")
    editor.draw("B", (CLICK, 7500), (CLICK, 60), lane=1)
    choose(editor.window.view_bar.choices["channel"], "Left")
    editor.repair()
    assert np.array_equal(editor.audio()[:, 0], original[:, 0])
    assert abs(editor.audio()[round(CLICK * RATE), 1] - original[round(CLICK * RATE), 1]) > 0.5


def test_marks_on_the_first_and_last_sample_keep_the_length(editor, tmp_path):
    editor.draw("T", (0.01, 500), (-0.1, 500))
    editor.draw("T", (2.99, 500), (3.1, 500))
    assert (editor.marks[0].start, editor.marks[1].end) == (0, 3)
    editor.repair()
    assert len(editor.edits) == 2
    with dialogs(answer("Export")):
        editor.press("Ctrl+E")
    assert soundfile.info(tmp_path / "take-repaired.wav").frames == 3 * RATE


def test_a_brushed_region_of_a_tone_adds_no_click_at_its_seams(clean_editor):
    editor = clean_editor
    editor.draw("B", (2.0, 880), (2.3, 880))
    editor.repair()
    assert editor.edits
    for seconds in (editor.edits[0].mark.start, editor.edits[0].mark.end):
        repaired = editor.level_db(seconds, 5000, pixels=20)
        editor.press("A")
        assert repaired < editor.level_db(seconds, 5000, pixels=20) + 3
        editor.press("A")


def test_a_repair_can_be_switched_off_redone_and_deleted_out_of_order(editor):
    original, click_span = editor.audio(), span(CLICK - 0.01, CLICK + 0.01)
    brush_the_click(editor)
    mark_the_dropout(editor)
    editor.repair()
    repaired, table = editor.audio(), editor.window.lists.repairs

    editor.click_row(table, 0, tick=True)
    editor.settle()
    assert np.array_equal(editor.audio()[click_span], original[click_span])
    assert np.array_equal(editor.audio()[span(*DROPOUT)], repaired[span(*DROPOUT)])
    editor.click_row(table, 0, tick=True)
    editor.settle()
    assert np.array_equal(editor.audio(), repaired)

    editor.click_row(table, 0)
    choose(editor.window.repair_panel.form.method, "Attenuate")
    type_into(editor.window.repair_panel.form.controls["strength"].widget, "50")
    click_button(editor.window, "Redo with these settings")
    editor.settle()
    assert [(edit.settings.method, edit.settings[STRENGTH]) for edit in editor.edits] == [
        ("attenuate", 0.5),
        ("auto", 1),
    ]

    editor.press("Del")
    editor.settle()
    assert len(editor.edits) == 1
    assert np.array_equal(editor.audio()[click_span], original[click_span])


def test_choosing_a_repair_jumps_to_it(editor):
    brush_the_click(editor)
    mark_the_dropout(editor)
    editor.repair()
    editor.wheel(editor.at(2.9, 500), 10)
    assert editor.view.start > CLICK
    editor.click_row(editor.window.lists.repairs, 0)
    assert editor.view.start < CLICK < editor.view.end


def test_the_news_counts_every_click_of_a_mark():
    def edit(kind, *spans):
        finding = Finding(Mark(0, 1, kind=kind), spans, treatment="any")
        return Edit(Mark(0, 1), Settings(), (Patch(0, 0, np.zeros(1)),), findings=(finding,))

    edits = [edit("click", (0, 1), (5, 6)), edit("click", (9, 10)), edit("tone")]
    assert "3 marks in 1 s: 3 × click, 1 × tone." in summary(edits, 1.0)


def test_the_playhead_picks_the_source_of_a_patch_for_this_recording_only(editor, take):
    mark_the_dropout(editor)
    editor.drag(QPoint(editor.at(0.3, 500).x(), 5))
    editor.press("Ctrl+P")
    editor.repair()
    (edit,) = editor.edits
    assert (edit.settings.method, edit.settings[PATCH_SOURCE]) == ("patch", pytest.approx(0.3, abs=0.01))
    editor.open(Path(shutil.copy(take, take.with_name("other.wav"))))
    assert editor.session.settings[PATCH_SOURCE] is None
    editor.press("Ctrl+Tab")
    assert editor.session.settings[PATCH_SOURCE] == edit.settings[PATCH_SOURCE]


def test_the_plot_catches_up_once_the_view_rests(editor, monkeypatch):
    click(editor.window.repair_panel.unfold)
    mark_the_dropout(editor)
    with monkeypatch.context() as moving:
        moving.setattr(picture_view, "_MOTION_SECONDS", np.inf)
        editor.wheel(editor.at(1, 500), 0.01)
        editor.press("Return")
        wait_until(lambda: editor.edits)
        panel, refreshes = editor.window.repair_panel, []
        panel._soon.timeout.connect(lambda: refreshes.append(None))
        wait_until(lambda: refreshes)
        assert panel.plot.curves[0].getData()[1] is None
    wait_until(lambda: editor.window.repair_panel.plot.curves[0].getData()[1] is not None)
    assert np.nanmin(editor.window.repair_panel.plot.curves[0].getData()[1]) < 0


def test_the_picture_shows_what_was_removed_and_nothing_else(editor):
    editor.draw("B", (BEEP[0], BEEP_HERTZ), (BEEP[1], BEEP_HERTZ))
    editor.repair()
    editor.press("D")
    assert editor.level_db(2.35, BEEP_HERTZ) > -25
    assert editor.level_db(1.2, 330) == -150
    editor.press("A")
    assert editor.level_db(1.2, 330) > -35
