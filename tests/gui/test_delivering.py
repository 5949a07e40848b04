import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import QScrollArea

from spectroedit.cli import main
from spectroedit.formats.presets import preset_folder, read_preset
from spectroedit.gui import app
from spectroedit.model.marks import Mark
from spectroedit.processors import make_settings
from tests.gui.driver import answer, cells, choose, click, click_button, dialogs, drop, type_into, wait_until
from tests.gui.test_restoring import tick
from tests.gui.test_selection import drag_stretch
from tests.signals import RATE, chord

TIMES = np.arange(4 * RATE) / RATE


@pytest.fixture
def hummed(launch, tmp_path):
    sound = chord(4, 1)[:, 0] * np.sin(np.pi * TIMES).clip(0) ** 2 + 0.02 * np.sin(2 * np.pi * 50 * TIMES)
    sound[RATE // 4] += 0.5
    (tmp_path / "takes").mkdir()
    soundfile.write(tmp_path / "takes" / "a.wav", sound, RATE, "FLOAT")
    editor = launch()
    editor.open(tmp_path / "takes" / "a.wav")
    return editor


def test_measure_reads_the_selection_of_a_and_b(launch, tmp_path):
    soundfile.write(tmp_path / "tone.wav", 0.1 * np.sin(2 * np.pi * 997 * TIMES) * (1 + (TIMES > 3)), RATE)
    editor = launch()
    editor.open(tmp_path / "tone.wav")
    editor.window.repairs.apply("Gain", [Mark(0, 4)], make_settings(method="gain"))
    editor.settle()
    drag_stretch(editor, 0.5, 2.5)

    def read(dialog):
        figures = {
            name: [float(each.split()[0].replace("−", "-")) for each in rest]
            for name, *rest in cells(dialog.table)
        }
        assert figures["Loudness"] == pytest.approx([-23, -29], abs=0.11)
        assert figures["True peak"] == pytest.approx([-20, -26], abs=0.6)
        assert figures["RMS"] == [-23, -29]
        for curve, level in zip(dialog.plot.getPlotItem().listDataItems(), (-20, -26), strict=True):
            assert 10 ** curve.xData[curve.yData.argmax()] == pytest.approx(997, abs=6)
            assert curve.yData.max() == pytest.approx(level, abs=1.5)
        dialog.accept()

    with dialogs(read):
        editor.press("Shift+L")


def test_an_export_meets_a_loudness_in_another_format_and_the_next_starts_from_it(hummed, tmp_path):
    def fill_in(dialog):
        form = dialog.form
        choose(form.format, "MP3")
        assert "lossy" in dialog.warnings.text()
        choose(form.bit_rate, "96 kbit/s")
        choose(form.rate, "44,100 Hz")
        choose(form.level, "Bring the loudness to")
        click(form.unfold)
        form.tags["title"].setText("Talk")
        click_button(dialog, "Export")

    with dialogs(fill_in):
        hummed.press("Ctrl+E")
    assert "−16.0 LUFS" in hummed.window.banner.text or "−16.1 LUFS" in hummed.window.banner.text
    with soundfile.SoundFile(tmp_path / "takes" / "a-repaired.mp3") as file:
        assert (file.samplerate, file.title) == (44_100, "Talk")

    def look(dialog):
        assert (dialog.path.suffix, dialog.form.delivery.loudness) == (".mp3", -16)
        dialog.reject()

    with dialogs(look):
        hummed.press("Ctrl+E")


def test_the_dialog_warns_of_a_preview_that_is_not_applied(hummed):
    hummed.press("Ctrl+Shift+R")
    tick(hummed, "hum")
    click(hummed.window.restore_panel.preview)
    hummed.settle()

    def look(dialog):
        assert "removal of hum is not applied" in dialog.warnings.text()
        dialog.reject()

    with dialogs(look):
        hummed.press("Ctrl+E")


def test_fit_is_preselected_where_restored_peaks_would_clip(launch, tmp_path):
    soundfile.write(tmp_path / "loud.wav", (4.5 * chord(1, 1)).clip(-1, 1), RATE, "PCM_16")
    editor = launch()
    editor.open(tmp_path / "loud.wav")
    editor.window.restore.switch("clipping", True)
    editor.menu("Repair", "Apply the restoration")
    editor.settle()

    def look(dialog):
        assert (dialog.form.delivery.gain, dialog.warnings.text()) == ("fit", "")
        choose(dialog.form.level, "Keep the level")
        assert "will be clipped" in dialog.warnings.text()
        dialog.reject()

    with dialogs(look):
        editor.press("Ctrl+E")


def test_a_saved_preset_does_the_same_in_the_window_a_batch_and_the_command_line(hummed, tmp_path):
    def save(dialog):
        dialog.name.setText("my talks")
        dialog.finds.setChecked(True)
        choose(dialog.form.level, "Change it by")
        type_into(dialog.form.decibels, "-6")
        click_button(dialog, "Save")

    hummed.window.restore.switch("hum", True)
    with dialogs(save):
        hummed.menu("File", "Save a preset")
    assert read_preset("my talks").delivery.gain == -6
    hummed.window.restore.switch("hum", False)
    hummed.menu("File", "Apply a preset", "my talks")
    hummed.settle()
    assert [edit.findings[0].kind for edit in hummed.edits] == ["click", "hum"]
    with dialogs(answer("Export")):
        hummed.press("Ctrl+E")
    in_the_window = soundfile.read(tmp_path / "takes" / "a-repaired.wav")[0]

    def batch(dialog):
        choose(dialog.form.preset, "my talks")
        click(dialog.start)
        wait_until(lambda: "done" in dialog.status.text())
        dialog.reject()

    with dialogs(batch):
        drop(hummed.window, tmp_path / "takes")
    words = ["repair", tmp_path / "takes" / "a.wav", "--chain", "my talks", "-q", "-o", tmp_path / "cli.wav"]
    assert main(list(map(str, words))) == 0
    for path in (tmp_path / "cli.wav", tmp_path / "takes" / "repaired" / "a.wav"):
        assert np.array_equal(soundfile.read(path)[0], in_the_window)


def test_a_bad_preset_is_named_and_changes_nothing(hummed):
    preset_folder().mkdir(parents=True)
    (preset_folder() / "bad.toml").write_text("[remove.hum]\nhertz = 50", "utf-8")
    hummed.menu("File", "Apply a preset", "bad")
    assert "line 2" in hummed.window.banner.text
    assert not hummed.window.files.has_unsaved_work


def test_several_files_open_at_the_start_and_quitting_shows_each_and_can_save_all(launch, tmp_path):
    paths, editor = [tmp_path / f"{name}.wav" for name in "abc"], launch()
    for path in paths:
        soundfile.write(path, chord(1), RATE)
    app.start(editor.window, paths)
    for _ in paths:
        editor.settle()
        editor.press("Q", "Ctrl+Tab")

    def discard_the_first(dialog):
        assert "b.wav: not exported" in dialog.text()
        click_button(dialog, "Discard")

    def save_the_rest(dialog):
        assert editor.window.files.current.path == paths[1]
        click_button(dialog, "Save all")

    with dialogs(discard_the_first, save_the_rest):
        editor.press("Ctrl+Q")
    assert sorted(path.stem for path in tmp_path.glob("*.spectroedit")) == ["b", "c"]


def test_the_shortcuts_fit_the_window(editor):
    def look(dialog):
        area = dialog.findChild(QScrollArea)
        assert dialog.width() <= 1280
        assert dialog.height() <= 720
        assert (area.horizontalScrollBar().maximum(), area.verticalScrollBar().maximum()) == (0, 0)
        dialog.accept()

    with dialogs(look):
        editor.press("F1")
