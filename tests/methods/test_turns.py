import threading

import pytest

from spectroedit.methods import auto
from spectroedit.methods.contract import Step
from spectroedit.methods.engine import finished_edits, run_repairs
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from tests import signals


@pytest.mark.parametrize(("making_way", "patience"), [(False, 30), (True, 0.2)])
def test_threads_work_side_by_side_unless_they_have_to_make_way(monkeypatch, making_way, patience):
    meeting = threading.Barrier(2, timeout=patience)

    def repair(task):
        try:
            meeting.wait()
            yield Step(1.0, None, (), "together")
        except threading.BrokenBarrierError:
            yield Step(1.0, None, (), "alone")

    monkeypatch.setattr(auto, "repair", repair)
    audio, marks = ArrayAudio(signals.chord(), signals.RATE), [Mark(0.5, 0.51), Mark(2, 2.01)]
    edits = finished_edits(run_repairs(audio, marks, Settings(), threads=2, make_way=lambda: making_way))
    assert [edit.note for edit in edits] == ["alone" if making_way else "together"] * 2
