import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint
from PySide6.QtGui import QColor, QContextMenuEvent
from PySide6.QtWidgets import QApplication

from spectroedit.formats.marks import read_marks
from spectroedit.gui import theme
from spectroedit.gui.commands import MENUS, Command
from spectroedit.gui.timebase import Timebase
from spectroedit.gui.widgets import Number
from spectroedit.model.marks import Mark
from tests.formats.cue_files import broadcast_chunks, cue_chunks, wave_with
from tests.gui.driver import (
    RIGHT,
    cells,
    choose,
    click,
    click_button,
    dialogs,
    pick,
    propose,
    type_into,
)
from tests.signals import BEEP, BEEP_HERTZ, CLICK, DROPOUT, RATE, chord, damaged, snr, span

AROUND_THE_CLICK = span(CLICK - 0.01, CLICK + 0.01)


def enter(text):
    return lambda dialog: type_into(dialog.findChild(Number), text)


def silence(editor, start, end):
    editor.draw("T", (start, 500), (end, 500))
    editor.press("Shift+S")
    editor.settle()


def test_no_two_commands_share_a_key():
    commands = [each for menu in MENUS.values() for each in menu if isinstance(each, Command)]
    keys = [key for command in commands for key in command.keys.split()]
    assert [key for key in keys if keys.count(key) > 1] == []


def test_the_menus_of_a_mark_a_repair_and_a_proposal(editor):
    editor.draw("T", (1, 500), (1.2, 500))
    editor.press("Ctrl+D")
    inside = editor.at(1.1, 2000)
    editor.right_click(inside, "Silence")
    editor.settle()
    editor.right_click(inside, "Switch it off")
    editor.settle()
    assert [(edit.settings.method, edit.enabled) for edit in editor.edits] == [("silence", False)]
    editor.right_click(inside, "Turn the repair back")
    editor.settle()
    assert (len(editor.marks), editor.edits) == (1, ())
    propose(editor, Mark(2, 2.1))
    editor.right_click(editor.at(2.05, 2000), "Reject")
    assert not editor.session.state.found
    editor.turn_to("Marks")
    editor.click_row(table := editor.window.lists.marks, 0)
    QApplication.sendEvent(table, QContextMenuEvent(QContextMenuEvent.Reason.Keyboard, QPoint(), QPoint()))
    pick("Delete")
    assert not editor.marks


def test_the_menus_of_the_picture_and_the_rulers_and_a_right_drag_still_pans(editor):
    editor.right_click(editor.at(1, 2000), "Zoom in")
    assert editor.view.span == 1.5
    editor.right_click(editor.at(1, 2000, lane=1), "Mute Right")
    assert editor.window.transport.monitoring.muted == {1}
    editor.right_click(QPoint(10, editor.at(1, 2000).y()), "Frequency scale", "Linear")
    assert editor.view.axis.scale == "linear"
    start = editor.view.start
    editor.drag(editor.at(1.5, 2000), editor.at(1.2, 2000), button=RIGHT)
    assert editor.view.start == pytest.approx(start + 0.3, abs=0.01)
    assert not QApplication.activePopupWidget()
    editor.right_click(editor.on_ruler(2), "Play from here")
    assert editor.window.transport.cursor == pytest.approx(2, abs=0.01)


def test_a_repair_that_missed_is_dragged_on_to_the_damage_and_solved_again(editor):
    editor.draw("T", (0.5, 500), (0.6, 500))
    editor.repair()
    editor.draw("V", (0.55, 2000), (CLICK - 0.1, 2000))
    editor.settle()
    assert snr(chord()[AROUND_THE_CLICK], editor.audio()[AROUND_THE_CLICK]) < 20
    editor.draw("V", (editor.edits[0].mark.end, 2000), (CLICK + 0.03, 2000))
    editor.settle()
    (edit,) = editor.edits
    assert (edit.mark.start, edit.mark.end) == pytest.approx((CLICK - 0.15, CLICK + 0.03), abs=0.01)
    assert snr(chord()[AROUND_THE_CLICK], editor.audio()[AROUND_THE_CLICK]) > 20
    editor.press("Ctrl+Z", "Ctrl+Z")
    assert editor.edits[0].mark.start == pytest.approx(0.5, abs=0.01)


def test_a_gain_is_a_repair_that_can_be_changed_and_switched_off(editor):
    original, inside = editor.audio(), span(1.02, 1.18)
    editor.draw("T", (1, 500), (1.2, 500))
    for typed, factor in (("-20", 0.1), ("-40", 0.01)):
        with dialogs(enter(typed)):
            editor.press("Ctrl+G")
        editor.settle()
        assert editor.audio()[inside] == pytest.approx(original[inside] * factor)
    assert (editor.marks, len(editor.edits), editor.session.settings.method) == ((), 1, "auto")
    editor.click_row(editor.window.lists.repairs, 0, tick=True)
    editor.settle()
    assert np.array_equal(editor.audio(), original)


