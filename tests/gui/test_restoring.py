import threading

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint

from tests import signals
from tests.gui.driver import choose, click, click_button, dialogs, wait_until
from tests.remedies import OFFSET, Toy, noise, use_toys

RATE = 4000
SOUND = noise(30, RATE, channels=1)


@pytest.fixture
def studied(monkeypatch):
    monkeypatch.setattr("spectroedit.engine.driver.usable_cores", lambda: 1)
    return use_toys(monkeypatch)


@pytest.fixture
def disc(launch, tmp_path, studied):
    soundfile.write(tmp_path / "disc.wav", (SOUND * 2**15).astype(np.int16), RATE)
    driver = launch()
    driver.open(tmp_path / "disc.wav")
    driver.press("Ctrl+Shift+R")
    return driver


def tick(editor, *kinds):
    for kind in kinds:
        box = editor.window.restore_panel.rows[kind].tick
        click(box, QPoint(8, box.height() // 2))


def apply(editor):
    click(editor.window.restore_panel.apply)
    editor.settle()


def kinds(editor):
    return [edit.settings.treat_as for edit in editor.edits]


def test_each_removal_is_a_row_to_adjust_switch_or_undo(disc):
    panel = disc.window.restore_panel
    assert not panel.apply.isEnabled()
    tick(disc, "hiss", "hum", "crackle")
    apply(disc)
    assert kinds(disc) == ["crackle", "hum", "hiss"]
    assert np.array_equal(disc.audio(), (SOUND - OFFSET) / 2)
    assert "no crackle found; hum, 50.02 Hz, −41 dBFS; hiss" in disc.window.banner.text
    assert not panel.apply.isEnabled()

    hum = disc.edits[1]
    panel.rows["hiss"].strength.setValue(50)
    apply(disc)
    assert disc.edits[1] is hum
    assert np.array_equal(disc.audio(), (SOUND - OFFSET) * 0.75)
    disc.click_row(disc.window.lists.repairs, 1, tick=True)
    disc.settle()
    assert np.array_equal(disc.audio(), SOUND * 0.75)
    assert not panel.rows["hum"].tick.isChecked()
    disc.press("Ctrl+Z", "Ctrl+Z")
    assert (panel.rows["hum"].tick.isChecked(), panel.rows["hiss"].strength.value()) == (True, 100)

    tick(disc, "hiss", "hum", "crackle")
    apply(disc)
    assert disc.edits == ()


def test_a_preview_changes_only_what_is_heard_in_the_view_and_ends_with_the_panel(disc):
    panel, restore = disc.window.restore_panel, disc.window.restore
    tick(disc, "hum")
    click(panel.preview)
    wait_until(lambda: restore.trial)
    removed = (SOUND - disc.audio())[:, 0]
    assert (removed[13 * RATE : 17 * RATE] == OFFSET).all()
    assert not removed[: 12 * RATE].any()
    assert (disc.edits, panel.rows["hum"].note.text()) == ((), "Preview: hum, 50.02 Hz, −41 dBFS")
    panel.rows["hum"].strength.setValue(50)
    click(panel.removed)
    wait_until(lambda: disc.session.shown.audio.read(15 * RATE, 15 * RATE + 1) == OFFSET / 2)
    panel.parentWidget().parentWidget().setCurrentIndex(0)
    assert np.array_equal(disc.audio(), SOUND)


def test_a_selection_teaches_the_hiss_or_bounds_the_removal(disc):
    panel = disc.window.restore_panel
    disc.window.transport.seek(1, 2)
    click(panel.learn)
    disc.window.transport.seek(10, 12)
    choose(panel.scope, "Selection")
    apply(disc)
    (edit,) = disc.edits
    assert (edit.mark.start, edit.mark.end, edit.settings.noise_sample) == (10, 12, (1, 2))
    assert np.array_equal(disc.audio()[: 9 * RATE], SOUND[: 9 * RATE])
    assert np.array_equal(disc.audio()[10 * RATE : 12 * RATE], SOUND[10 * RATE : 12 * RATE] / 2)


def test_applying_shows_the_time_left_and_can_be_cancelled(disc, monkeypatch):
    panel, go_on, restore = disc.window.restore_panel, threading.Event(), Toy.restore

    def held(toy, task, span, read):
        assert span[0] == 0 or go_on.wait(60)
        return restore(toy, task, span, read)

    monkeypatch.setattr(Toy, "restore", held)
    tick(disc, "hum", "hiss")
    click(panel.apply)
    wait_until(lambda: panel.status.text().endswith("left"))
    assert (panel.status.text()[:13], panel.progress.value()) == ("Hum (1 of 2):", 17)
    click(panel.cancel)
    go_on.set()
    disc.settle()
    assert disc.edits == ()
    assert np.array_equal(disc.audio(), SOUND)


def test_a_stroke_is_repaired_under_the_removals_without_studying_them_again(studied, editor):
    editor.press("Ctrl+Shift+R")
    tick(editor, "hiss")
    apply(editor)
    editor.draw("B", (signals.CLICK, 100), (signals.CLICK, 7900))
    editor.repair()
    assert (kinds(editor), studied) == ([None, "hiss"], ["hiss"])
    around = signals.span(signals.CLICK - 0.01, signals.CLICK + 0.01)
    assert signals.snr(signals.chord()[around, 0] / 2, editor.audio()[around, 0]) > 30


def test_an_export_takes_a_gain(disc, tmp_path):
    def export(level, decibels=0):
        def fill_in(dialog):
            dialog.name.setText(str(tmp_path / f"{decibels}.wav"))
            choose(dialog.level, level)
            dialog.decibels.setValue(decibels)
            click_button(dialog, "Export")

        with dialogs(fill_in):
            disc.press("Ctrl+E")
        return soundfile.read(tmp_path / f"{decibels}.wav", always_2d=True)[0]

    assert np.array_equal(export("Fit: lower it so that nothing clips"), SOUND)
    assert np.abs(export("Change it by", 6) - SOUND * 10 ** (6 / 20)).max() <= 1.5 * 2**-15
    assert "at +6.00 dB" in disc.window.banner.text
