"""What is prepared for a talk, and what is taken home from it."""

import numpy as np
import pytest
import soundfile
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import QFileDialog

from tests.gui.driver import choose, click, click_button, dialogs, name_file, press, wait_until
from tests.signals import RATE, snr


def test_before_a_repair_the_stage_claims_none_and_after_it_sums_the_run_up(clean_editor):
    editor, clean = clean_editor, clean_editor.audio()
    editor.press("Ctrl+5", "F11", "C")
    panel = editor.window.stage_panel
    wait_until(lambda: panel.counter.text() == "5 gaps to fill")
    assert (panel.version.text(), panel.plot.isVisible()) == ("No repair", False)
    before = snr(clean, editor.audio("corrupted"))
    editor.repair()
    wanted = f"took the clip's SNR from {before:.1f} to {snr(clean, editor.audio()):.1f} dB, in "
    wait_until(lambda: wanted in panel.caption.text())
    assert (panel.counter.text(), panel.version.text()) == ("5 of 5 gaps filled", "Repaired")


def test_a_saved_run_is_replayed_and_compared_without_being_solved_again(clean_editor, launch, tmp_path):
    editor, project = clean_editor, tmp_path / "talk.spectroedit"
    editor.press("Ctrl+6")
    editor.window.repair_panel.form.controls["iterations"].widget.setValue(3)
    editor.repair()
    editor.window.stage.replay.show_step(1)
    first = editor.audio()
    editor.window.stage.replay.show_step(None)
    result = editor.audio()
    with dialogs(name_file(project)):
        editor.press("Ctrl+S")
    wait_until(lambda: not editor.window.files.current.has_unsaved_work)

    again = launch()
    again.open(project)
    again.press("F11")
    slider = again.window.stage_panel.replay
    wait_until(lambda: slider.maximum() > 5)
    slider.setValue(1)
    assert np.array_equal(again.audio(), first)
    assert not np.allclose(first, result)
    again.press("F5")

    def compare(dialog):
        wait_until(dialog.blind.isEnabled)
        kept = next(iter(dialog.outcomes.values()))
        assert np.array_equal(kept.version.audio.read(0, len(result)), result)
        assert kept.seconds == editor.edits[0].course.seconds
        dialog.reject()

    with dialogs(compare):
        again.press("Ctrl+M")
    assert again.window.repairs.latest is None


def test_a_file_joins_the_comparison_with_its_snr_but_cannot_be_kept(clean_editor, tmp_path):
    editor = clean_editor
    soundfile.write(tmp_path / "theirs.wav", 0.9 * editor.audio(), RATE, "FLOAT")
    soundfile.write(tmp_path / "short.wav", editor.audio()[:RATE], RATE, "FLOAT")
    editor.press("Ctrl+2")

    def compare(dialog):
        for name, said in (("theirs.wav", "SNR 20.0 dB"), ("short.wav", "differs from the recording")):
            with dialogs(name_file(tmp_path / name)):
                click(dialog.add_files)
            wait_until(lambda said=said: said in dialog.cards[-1].figures.text())
        press(dialog, str(len(dialog.cards) - 2))
        assert (dialog.chosen.title, dialog.keep.isEnabled()) == ("theirs", False)
        dialog.reject()

    with dialogs(compare):
        editor.press("Ctrl+M")


@pytest.mark.parametrize(
    ("name", "inside"), [("f.png", b"PNG"), ("f.svg", b">Frequency (Hz)<"), ("f.pdf", b"/MediaBox [0 0 360")]
)
def test_a_figure_has_the_chosen_size_and_colours(editor, tmp_path, name, inside):
    def lay_out(dialog):
        dialog.across.setValue(127)
        dialog.down.setValue(254)
        click_button(dialog, "Save as PNG, SVG or PDF…")

    with dialogs(lay_out, name_file(tmp_path / name)):
        editor.press("Ctrl+Shift+P")
    wait_until(lambda: name in editor.window.banner.text)
    assert inside in (tmp_path / name).read_bytes()
    if name.endswith("png"):
        image = QImage(str(tmp_path / name))
        assert (image.width(), image.height(), image.pixelColor(1, 1)) == (1500, 3000, QColor("white"))
        assert image.pixelColor(600, 200).lightness() < 200


def test_a_rehearsal_offers_the_cell_mask_and_leaves_no_tool_or_method_behind(clean_editor):
    editor, offered = clean_editor, []
    before = editor.window.marking.options, editor.session.settings.method
    editor.press("Ctrl+2", "T", "I")
    choose(editor.window.repair_panel.form.method, "Janssen-TF (ADMM)")
    assert editor.window.marking.options != before[0]
    with dialogs(lambda dialog: offered.extend(QFileDialog.selectedFiles(dialog)) or dialog.reject()):
        editor.press("Ctrl+Shift+E")
    assert offered[0].endswith("clean-mask.npy")
    editor.window.commands["real"].trigger()
    assert (editor.window.marking.options, editor.session.settings.method) == before
