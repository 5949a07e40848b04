import re
import threading

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint

import spectroedit
from spectroedit.gui.batch_form import BatchForm
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors import removal_kind
from spectroedit.processors.dehum import HumProfile
from spectroedit.processors.options import HARMONICS, NOISE_PRINT, NOISE_SAMPLE
from tests import signals
from tests.gui.driver import choose, click, click_button, dialogs, type_into, wait_until
from tests.worn import RATE, between, hiss, hum, level_db, listing_analyses, music, worn

CLEAN = music(30)
SOUND = worn(CLEAN, hum, hiss)


def cleaned(**strengths):
    sound = SOUND
    for kind, strength in strengths.items():
        sound = spectroedit.repair(sound, RATE, remove=kind, strength=strength)
    return sound


@pytest.fixture
def analysed(monkeypatch):
    monkeypatch.setattr("spectroedit.engine.helpers.usable_cores", lambda: 1)
    return listing_analyses(monkeypatch)


@pytest.fixture
def disc(launch, tmp_path, analysed):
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
    return [removal_kind(edit.settings) for edit in editor.edits]


def test_each_removal_is_a_row_to_adjust_switch_or_undo(disc):
    panel = disc.window.restore_panel
    assert not panel.apply.isEnabled()
    tick(disc, "hiss", "hum", "clipping")
    apply(disc)
    assert kinds(disc) == ["clipping", "hum", "hiss"]
    assert np.array_equal(disc.audio(), cleaned(hum=1, hiss=1))
    assert re.search(
        "no clipping found: .*; hum, 50.02 Hz, −36 dBFS, .. dB taken out; hiss", disc.window.banner.text
    )
    assert not panel.apply.isEnabled()

    dehum = disc.edits[1]
    panel.rows["hiss"].slider.setValue(9)
    apply(disc)
    assert disc.edits[1] is dehum
    assert np.array_equal(disc.audio(), cleaned(hum=1, hiss=0.5))
    disc.click_row(disc.window.lists.repairs, 1, tick=True)
    disc.settle()
    assert np.array_equal(disc.audio(), cleaned(hiss=0.5))
    assert not panel.rows["hum"].tick.isChecked()
    disc.press("Ctrl+Z", "Ctrl+Z")
    assert (panel.rows["hum"].tick.isChecked(), panel.rows["hiss"].figure.text()) == (True, "18 dB")

    tick(disc, "hiss", "hum", "clipping")
    apply(disc)
    assert disc.edits == ()


def test_a_preview_changes_only_what_is_heard_in_the_view_and_ends_with_the_panel(disc):
    panel, restore = disc.window.restore_panel, disc.window.restore
    tick(disc, "hum")
    click(panel.preview)
    wait_until(lambda: restore.trial)
    removed = (SOUND - disc.audio())[:, 0]
    assert level_db((removed - hum(CLEAN)[:, 0])[between(13.1, 16.9)]) < level_db(hum(CLEAN)) - 12
    assert not removed[: 12 * RATE].any()
    assert disc.edits == ()
    assert panel.rows["hum"].note.text().startswith("Preview: hum, 50.02 Hz, −36 dBFS")
    panel.rows["hum"].slider.setValue(20)
    click(panel.removed)
    wait_until(
        lambda: np.allclose(
            disc.session.shown.audio.read(14 * RATE, 16 * RATE)[:, 0],
            0.9 * removed[between(14, 16)],
            atol=1e-6,
        )
    )
    panel.parentWidget().parentWidget().setCurrentIndex(0)
    assert np.array_equal(disc.audio(), SOUND)


def test_a_selection_teaches_the_hiss_or_bounds_the_removal(disc):
    panel = disc.window.restore_panel
    disc.window.transport.seek(0.25, 1.25)
    tick(disc, "hiss")
    click(panel.learn)
    disc.window.transport.seek(10, 12)
    choose(panel.scope, "Selection")
    apply(disc)
    (edit,) = disc.edits
    assert (edit.mark.start, edit.mark.end, edit.settings[NOISE_SAMPLE]) == (10, 12, (0.25, 1.25))
    assert np.array_equal(disc.audio()[: 9 * RATE], SOUND[: 9 * RATE])
    assert np.array_equal(
        disc.audio(), spectroedit.repair(SOUND, RATE, [(10, 12)], treat_as="hiss", noise_sample=(0.25, 1.25))
    )


