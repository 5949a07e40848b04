"""There is one selection, and the edits of length and the markers act on it."""

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint

from spectroedit.formats.marks import read_marks
from spectroedit.formats.project import load_project
from spectroedit.gui.timeline.axes import amplitude_ticks
from spectroedit.gui.widgets import Number
from spectroedit.model.marks import Mark
from tests.gui.driver import cells, click_button, dialogs, name_file, propose, type_into
from tests.signals import CLICK, RATE, chord, span


def drag_stretch(editor, start, end):
    editor.drag(editor.on_ruler(start), editor.on_ruler(end))
    return editor.session.stretch


def repair_the_click(editor):
    editor.draw("T", (CLICK - 0.02, 500), (CLICK + 0.02, 500))
    editor.repair()


def exported(editor, path):
    def fill_in(dialog):
        dialog.name.setText(str(path))
        click_button(dialog, "Export")

    with dialogs(fill_in):
        editor.press("Ctrl+E")
    return soundfile.read(path, always_2d=True)[0]


def brightness(editor, point):
    editor.settle()
    return editor.timeline.grab().toImage().pixelColor(point).lightness()


def on_waveform(editor, seconds):
    lane = editor.timeline.lanes.waveforms[0]
    return QPoint(round(lane.x(seconds)), lane.rect.bottom() - 1)


def test_a_dragged_stretch_replaces_the_selected_repair_so_del_cuts_and_z_zooms_to_it(editor):
    repair_the_click(editor)
    stretch = drag_stretch(editor, 2.6, 2.8)
    assert (editor.session.current_edit, editor.session.regions) == (None, (stretch,))
    editor.press("Z")
    assert editor.view.start + editor.view.span / 2 == pytest.approx(2.7, abs=0.01)
    editor.press("Del")
    editor.settle()
    assert [edit.settings.method for edit in editor.edits] == ["auto", "cut"]
    assert "edited to 0:02.8" in editor.window.status_bar.format.text()


def test_a_new_mark_or_proposal_replaces_the_stretch(editor):
    drag_stretch(editor, 0.2, 0.4)
    editor.draw("T", (1, 500), (1.1, 500))
    assert (editor.session.stretch, editor.session.regions) == (None, editor.marks)
    propose(editor, Mark(2, 2.01, kind="click"))
    editor.press("N", "Del")
    assert (len(editor.marks), editor.session.state.found) == (1, ())


def test_the_selection_the_preview_and_a_cut_are_drawn(editor):
    points = on_waveform(editor, 1.2), editor.at(1.2, 6000)
    plain = [brightness(editor, point) for point in points]
    drag_stretch(editor, 1, 1.4)
    assert all(brightness(editor, point) > each + 15 for point, each in zip(points, plain, strict=True))
    loud = editor.at(1.2, 554)
    editor.press("Ctrl+X")
    editor.settle()
    editor.press("Ctrl+D")
    assert brightness(editor, loud) < brightness(editor, editor.at(0.4, 554)) / 2
    corner = editor.timeline.lanes.spectrograms[0].rect.topLeft() + QPoint(2, 2)
    before = brightness(editor, corner)
    editor.menu("Repair", "Preview")
    assert brightness(editor, corner) > before + 60


def test_trim_insert_and_a_switch_reach_playback_and_the_export(editor, take, tmp_path):
    source, played = soundfile.read(take)[0], []
    editor.window.transport.player.set_versions = lambda versions, *_: played.append(*versions.values())
    stretch = drag_stretch(editor, 0.1, 0.7)
    editor.press("Ctrl+T")
    editor.settle()
    editor.drag(editor.on_ruler(0.4))
    with dialogs(lambda dialog: type_into(dialog.findChild(Number), "0.5")):
        editor.press("Ctrl+Shift+T")
    editor.settle()
    kept, result = source[span(stretch.start, stretch.end)], exported(editor, tmp_path / "out.wav")
    assert len(result) == len(kept) + RATE // 2
    assert np.array_equal(result[100:4000], kept[100:4000])
    assert np.array_equal(result[-4000:-100], kept[-4000:-100])
    assert np.allclose(played[-1].read(0, played[-1].frames), result, atol=1e-6)
    editor.press("A")
    assert played[-1].frames == len(result)
    editor.click_row(editor.window.lists.repairs, 0, tick=True)
    editor.settle()
    assert played[-1].frames == len(source) + RATE // 2


def test_room_tone_fills_the_selection(launch, tmp_path):
    noise = 0.002 * np.random.default_rng(0).standard_normal((3 * RATE, 2))
    noise[span(1, 1.5)] += chord(0.5)
    soundfile.write(tmp_path / "talk.wav", noise, RATE, "FLOAT")
    editor = launch()
    editor.open(tmp_path / "talk.wav")
    drag_stretch(editor, 0.9, 1.6)
    editor.press("Shift+T")
    editor.settle()
    assert editor.audio()[span(1, 1.5)].std() == pytest.approx(0.002, rel=0.15)


