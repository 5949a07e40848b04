import pytest
from PySide6.QtCore import Qt

from spectroedit.gui.commands import MENUS, Command
from spectroedit.gui.preferences import Preferences
from spectroedit.gui.tools import TOOL_OPTIONS, TOOLS
from tests.gui.driver import click, type_into


@pytest.mark.parametrize("tool", TOOLS.values(), ids=TOOLS)
def test_a_row_names_a_gesture_and_has_its_key_and_its_options_to_itself(tool):
    commands = [each for menu in MENUS.values() for each in menu if isinstance(each, Command)]
    assert callable(tool.load())
    assert tool.on_waveform in (None, *TOOLS)
    assert [each.text for each in commands if each.name == tool.name or tool.key in each.keys.split()] == [
        tool.title
    ]
    assert all(TOOL_OPTIONS[option.name] is option for option in tool.options)


def test_each_key_brings_its_tool_s_cursor_and_only_its_options(editor):
    fields = editor.window.tool_bar.fields
    editor.hover(editor.at(1, 2000))
    for tool in TOOLS.values():
        editor.press(tool.key)
        editor.settle()
        assert editor.timeline.cursor().shape() == tool.cursor
        assert {name for name, field in fields.items() if field.widget.isVisible()} == {
            option.name for option in tool.options
        }


def test_on_the_waveform_a_tool_marks_or_erases_time_and_select_does_neither(editor):
    middle = editor.timeline.lanes.waveforms[0].rect.center().y()

    def drag(key, *times):
        points = [editor.at(seconds, 1000) for seconds in times]
        for point in points:
            point.setY(middle)
        editor.press(key)
        editor.hover(points[0])
        editor.drag(*points)
        return editor.timeline.cursor().shape()

    assert (drag("V", 1, 2), editor.marks) == (Qt.CursorShape.ArrowCursor, ())
    assert drag("W", 1, 2) == Qt.CursorShape.IBeamCursor
    drag("E", 1.5, 2.5)
    (mark,) = editor.marks
    assert (mark.start, mark.end, mark.low, mark.high) == pytest.approx((1, 1.5, 0, float("inf")), abs=0.01)


def test_a_tool_s_options_are_remembered_and_a_damaged_one_falls_back(launch):
    stored = Preferences()
    stored.set("tools", {"tool": "wand", "brush_size": 9_000, "wand_tolerance": "loud"})
    stored.flush()
    editor = launch()
    fields = editor.window.tool_bar.fields
    type_into(fields["wand_tolerance"].widget, "40")
    click(fields["wand_harmonics"].widget)
    editor.press("Ctrl+Q")
    values = {option.name: value for option, value in launch().window.marking.values.items()}
    assert (values["brush_size"], values["wand_tolerance"], values["wand_harmonics"]) == (12, 40, True)
