import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from spectroedit.model.errors import DeviceMemoryError
from spectroedit.processors import dpai
from spectroedit.processors.options import PRESET
from tests.gui.driver import (
    activate,
    answer,
    choose,
    click,
    click_button,
    dialogs,
    name_file,
    press,
    wait_until,
)
from tests.signals import CLICK, RATE, snr


def test_one_action_sets_up_the_experiment_and_the_plot_shows_the_true_snr(clean_editor):
    editor, clean = clean_editor, clean_editor.audio()
    editor.press("Ctrl+5")
    assert [round((mark.end - mark.start) * RATE / 512) for mark in editor.marks] == [5] * 5
    middle = (editor.marks[0].start + editor.marks[0].end) / 2
    assert editor.session.listening == "corrupted"
    assert editor.level_db(middle, 880, pixels=0) < -60
    corrupted = editor.audio("corrupted")

    editor.repair()
    assert editor.level_db(middle, 880, pixels=0) > -30
    assert snr(clean, editor.audio()) > snr(clean, corrupted) + 15
    assert editor.audio("corrupted") == pytest.approx(corrupted, abs=1e-9)
    plot = editor.window.repair_panel.plot
    wait_until(lambda: [label.toPlainText() for label in plot.labels[:6]] == [*"12345", ""])
    scoreboard = editor.window.stage.scoreboard
    whole = snr(clean, editor.audio())
    wait_until(lambda: scoreboard.scores and scoreboard.scores.filled == pytest.approx(whole))
    ends = [(gap.lost, gap.filled) for gap in scoreboard.scores.gaps]
    wait_until(lambda: np.allclose([curve.getData()[1][[0, -1]] for curve in plot.curves[:5]], ends))
    assert f"→ {whole:.1f} dB" in editor.window.repair_panel.loss.scores.text()


def test_the_presentation_replays_the_iterations_and_one_key_resets_it(clean_editor):
    editor = clean_editor
    editor.press("Ctrl+6", "F11")
    gaps, corrupted, panel = editor.marks, editor.audio("corrupted"), editor.window.stage_panel
    assert editor.window.isFullScreen()
    assert panel.letter.text() == "C"
    editor.repair()
    result = editor.audio()
    editor.press("A")
    assert panel.letter.text() == "A"

    panel.replay.setValue(0)
    assert editor.audio() == pytest.approx(corrupted, abs=1e-9)
    wait_until(lambda: "hole" in editor.window.repair_panel.loss.scores.text())
    editor.press("F8")
    assert panel.counter.text() == "Step 1 of 16"
    assert panel.caption.text().endswith("recovered by overlap-add. SNR rose in 5 gaps")
    editor.press("F8")
    assert not np.allclose(editor.audio(), corrupted)
    assert not np.array_equal(editor.audio(), result)
    panel.replay.setValue(panel.replay.maximum())
    assert np.array_equal(editor.audio(), result)

    replay, shown = editor.window.stage.replay, []
    editor.press("Shift+F8")
    replay.changed.connect(lambda: shown.append(replay.step))
    editor.press("F6")
    wait_until(lambda: 1 in shown)
    assert (panel.pace.currentText(), shown[:2]) == ("5 steps/s", [0, 1])
    editor.press("F5")
    assert (editor.marks, editor.edits, panel.letter.text()) == (gaps, (), "C")
    editor.press("F11")
    assert not editor.window.isFullScreen()
    assert editor.window.tool_bar.isVisible()


def test_methods_are_compared_and_one_is_kept(editor):
    editor.draw("T", (CLICK - 0.01, 500), (CLICK + 0.01, 500))

    def keep_attenuate(dialog):
        wait_until(dialog.blind.isEnabled)
        wait_until(lambda: all(card.view.picture for card in dialog.outcomes))
        assert len(dialog.outcomes) == 4
        assert not dialog.keep.isEnabled()
        press(dialog, "3")
        click(dialog.keep)

    with dialogs(keep_attenuate):
        editor.press("Ctrl+M")
    assert (editor.marks, [edit.settings.method for edit in editor.edits]) == ((), ["attenuate"])


