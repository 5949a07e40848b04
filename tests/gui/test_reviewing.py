import numpy as np
import pytest
import soundfile

from spectroedit.model.findings import Finding, ScanStep
from spectroedit.model.marks import Mark
from tests.signals import BEEP, BEEP_HERTZ, CLICK, DROPOUT, RATE, chord, damaged, snr


@pytest.fixture
def review(editor):
    editor.press("Ctrl+F")
    editor.settle()
    return editor.window.review


def test_a_scan_proposes_the_faults_and_changes_nothing(editor, review):
    assert [proposal.kind for proposal in review.listed] == ["click", "dropout", "tone"]
    assert (editor.marks, editor.edits) == ((), ())
    assert not editor.window.files.has_unsaved_work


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


def test_the_sensitivity_filters_without_a_new_scan(editor, review):

    review._gather([ScanStep(1.0, (Finding(Mark(2.8, 2.81), None, 0.3),))])
    assert len(review.listed) == 3
    editor.window.lists.sensitivity.setValue(90)
    assert len(review.listed) == 4


def test_a_scan_can_be_limited_to_the_selection_or_cancelled(editor):
    editor.draw("T", (1.3, 500), (1.9, 500))
    editor.press("Ctrl+Alt+F")
    editor.settle()
    assert [proposal.kind for proposal in editor.window.review.listed] == ["dropout"]
    editor.window.commands["find"].trigger()
    editor.window.commands["cancel"].trigger()
    editor.settle()
    assert (editor.window.review.listed, editor.window.review.fraction) == ((), None)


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
