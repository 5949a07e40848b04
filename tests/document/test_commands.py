import numpy as np
import pytest

from spectroedit.document.commands import Add, Delete, Remake, RepairMarks, Switch
from spectroedit.document.document import Document
from spectroedit.engine.render import render
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.chain import apply_edits
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import Settings
from spectroedit.processors import make_settings
from tests.rendering import repair_marks
from tests.signals import BEEP, RATE, chord, damaged, snr, span

SOURCE = ArrayAudio(damaged(chord(channels=1)), RATE)
ATTENUATE = Settings(method="attenuate")
# Each overlaps the next, and the last lies apart.
MARKS = [Mark(*BEEP, 2800, 3200), Mark(2.45, 2.7, 800, 1000), Mark(2.68, 2.85, 500, 600), Mark(0.79, 0.81)]


def run(command, edits):
    return render(SOURCE, edits, command.chain(SOURCE, edits)).edits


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


@pytest.mark.parametrize("command", [Delete, lambda edit: Switch(edit, False)])
def test_without_a_repair_the_later_ones_are_as_if_it_had_never_been_made(edits, command):
    revised = run(command(edits[0]), edits)
    assert np.array_equal(samples(revised), samples(in_turn(*((mark, ATTENUATE) for mark in MARKS[1:]))))
    assert revised[-1] is edits[-1]


def test_a_repair_that_is_redone_carries_into_the_later_ones(edits):
    half = make_settings(method="attenuate", strength=0.5)
    wanted = in_turn((MARKS[0], half), *((mark, ATTENUATE) for mark in MARKS[1:]))
    assert np.array_equal(samples(run(Remake(edits[0], MARKS[0], half), edits)), samples(wanted))
    assert not np.array_equal(samples(wanted), samples(edits))


def test_a_repair_that_was_off_while_an_earlier_one_changed_comes_back_correct(edits):
    revised = run(Switch(edits[1], False), edits)
    revised = run(Delete(revised[0]), revised)
    revised = run(Switch(revised[0], True), revised)
    assert np.array_equal(samples(revised), samples(in_turn(*((mark, ATTENUATE) for mark in MARKS[1:]))))


def test_stopping_early_leaves_the_parts_that_had_not_begun_marked():
    mark = shaped(np.array([[0.79, 0.81, 0, np.inf], [0.85, 0.86, 0, np.inf]]))
    document = Document(SOURCE)
    document.add_marks("Mark", [mark])
    command = RepairMarks((mark,), Settings())
    command.commit(document, "Repair", render(SOURCE, (), command.chain(SOURCE, ()), lambda _: True))
    assert [edit.mark for edit in document.state.edits] == [Mark(0.79, 0.81)]
    assert document.state.marks == (Mark(0.85, 0.86),)


@pytest.mark.parametrize(
    "edit", [make_settings(method="silence"), make_settings(method="paste", paste_offset=0.0123)]
)
def test_a_repair_of_silenced_or_pasted_sound_is_heard(edit):
    clean, hole = chord(channels=1), Mark(1.2, 1.22)
    edits = run(Add((hole,), edit), ())
    assert snr(clean[span(1.19, 1.23)], samples(edits)[span(1.19, 1.23)]) < 6
    edits = run(Add((Mark(1.195, 1.225),), Settings(treat_as="gap")), edits)
    assert snr(clean[span(1.19, 1.23)], samples(edits)[span(1.19, 1.23)]) > 15


def test_a_repair_goes_under_a_gain_which_then_follows_it():
    gain = Add((Mark(0.7, 0.9),), make_settings(method="gain", change_db=-20))
    edits = run(Add((MARKS[-1],), Settings()), run(gain, ()))
    assert [edit.settings.method for edit in edits] == ["auto", "gain"]
    assert snr(0.1 * chord(channels=1)[span(0.78, 0.82)], samples(edits)[span(0.78, 0.82)]) > 30