def test_a_copy_is_pasted_into_another_file_at_its_rate_and_is_saved(editor, tmp_path):
    stretch = drag_stretch(editor, 0.2, 0.6)
    editor.press("Ctrl+C")
    soundfile.write(tmp_path / "other.wav", np.zeros(4 * RATE), 2 * RATE, "FLOAT")
    editor.open(tmp_path / "other.wav")
    editor.drag(editor.on_ruler(1))
    editor.press("Ctrl+V")
    editor.settle()
    first = round(editor.edits[0].mark.start * 2 * RATE)
    wanted = chord()[span(stretch.start, stretch.end)].mean(axis=1)
    assert np.allclose(editor.audio()[first::2, 0][: len(wanted) - 1], wanted[:-1], atol=0.02)
    with dialogs(name_file(tmp_path / "other.spectroedit")):
        editor.press("Ctrl+S")
    assert load_project(tmp_path / "other.spectroedit").history.state.edits[0].clip


def test_cues_are_added_named_moved_deleted_and_exported_on_their_sound(editor, tmp_path):
    cues = editor.window.cues
    editor.drag(editor.on_ruler(2))
    editor.press("Q", "F2")
    type_into(editor.window.lists.cue_form.name, "chorus")
    drag_stretch(editor, 0.2, 0.5)
    editor.press("Q")
    assert [(cue.label, round(cue.end - cue.start, 1)) for cue in cues.listed] == [
        ("Region 1", 0.3),
        ("chorus", 0),
    ]
    editor.press("Del")
    editor.timeline.grab()
    flag = QPoint(editor.on_ruler(2).x() + 6, editor.timeline.lanes.ruler.height() + 4)
    editor.drag(flag, flag + editor.on_ruler(2.5) - editor.on_ruler(2))
    assert [(cue.label, round(cue.start, 1)) for cue in cues.listed] == [("chorus", 2.5)]
    cut = drag_stretch(editor, 0.5, 1.5)
    editor.press("Del")
    editor.settle()
    exported(editor, tmp_path / "out.wav")
    (cue,) = read_marks(tmp_path / "out.wav")
    assert cue.start == pytest.approx(cues.listed[0].start - (cut.end - cut.start), abs=2 / RATE)
    with dialogs(name_file(tmp_path / "cues.txt")):
        editor.menu("File", "Export cues")
    assert float((tmp_path / "cues.txt").read_text().split()[0]) == pytest.approx(cue.start, abs=1e-4)
    editor.press("Ctrl+Z", "Ctrl+Z")
    assert round(cues.listed[0].start, 1) == 2


def test_exported_labels_stay_on_their_sound(editor, tmp_path):
    editor.draw("T", (2, 500), (2.2, 500))
    drag_stretch(editor, 0.5, 1.5)
    editor.press("Del")
    editor.settle()
    with dialogs(name_file(tmp_path / "marks.txt")):
        editor.press("Ctrl+Shift+E")
    (line,) = (tmp_path / "marks.txt").read_text().splitlines()
    assert list(map(float, line.split()[:2])) == pytest.approx([1, 1.2], abs=0.01)


def test_a_repair_by_hand_settles_its_proposal_and_find_similar_keeps_the_rest(editor):
    propose(editor, Mark(CLICK - 0.001, CLICK + 0.001, kind="click"), Mark(2.7, 2.71, kind="dip"))
    repair_the_click(editor)
    assert [each.kind for each in editor.session.state.found] == ["dip"]
    editor.press("Ctrl+Shift+F")
    editor.settle()
    assert "dip" in [each.kind for each in editor.session.state.found]


def test_the_rows_give_length_amount_and_label_and_each_note_says_whose_it_is(editor):
    editor.draw("T", (0.2, 500), (0.4, 500))
    type_into(editor.window.lists.form.text, "breath")
    with dialogs(lambda dialog: type_into(dialog.findChild(Number), "-9")):
        editor.press("Ctrl+G")
    editor.settle()
    editor.window.restore.switch("hum", True)
    editor.menu("Repair", "Apply the restoration")
    editor.settle()
    removal, gain = cells(editor.window.lists.repairs)
    assert removal == ["All", "3 s", "Dehum", "nothing", ""]
    assert (gain[1][-2:], *gain[2:]) == ("ms", "Gain", "−9 dB", "breath")
    editor.click_row(editor.window.lists.repairs, 1)
    assert editor.window.lists.note.text() == "Selected: gain −9 dB"


@pytest.mark.parametrize("gain", [1, 3, 100])
def test_the_waveform_scale_puts_each_level_at_its_amplitude(gain):
    ticks = amplitude_ticks(gain, 0.1)
    assert len(ticks) >= 5
    for position, text in ticks[1:]:
        assert abs(2 * position - 1) / gain == pytest.approx(10 ** (float(text.replace("−", "-")) / 20))
