import sys

import numpy as np
import pytest

from spectroedit.engine import helpers as sharing
from spectroedit.engine.helpers import RemoteSolver
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError, RepairRefusedError, SpectroEditError
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors.simulation import paper_gaps
from tests.processors.support import chord, repaired, steps_of, with_dropout
from tests.rendering import repair_marks

RATE = 16_000
CLEAN = chord(3, RATE)
MARKS = [Mark(start, start + 0.04) for start in (0.3, 0.4, 1.2, 2.0, 2.6)]
DAMAGED = CLEAN
for each in MARKS:
    DAMAGED = with_dropout(DAMAGED, each.start + 0.005, each.end - 0.005, RATE)


@pytest.mark.parametrize("settings", [{}, {"simulate_loss": True, "loss_window": 256}])
def test_the_result_depends_on_neither_the_cores_nor_the_order_of_the_marks(request, settings):
    alone = repaired(DAMAGED, MARKS, RATE, cores=1, **settings)[0]
    assert not np.array_equal(alone, DAMAGED)
    request.getfixturevalue("helpers")
    assert np.array_equal(alone, repaired(DAMAGED, MARKS[::-1], RATE, cores=2, **settings)[0])


def test_a_watcher_that_raises_cancels_and_leaves_no_thread_or_process(helpers):
    with pytest.raises(ZeroDivisionError):
        repair_marks(ArrayAudio(DAMAGED, RATE), MARKS, Settings(), lambda _: 1 / 0, cores=2)


def test_a_busy_window_leaves_the_work_to_the_helper(helpers):
    edits = repair_marks(ArrayAudio(DAMAGED, RATE), MARKS, Settings(), cores=2, ui_is_busy=lambda: True).edits
    assert (len(edits), len(helpers)) == (5, 3)  # the caller had begun the cluster of the first two


def test_a_refusal_in_a_helper_reaches_the_caller_with_its_mark(helpers):
    with pytest.raises(RepairRefusedError, match=r"The mark at 20\.000 to 40\.000 s cannot be repaired"):
        repaired(np.zeros(80_000), [Mark(1, 1.1), Mark(20, 40, kind="gap")], 1000, cores=2)


def test_a_refusal_is_a_result_and_the_other_marks_are_repaired():
    audio, long = ArrayAudio(np.resize(DAMAGED, 80 * RATE), RATE), Mark(10, 75, kind="gap")
    steps = []
    result = repair_marks(audio, [long, MARKS[2]], Settings(), steps.append, cores=1)
    assert [edit.mark for edit in result.edits if edit.patches] == [MARKS[2]]
    assert [refusal.mark for refusal in result.refusals] == [long]
    assert [step.overall for step in steps] == sorted(step.overall for step in steps)
    assert steps[-1].overall == pytest.approx(1)


def test_a_helper_that_dies_is_an_error(helpers, monkeypatch):
    remotely = RemoteSolver.solve
    monkeypatch.setattr(RemoteSolver, "solve", lambda solver, *job: solver.kill() or remotely(solver, *job))
    with pytest.raises(SpectroEditError, match="The process that repaired"):
        repaired(DAMAGED, MARKS, RATE, cores=2)


def test_without_helpers_the_caller_does_all(monkeypatch):
    monkeypatch.setattr(sharing, "_SECONDS_BETWEEN_HELPERS", 0)
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    assert len(repaired(DAMAGED, MARKS, RATE, cores=2)[1]) == len(MARKS)


@pytest.mark.parametrize(
    ("mark", "reason"),
    [
        (Mark(4, 5), "after the recording's end"),
        (Mark(1, 2, 9000), "highest frequency"),
        (Mark(1, 2, channels=(1,)), "channel 2"),
    ],
)
def test_a_mark_outside_the_recording_is_an_error(mark, reason):
    with pytest.raises(InputError, match=reason):
        repaired(CLEAN, [mark], RATE)


@pytest.mark.parametrize("method", ["janssen-tf", "gapwise", "patch"])
def test_a_simulated_loss_reports_a_true_snr_that_rises(method):
    audio = ArrayAudio(CLEAN, RATE)
    settings = Settings(method=method, simulate_loss=True, loss_window=512)
    reports = steps_of(audio, paper_gaps(audio, 5, 512, count=1), settings)
    (knocked_out,) = reports[-1].edit.knocked_out
    assert len(knocked_out.samples) == 8 * 128
    assert np.abs(knocked_out.samples[450:570]).max() < 1e-9
    assert reports[-1].snr > 5
    assert reports[-1].snr >= reports[0].snr


def test_the_papers_gaps_are_whole_columns_and_need_room():
    audio = ArrayAudio(CLEAN, RATE)
    edits = repair_marks(audio, paper_gaps(audio, 2), Settings(simulate_loss=True)).edits
    assert len(edits) == 5
    for (patch,) in (edit.patches for edit in edits):
        assert len(patch.samples) == 5 * 512
        assert np.allclose(patch.samples, CLEAN[patch.start : patch.stop], atol=1e-6)
    with pytest.raises(InputError, match="the experiment needs"):
        paper_gaps(ArrayAudio(CLEAN[:RATE], RATE), 6)


def test_algorithm_1_repairs_a_recording_at_its_marks():
    result, notes = repaired(DAMAGED, MARKS[:1], RATE, method="janssen-tf-admm", iterations=1)
    changed = np.flatnonzero(result != DAMAGED) / RATE
    assert notes == ["Algorithm 1, model 1 of 1, iteration 1,000"]
    assert 0.2 <= changed.min() < changed.max() <= 0.44