def test_applying_shows_the_time_left_and_can_be_cancelled(disc, monkeypatch):
    panel, go_on, restore = disc.window.restore_panel, threading.Event(), HumProfile.process

    def held(profile, task, span):
        assert span[0] == 0 or go_on.wait(60)
        return restore(profile, task, span)

    monkeypatch.setattr(HumProfile, "process", held)
    tick(disc, "hum", "hiss")
    click(panel.apply)
    wait_until(lambda: panel.status.text().endswith("left"))
    assert (panel.status.text()[:13], panel.progress.value()) == ("Hum (1 of 2):", 17)
    click(panel.cancel)
    go_on.set()
    disc.settle()
    assert disc.edits == ()
    assert np.array_equal(disc.audio(), SOUND)


def test_a_stroke_is_repaired_under_the_removals_without_analysing_them_again(analysed, launch, tmp_path):
    clicked = SOUND.copy()
    clicked[15 * RATE + 900] += 0.6
    soundfile.write(tmp_path / "disc.wav", clicked, RATE, "FLOAT")
    disc = launch()
    disc.open(tmp_path / "disc.wav")
    disc.press("Ctrl+Shift+R")
    tick(disc, "hiss")
    apply(disc)
    disc.window.repairs.apply("Repair", [Mark(15.1, 15.13)], Settings())
    disc.settle()
    assert (kinds(disc), analysed) == ([None, "hiss"], ["hiss"])
    assert signals.snr(cleaned(hiss=1)[between(15.1, 15.13)], disc.audio()[between(15.1, 15.13)]) > 25


def test_an_export_takes_a_gain(disc, tmp_path):
    def export(level, decibels=0):
        def fill_in(dialog):
            dialog.name.setText(str(tmp_path / f"{decibels}.wav"))
            choose(dialog.form.level, level)
            dialog.form.decibels.setValue(decibels)
            click_button(dialog, "Export")

        with dialogs(fill_in):
            disc.press("Ctrl+E")
        return soundfile.read(tmp_path / f"{decibels}.wav", always_2d=True)[0]

    assert np.array_equal(export("Fit: lower it so that nothing clips"), SOUND)
    assert np.abs(export("Change it by", 6) - SOUND * 10 ** (6 / 20)).max() <= 1.5 * 2**-15
    assert "at +6.00 dB" in disc.window.banner.text


def test_a_rows_fields_show_when_it_is_ticked_and_reach_the_removal(disc):
    row = disc.window.restore_panel.rows["hum"]
    assert not row.details.isVisible()
    tick(disc, "hum")
    type_into(row.fields[HARMONICS].widget, "1")
    apply(disc)
    assert np.array_equal(disc.audio(), spectroedit.repair(SOUND, RATE, remove="hum", harmonics=1))


def test_a_learnt_noise_serves_the_next_file_and_a_batch_until_it_is_forgotten(disc, tmp_path):
    panel = disc.window.restore_panel
    disc.window.transport.seek(0.25, 1.25)
    click(panel.learn)
    assert panel.rows["background"].tick.isChecked()
    learnt = disc.window.restore.noise_print
    soundfile.write(tmp_path / "next.wav", SOUND[: 3 * RATE], RATE)
    disc.open(tmp_path / "next.wav")
    assert panel.learn.text() == "Noise of another file"
    tick(disc, "background")
    apply(disc)
    assert disc.edits[0].settings[NOISE_PRINT] == learnt
    assert level_db(disc.audio()[between(0.3, 1.2)]) < level_db(SOUND[between(0.3, 1.2)]) - 12

    form = BatchForm(learnt)
    form.output.setText(str(tmp_path / "done"))
    for box in (form.removals["noise"], form.taught):
        box.setChecked(True)
    assert form.planned([tmp_path / "next.wav"], [])[1].preset.removals == (disc.edits[0].settings,)
    click(panel.learn)
    assert disc.window.restore.rows["background"].settings[NOISE_PRINT] is None
