import numpy as np
import pytest
import soundfile

from spectroedit.model.marks import Mark
from spectroedit.processors import auto
from tests.gui.driver import cells, choose, click, dialogs, name_file, propose, wait_until
from tests.signals import BEEP, BEEP_HERTZ, CLICK, DROPOUT, RATE, chord, damaged, snr

PROPOSED = Mark(CLICK - 0.001, CLICK + 0.002, kind="click"), Mark(*DROPOUT, kind="dropout"), Mark(*BEEP)


@pytest.fixture
def review(editor):
    editor.press("Ctrl+F")
    editor.settle()
    return editor.window.review


def test_a_scan_proposes_the_faults_and_changes_nothing(editor, review):
    assert [proposal.kind for proposal in review.listed] == ["click", "dropout", "tone"]
    assert (editor.marks, editor.edits) == ((), ())
    assert editor.session.document.history.undo_action == "Find damage"


def test_review_is_by_keyboard(editor, review):
    editor.press("N", "N", "Shift+N")
    assert review.current.mark.start <= CLICK <= review.current.mark.end
    editor.press("X", "Y")
    editor.settle()
    assert [edit.mark.start for edit in editor.edits] == [pytest.approx(DROPOUT[0], abs=0.02)]
    assert [proposal.kind for proposal in review.listed] == ["tone"] == [review.current.kind]


def test_accepting_all_is_one_undo_step_which_brings_the_proposals_back(editor, review):
    proposals = review.listed
    editor.press("Ctrl+Shift+Y")
    editor.settle()
    assert snr(chord(), editor.audio()) > 30
    assert not review.listed
    editor.press("Ctrl+Z")
    assert (editor.marks, editor.edits, review.listed) == ((), (), proposals)


def test_the_sensitivity_filters_without_a_new_scan(editor):
    propose(editor, Mark(1, 1.01), Mark(2, 2.01, confidence=0.3))
    assert len(editor.window.review.listed) == 1
    editor.window.lists.sensitivity.setValue(90)
    assert len(editor.window.review.listed) == 2


def test_a_rejection_is_undone_and_the_list_comes_back_with_the_project(editor, launch, tmp_path):
    propose(editor, *PROPOSED)
    listed = editor.window.review.listed
    editor.press("N", "X", "X", "Ctrl+Z")
    assert editor.window.review.listed == listed[1:]
    with dialogs(name_file(tmp_path / "work.spectroedit")):
        editor.press("Ctrl+S")
    again = launch()
    again.open(tmp_path / "work.spectroedit")
    assert again.window.review.listed == listed[1:]
    again.press("Ctrl+Z")
    assert again.window.review.listed == listed


def test_p_plays_the_proposal_under_review_and_not_the_latest_repair(editor):
    propose(editor, *PROPOSED)
    editor.press("N", "Y")
    editor.settle()
    editor.press("P")
    assert editor.window.transport.around.start == PROPOSED[1].start
    editor.turn_to("Repairs")
    editor.click_row(editor.window.lists.repairs, 0)
    editor.press("P")
    assert editor.window.transport.around.start == PROPOSED[0].start


def test_a_repair_is_never_told_of_the_waiting_proposals(editor, monkeypatch):
    tasks, analyse = [], auto.analyse
    monkeypatch.setattr(auto, "analyse", lambda task: tasks.append(task) or analyse(task))
    propose(editor, *PROPOSED)
    editor.press("N", "Y")
    editor.settle()
    assert [(task.neighbours, task.lost) for task in tasks] == [((), ())]


def test_the_repairs_are_listed_by_time_with_the_fault_and_the_method_in_full(editor):
    editor.draw("T", (DROPOUT[0] - 0.01, 500), (DROPOUT[1] + 0.01, 500))
    editor.repair()
    choose(editor.window.repair_panel.form.method, "Janssen-TF")
    editor.draw("T", (CLICK - 0.01, 500), (CLICK + 0.01, 500))
    editor.repair()
    table = editor.window.lists.repairs
    assert [each[2] for each in cells(table)] == ["click, Janssen-TF", "dropout"]
    assert all(table.columnWidth(index) >= table.sizeHintForColumn(index) for index in range(3))


def test_the_banner_goes_when_its_repair_is_undone_and_the_plot_is_folded_away(editor):
    editor.draw("T", (CLICK - 0.01, 500), (CLICK + 0.01, 500))
    editor.repair()
    assert editor.window.banner.text.startswith("Repaired")
    editor.press("Ctrl+Z")
    assert editor.window.banner.text.startswith("Mark the damage")
    panel = editor.window.repair_panel
    assert not panel.plot.isVisible()
    click(panel.unfold)
    wait_until(panel.plot.isVisible)


def test_a_scan_can_be_limited_to_the_selection_or_cancelled(editor):
    editor.draw("T", (1.3, 500), (1.9, 500))
    editor.press("Ctrl+Alt+F")
    editor.settle()
    assert [proposal.kind for proposal in editor.window.review.listed] == ["dropout"]
    listed = editor.window.review.listed
    editor.window.commands["find"].trigger()
    editor.window.commands["cancel"].trigger()
    editor.settle()
    assert (editor.window.review.listed, editor.window.review.fraction) == (listed, None)


def test_find_similar_proposes_the_other_beep(launch, tmp_path):
    soundfile.write(tmp_path / "twice.wav", np.concatenate([damaged(chord())] * 2), RATE, "FLOAT")
    editor = launch()
    editor.open(tmp_path / "twice.wav")
    editor.draw("B", (BEEP[0], BEEP_HERTZ), (BEEP[1], BEEP_HERTZ))
    editor.press("Ctrl+Shift+F")
    editor.settle()
    assert [each.mark.start for each in editor.window.review.listed] == [pytest.approx(BEEP[0] + 3, abs=0.08)]
    editor.press("Ctrl+Shift+Y")
    editor.settle()
    editor.repair()
    editor.press("Ctrl+Shift+F")
    editor.settle()
    assert (len(editor.edits), editor.window.review.listed) == (2, ())