def test_a_stretch_of_the_ruler_is_faded(editor):
    editor.drag(editor.on_ruler(2.5), editor.on_ruler(3.1))
    editor.menu("Edit", "Fade out")
    editor.settle()
    assert np.abs(editor.audio()[-100:]).max() < 0.001 < np.abs(editor.audio("original")[-100:]).max()


def test_a_copied_band_is_pasted_at_the_playhead_and_takes_its_sound_along_when_moved(editor):
    editor.draw("R", (BEEP[0] - 0.03, BEEP_HERTZ - 400), (BEEP[1] + 0.03, BEEP_HERTZ + 400))
    beep, chord_level = editor.level_db(sum(BEEP) / 2, BEEP_HERTZ), editor.level_db(0.3, 330)
    editor.press("Ctrl+C")
    editor.draw("R", (0.2, 500))
    editor.press("Ctrl+V")
    middle = 0.23 + (BEEP[1] - BEEP[0]) / 2
    assert editor.level_db(middle, BEEP_HERTZ) == pytest.approx(beep, abs=1.5)
    assert editor.level_db(0.3, 330) == chord_level
    editor.draw("V", (middle, BEEP_HERTZ), (middle + 0.8, BEEP_HERTZ))
    assert editor.level_db(middle + 0.8, BEEP_HERTZ) == pytest.approx(beep, abs=1.5)
    assert editor.level_db(middle, BEEP_HERTZ) < beep - 30


def test_a_copy_whose_sound_has_changed_since_is_pasted_as_it_was(editor):
    editor.draw("T", (1, 500), (1.2, 500))
    editor.press("Ctrl+C", "Shift+S")
    editor.settle()
    editor.right_click(editor.at(2, 500), "Paste here")
    editor.settle()
    copied, pasted = (round(edit.mark.start * RATE) for edit in editor.edits)
    assert np.allclose(editor.audio()[pasted:][:3000], editor.audio("original")[copied:][:3000], atol=1e-12)


def test_the_sound_under_a_simulated_gap_is_not_pasted(editor):
    editor.window.commands["simulate"].trigger()
    editor.draw("T", (1, 500), (1.2, 500))
    editor.press("Ctrl+C")
    editor.right_click(editor.at(2, 500), "Paste here")
    editor.settle()
    assert not editor.edits
    assert "simulated gap" in editor.window.banner.text


def test_the_edits_are_no_choice_for_damage(editor):
    method = editor.window.repair_panel.form.method
    assert {method.itemText(index) for index in range(method.count())} & {"Automatic", "Gain", "Paste"} == {
        "Automatic"
    }


@pytest.mark.parametrize("name", ["part.wav", "part.flac"])
def test_the_selection_is_exported_with_its_repairs_and_never_over_the_source(editor, take, tmp_path, name):
    silence(editor, 1, 1.2)
    editor.draw("T", (1.1, 500), (1.4, 500))
    (mark,), source = editor.marks, take.read_bytes()
    with dialogs(lambda dialog: type_into(dialog.name, name)):
        editor.press("Ctrl+Alt+E")
    wanted = editor.audio()[round(mark.start * RATE) : round(mark.end * RATE)]
    assert soundfile.read(tmp_path / name)[0] == pytest.approx(wanted, abs=2**-23)

    def name_the_source(dialog):
        type_into(dialog.name, take.name)
        assert (dialog.export.isEnabled(), "recording itself" in dialog.warnings.text()) == (False, True)
        dialog.reject()

    with dialogs(name_the_source):
        editor.press("Ctrl+Alt+E")
    assert take.read_bytes() == source


def test_the_ruler_the_clock_and_the_lists_count_in_samples_or_in_the_file_s_timecode(launch, tmp_path):
    editor = launch()
    editor.open(wave_with(tmp_path / "take.wav", chord(), broadcast_chunks(36_000 * RATE, "24/1")))
    editor.session.document.add_marks("Mark", [Mark(1.5, 1.6)])
    ruler = editor.timeline.grab(editor.timeline.lanes.ruler).toImage()
    for unit, start, marked in (("Samples", "0", "24,000"), ("Timecode", "10:00:00:00", "10:00:01:12")):
        editor.right_click(editor.on_ruler(1), "Time in", unit)
        assert (editor.window.transport_bar.clock.text(), cells(editor.window.lists.marks)[0][0]) == (
            start,
            marked,
        )
        assert editor.timeline.grab(editor.timeline.lanes.ruler).toImage() != ruler
    editor.menu("View", "Timecode frame rate", "30")
    assert cells(editor.window.lists.marks)[0][0] == "10:00:01:15"