def test_a_blind_test_is_rated_by_key_and_saved_without_the_reveal(clean_editor, tmp_path):
    editor = clean_editor
    editor.press("Ctrl+2")
    editor.repair()
    state, revealed = editor.session.state, []

    def compare(dialog):
        wait_until(dialog.blind.isEnabled)
        assert all("Gaps, dB" in card.figures.text() for card in dialog.outcomes)
        assert all("SNR" in card.figures.text() for card in dialog.outcomes)
        click(dialog.blind)
        dialog.reject()

    def rate(dialog):
        assert not any(card.isVisible() for card in dialog.parent().cards)
        press(dialog, "2", "Up", "Up", "Right", "4", "PgDown")
        click(dialog.save)
        assert {name.text() for name in dialog.names} == {"?"}
        activate(dialog)
        click(dialog.next)
        click(dialog.sliders[0], QPoint(dialog.sliders[0].width() // 2, 0))
        click(dialog.reveal)
        press(dialog, "Down")
        revealed.extend(name.text() for name in dialog.names)
        click(dialog.save)
        dialog.reject()

    with dialogs(compare, rate, name_file(tmp_path / "ratings.csv")):
        editor.press("Ctrl+M")
    assert sorted(revealed) == ["Corrupted anchor", "Gap-wise Janssen", "Hidden reference", "Janssen-TF"]
    rows = list(csv.DictReader((tmp_path / "ratings.csv").read_text("utf-8-sig").splitlines()))
    rated = [(row["listener"], row["gap"], row["stimulus"], row["rating"]) for row in rows if row["rating"]]
    assert rated == [("1", "1", "2", "60"), ("1", "2", "4", "30"), ("2", "2", "1", "100")]
    assert [row["condition"] for row in rows[8:]] == revealed
    assert editor.session.state is state


@pytest.fixture
def dpai_editor(clean_editor):
    clean_editor.window.commands["simulate"].trigger()
    clean_editor.draw("T", (2, 500), (2.03, 500))
    return clean_editor


def use_dpai(editor, steps):
    form = editor.window.repair_panel.form
    choose(form.method, "DPAI")
    form.controls["iterations"].widget.setValue(steps)
    editor.settle()
    return form


def test_dpai_names_its_device_asks_before_a_long_run_and_can_be_stopped_and_kept(dpai_editor):
    pytest.importorskip("torch", reason="DPAI needs the dpai extra")
    editor = dpai_editor
    form = use_dpai(editor, 1_000_000)
    choose(form.controls["device"].widget, "CPU")
    wait_until(lambda: "CPU" in form.summary.text())
    with dialogs(answer("Start")):
        editor.press("Return")
        wait_until(lambda: "left" in editor.window.repair_panel.status.text())
    click_button(editor.window, "Keep")
    editor.settle()
    assert [edit.settings.method for edit in editor.edits] == ["dpai"]


def test_running_out_of_gpu_memory_offers_the_smaller_preset(dpai_editor, monkeypatch):
    pytest.importorskip("torch", reason="DPAI needs the dpai extra")
    inpaint = dpai.inpaint

    def too_small_a_gpu(problem):
        if problem.settings[PRESET] != "quick":
            raise DeviceMemoryError("The GPU ran out of memory.")
        return inpaint(problem)

    monkeypatch.setattr(dpai, "inpaint", too_small_a_gpu)
    use_dpai(dpai_editor, 2)
    with dialogs(answer("Use the quick preset")):
        dpai_editor.repair()
    dpai_editor.settle()
    assert [edit.settings[PRESET] for edit in dpai_editor.edits] == ["quick"]


def test_without_torch_dpai_stays_listed_and_says_how_to_install_it(dpai_editor, monkeypatch):
    monkeypatch.setattr(dpai, "find_spec", lambda _: None)
    assert "pip install" in use_dpai(dpai_editor, 2).summary.text()
    dpai_editor.repair()
    assert "pip install" in dpai_editor.window.banner.text
    assert not dpai_editor.edits
