import math

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QSlider

from spectroedit.document.shapes import touches
from spectroedit.gui.tools import BRUSH_SIZE
from spectroedit.model.marks import Mark
from tests.gui.driver import ALT, CTRL, SHIFT, choose, click, type_into
from tests.signals import BEEP, BEEP_HERTZ, RATE


def covers(editor, seconds, hertz):
    return any(touches(mark, Mark(seconds, seconds, hertz, hertz)) for mark in editor.marks)


def bounds(mark):
    return pytest.approx((mark.start, mark.end), abs=0.01), pytest.approx((mark.low, mark.high), rel=0.04)


@pytest.mark.parametrize(
    ("tool", "times", "band"),
    [("T", (1, 2), (0, math.inf)), ("R", (1, 2), (1000, 4000)), ("F", (0, 3), (1000, 4000))],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_box_tool_marks_what_was_dragged_in_either_direction(editor, tool, times, band, direction):
    editor.draw(tool, *[(1, 1000), (2, 4000)][::direction])
    assert bounds(*editor.marks) == (times, band)


@pytest.mark.parametrize("tool", "TRFLV")
def test_a_click_with_a_selection_tool_places_the_playhead_and_leaves_no_mark(editor, tool):
    editor.draw("R", (0.2, 500), (0.4, 900))
    editor.draw(tool, (1.2, 2000), (1.203, 2000))
    assert (len(editor.marks), editor.session.selection) == (1, ())
    assert editor.window.transport.cursor == pytest.approx(1.2, abs=0.01)


def test_one_dab_of_the_brush_is_a_valid_mark(editor):
    editor.draw("B", (1.2, 2000))
    assert covers(editor, 1.2, 2000)
    editor.repair()
    assert len(editor.edits) == 1


@pytest.mark.parametrize("tool", "RB")
def test_a_fast_upward_drag_out_of_the_view_marks_up_to_the_top(editor, tool):
    editor.press(tool)
    editor.drag(editor.at(1, 500), QPoint(editor.at(1.01, 500).x(), -300))
    assert editor.marks[0].high == math.inf
    assert all(covers(editor, 1.004, hertz) for hertz in (600, 2000, 7900))


def test_the_lasso_marks_only_what_it_encloses(editor):
    editor.draw("L", (1, 500), (2, 500), (1.5, 5000))
    assert covers(editor, 1.5, 2000)
    assert not covers(editor, 1.05, 4000)


def test_the_brush_follows_the_stroke_and_brackets_size_it(editor):
    editor.draw("B", (1, 500), (2, 5000))
    assert covers(editor, 1, 500)
    assert not covers(editor, 1, 5000)
    size = editor.window.marking.values[BRUSH_SIZE]
    editor.press("]", "]", "]", "[")
    editor.draw("B", (0.4, 2000))
    pixels = (editor.marks[1].end - editor.marks[1].start) / 3 * editor.timeline.lanes.ruler.width()
    slider = editor.window.tool_bar.fields["brush_size"].widget.findChild(QSlider)
    assert pixels == pytest.approx(slider.value(), abs=1.5)
    assert pixels > 1.3 * size


def test_the_overlay_and_the_brush_outline_are_drawn(editor):
    def pixel(point):
        editor.settle()
        return editor.timeline.grab().toImage().pixelColor(point)

    inside, rim = editor.at(1.3, 5000), editor.at(0.4, 5000) + QPoint(6, 0)
    before = pixel(inside), pixel(rim)
    editor.draw("R", (1.1, 3000), (1.5, 7000))
    editor.press("B")
    editor.hover(editor.at(0.4, 5000))
    assert before[0].blue() + 30 < pixel(inside).blue() < 255
    assert pixel(rim).lightness() > before[1].lightness() + 40


@pytest.mark.parametrize(("tool", "keys"), [("E", SHIFT), ("B", ALT), ("B", CTRL)])
def test_the_eraser_and_alt_cut_a_mark_in_two(editor, tool, keys):
    editor.draw("R", (1, 1000), (2, 2000))
    editor.draw(tool, (1.5, 300), (1.5, 5000), keys=keys)
    assert len(editor.marks) == 2
    assert [covers(editor, seconds, 1500) for seconds in (1.2, 1.5, 1.8)] == [True, False, True]


def test_shift_adds_to_the_selected_mark(editor):
    editor.draw("R", (1, 1000), (1.5, 2000))
    editor.draw("R", (1.4, 4000), (2, 6000), keys=SHIFT)
    assert bounds(*editor.marks) == ((1, 2), (1000, 6000))
    assert not covers(editor, 1.1, 5000)


def test_the_wand_takes_the_beep(editor):
    editor.draw("W", (2.35, BEEP_HERTZ))
    editor.settle()
    (mark,) = editor.marks
    assert (mark.start, mark.end) == pytest.approx(BEEP, abs=0.05)
    assert BEEP_HERTZ - 300 < mark.low < BEEP_HERTZ < mark.high < BEEP_HERTZ + 300


def test_marks_are_selected_moved_resized_and_deleted(editor):
    editor.draw("R", (0.5, 1000), (1, 2000))
    editor.draw("T", (2, 1000), (2.2, 1000))
    editor.draw("V", (0.7, 1500), (0.9, 1500))
    assert bounds(editor.marks[0]) == ((0.7, 1.2), (1000, 2000))
    editor.draw("V", (1.2, 1450), (1.5, 1450))
    editor.draw("V", (1, 2000), (1, 4000))
    assert bounds(editor.marks[0]) == ((0.7, 1.5), (1000, 4000))
    editor.draw("V", (2.1, 1000), (0, 5000), (-0.1, 5000))
    assert bounds(editor.marks[1]) == ((0, 0.2), (0, math.inf))
    editor.draw("V", (2.5, 7000), (0.1, 500))
    assert editor.session.selection == editor.marks
    editor.draw("V", (0.1, 1000), keys=SHIFT)
    editor.press("Del")
    assert bounds(*editor.marks) == ((0, 0.2), (0, math.inf))


def test_a_mark_is_typed_in_and_enter_does_not_repair_it(editor):
    form = editor.window.lists.form
    for name, text in (("start", "1.25"), ("end", "1.5"), ("low", "300")):
        type_into(form.fields[name], text)
    click(form.add)
    assert editor.marks == (Mark(1.25, 1.5, 300),)
    type_into(form.fields["start"], "2")
    type_into(form.fields["high"], "900")
    type_into(form.text, "<b>hum</b>")
    editor.settle()
    assert editor.marks == (Mark(2, 2.25, 300, 900, label="<b>hum</b>"),)


def test_a_mark_is_limited_to_chosen_channels(editor):
    editor.draw("T", (1, 500), (1.1, 500))
    menu = editor.window.lists.form.channels.menu()
    menu.aboutToShow.emit()
    menu.actions()[0].trigger()
    assert editor.marks[0].channels == (1,)


def test_snapped_marks_cover_whole_columns_and_keep_their_count_when_moved(editor):
    def columns():
        return np.array([editor.marks[0].start, editor.marks[0].end]) * RATE / 512 + 0.5

    editor.press("G")
    editor.draw("T", (1.02, 500), (1.13, 500))
    assert columns() == pytest.approx([32, 36])
    editor.draw("V", (1.07, 500), (1.4, 500))
    assert columns() == pytest.approx([42, 46])


def test_marks_stay_put_through_zoom_scale_fft_size_and_undo(editor):
    editor.draw("B", (1, 1000), (1.4, 3000))
    marks, choices = editor.marks, editor.window.view_bar.choices
    editor.wheel(editor.at(1.2, 2000), 3)
    editor.wheel(editor.at(1.2, 2000), 1, CTRL)
    choose(choices["scale"], "Linear")
    choose(choices["window"], "FFT 256")
    editor.draw("T", (1.5, 2000), (1.6, 2000))
    editor.press("Ctrl+Z")
    assert editor.marks == marks
    editor.draw("V", (1.4, 3000))
    assert editor.session.selection == marks