@pytest.mark.parametrize(
    ("frame", "text"),
    [
        (1799, "00:00:59;29"),
        (1800, "00:01:00;02"),
        (17_981, "00:09:59;29"),
        (17_982, "00:10:00;00"),
        (107_892, "01:00:00;00"),
    ],
)
def test_drop_frame_timecode_skips_the_numbers_that_the_standard_skips(frame, text):
    assert Timebase("timecode", 48_000, 0, "29.97 drop-frame").text(frame * 1001 / 30_000) == text


@pytest.mark.parametrize("unit", ["seconds", "samples", "timecode"])
@pytest.mark.parametrize("seconds", [0.001, 0.3, 7, 9000])
def test_a_tick_stands_where_its_text_says_and_leaves_room(unit, seconds):
    timebase = Timebase(unit, 48_000, 123_456_789, "23.976")
    ticks = timebase.ticks(5, 5 + seconds, seconds / 8)
    assert 2 <= len(ticks) <= 9
    assert all(5 - 1e-9 <= time <= 5 + seconds + 1e-9 for time, _ in ticks)
    assert all(timebase.text(time, fine=True).startswith(text[:11]) for time, text in ticks)


def test_surround_lanes_are_named_from_the_channel_mask(launch, tmp_path):
    soundfile.write(tmp_path / "six.wav", np.zeros((RATE, 6)), RATE, format="WAVEX")
    editor = launch()
    editor.open(tmp_path / "six.wav")
    editor.right_click(editor.at(0.5, 500, lane=3), "Solo LFE")
    assert editor.window.transport.monitoring.soloed == {3}
    choose(editor.window.view_bar.choices["channel"], "Right rear")
    assert editor.window.viewport.channels == (5,)


def test_the_meter_s_bar_ends_at_its_level_on_the_scale(editor):
    meter = editor.window.transport_bar.meter
    meter.show_peaks(np.array([0.1, 0.1]))
    picture, x = meter.grab().toImage(), round(meter.x_of(-20))
    assert picture.pixelColor(x - 2, 2) == QColor(theme.GOOD) != picture.pixelColor(x + 2, 2)
    assert picture.pixelColor(x, 16) == QColor(theme.MUTED) != picture.pixelColor(x + 4, 16)


def test_a_file_s_cues_are_shown_followed_marked_and_joined_by_the_repairs_on_export(launch, tmp_path):
    start, stop = (round(seconds * RATE) for seconds in DROPOUT)
    cues = cue_chunks((start - 80, stop - start + 160, b"<b>hole"), (round(CLICK * RATE), 0, b"tick"))
    editor = launch()
    editor.open(wave_with(tmp_path / "take.wav", damaged(chord()), cues))
    foot = QPoint(editor.at(CLICK, 500).x(), editor.timeline.lanes.waveforms[1].rect.bottom())
    picture = editor.timeline.grab().toImage()
    assert QColor(theme.CUE) in [picture.pixelColor(foot + QPoint(dx, 0)) for dx in (-1, 0, 1)]
    editor.press(".", ".", ",")
    assert [each[2] for each in cells(editor.window.lists.cues)] == ["tick", "<b>hole"]
    assert editor.window.transport.cursor == CLICK
    editor.press("Space")
    assert editor.window.transport.around.start == CLICK
    editor.press("M")
    assert [mark.label for mark in editor.marks] == ["tick"]
    editor.press("Shift+M")
    editor.repair()
    assert snr(chord()[span(0.7, 1.8)], editor.audio()[span(0.7, 1.8)]) > 25

    def export_with_regions(dialog):
        click(dialog.regions, QPoint(8, dialog.regions.height() // 2))
        click_button(dialog, "Export")

    with dialogs(export_with_regions):
        editor.press("Ctrl+E")
    labels = {mark.label for mark in read_marks(tmp_path / "take-repaired.wav")}
    assert labels == {"tick", "<b>hole", *(edit.note for edit in editor.edits)}


def test_a_frame_rate_is_never_guessed_silently(editor):
    caution = editor.window.status_bar.caution
    assert "frame rate" not in caution.text()
    editor.menu("View", "Time in", "Timecode")
    assert "no frame rate: timecode counts at 25" in caution.text()
    editor.menu("View", "Timecode frame rate", "24")
    assert "frame rate" not in caution.text()
