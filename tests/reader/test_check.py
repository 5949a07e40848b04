import numpy as np
import pytest

from spectroedit.model.audio import ArrayAudio, Patch
from spectroedit.model.findings import Harm
from spectroedit.model.marks import Mark
from spectroedit.model.task import Iterate
from spectroedit.processors import make_settings
from spectroedit.processors.treating import TREATMENTS, Treatment
from spectroedit.reader.check import harm_done
from tests.processors.support import CLEAN, RATE, between, snr_between, with_click, with_dropout
from tests.rendering import repair_marks

GAP = between(0.5, 0.53)
HOLED = with_dropout(CLEAN, 0.5, 0.53)
PAUSED = CLEAN * np.interp(np.arange(RATE) / RATE, [0.2, 0.3, 0.7, 0.8], [1, 0.01, 0.01, 1])


@pytest.mark.parametrize(
    ("before", "after", "harm"),
    [
        (HOLED, CLEAN, None),
        (with_click(CLEAN, 0.51), CLEAN, None),
        (HOLED, with_click(CLEAN, 0.51), Harm.ADDED_CLICK),
        (CLEAN, -CLEAN, Harm.ADDED_CLICK),
        (PAUSED, CLEAN, Harm.RAISED_PAUSE),
        (CLEAN, 0.1 * CLEAN, Harm.REMOVED_SOUND),
    ],
)
def test_a_result_is_judged_by_reading_it(before, after, harm):
    assert harm_done(ArrayAudio(before, RATE), [Patch(0, GAP.start, after[GAP])]) == harm


def clicking(_task, _finding):
    yield Iterate(1.0, None, (Patch(0, GAP.start, with_click(CLEAN, 0.51)[GAP]),))


def repair_with(monkeypatch, treatments, **settings):
    monkeypatch.setitem(TREATMENTS, "dropout", treatments)
    return repair_marks(ArrayAudio(HOLED, RATE), [Mark(0.47, 0.56)], make_settings(**settings)).edits[0]


def test_a_harmful_result_gives_way_to_the_next_treatment(monkeypatch):
    edit = repair_with(monkeypatch, (Treatment("clicking", clicking), *TREATMENTS["gap"]))
    assert edit.note == "dropout, 30 ms, by predicting, as clicking added a click"
    (patch,) = edit.patches
    assert snr_between(CLEAN, np.r_[CLEAN[: patch.start], patch.samples, CLEAN[patch.stop :]], 0.5, 0.53) > 15


def test_with_no_harmless_treatment_the_audio_is_left_alone_and_it_is_said(monkeypatch):
    edit = repair_with(monkeypatch, (Treatment("clicking", clicking),))
    assert (edit.patches, edit.note) == ((), "dropout, 30 ms, left alone: clicking added a click")


@pytest.mark.parametrize("told", [{"treat_as": "dropout"}, {"method": "janssen-tf"}])
def test_a_named_method_or_kind_is_not_overruled(monkeypatch, told):
    assert repair_with(monkeypatch, (Treatment("clicking", clicking),), **told).patches
