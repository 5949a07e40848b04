import numpy as np
import pytest

from spectroedit.document.document import Document
from spectroedit.document.revision import revise
from spectroedit.engine.driver import repair_marks
from spectroedit.methods import make_settings
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.history import apply_edits
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import Settings
from tests.signals import BEEP, RATE, chord, damaged

SOURCE = ArrayAudio(damaged(chord(channels=1)), RATE)
ATTENUATE = Settings(method="attenuate")
# Each overlaps the next, and the last lies apart.
MARKS = [Mark(*BEEP, 2800, 3200), Mark(2.45, 2.7, 800, 1000), Mark(2.68, 2.85, 500, 600), Mark(0.79, 0.81)]


def quiet(_):
    return False


def in_turn(*steps):
    edits = []
    for mark, settings in steps:
        edits += repair_marks(apply_edits(SOURCE, edits), [mark], settings).edits
    return edits


def samples(edits):
    return apply_edits(SOURCE, edits).read(0, SOURCE.frames)


@pytest.fixture(scope="module")
def edits():
    return in_turn(*((mark, ATTENUATE) for mark in MARKS))


@pytest.mark.parametrize("change", [None, False])
def test_without_a_repair_the_later_ones_are_as_if_it_had_never_been_made(edits, change):
    revised = revise(SOURCE, edits, edits[0], change, quiet)
    assert np.array_equal(samples(revised), samples(in_turn(*((mark, ATTENUATE) for mark in MARKS[1:]))))
    assert revised[-1] is edits[-1]


def test_a_repair_that_is_redone_carries_into_the_later_ones(edits):
    half = make_settings(method="attenuate", strength=0.5)
    wanted = in_turn((MARKS[0], half), *((mark, ATTENUATE) for mark in MARKS[1:]))
    assert np.array_equal(samples(revise(SOURCE, edits, edits[0], half, quiet)), samples(wanted))
    assert not np.array_equal(samples(wanted), samples(edits))


def test_a_repair_that_was_off_while_an_earlier_one_changed_comes_back_correct(edits):
    revised = revise(SOURCE, edits, edits[1], False, quiet)
    revised = revise(SOURCE, revised, revised[0], None, quiet)
    revised = revise(SOURCE, revised, revised[0], True, quiet)
    assert np.array_equal(samples(revised), samples(in_turn(*((mark, ATTENUATE) for mark in MARKS[1:]))))


def test_stopping_early_leaves_the_parts_that_had_not_begun_marked():
    mark = shaped(np.array([[0.79, 0.81, 0, np.inf], [0.85, 0.86, 0, np.inf]]))
    document = Document(SOURCE)
    document.add_marks("Mark", [mark])
    document.finish_repair("Repair", [mark], repair_marks(SOURCE, [mark], Settings(), lambda _: True).edits)
    assert [edit.mark for edit in document.state.edits] == [Mark(0.79, 0.81)]
    assert document.state.marks == (Mark(0.85, 0.86),)
