import numpy as np

from spectroedit.model.audio import ArrayAudio, Patch
from spectroedit.model.chain import Edit, apply_edits
from spectroedit.model.history import History, State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings


def edit(start, samples, *, enabled=True):
    return Edit(Mark(0, 1), Settings(), (Patch(0, start, np.array(samples, float)),), enabled=enabled)


def test_a_new_step_replaces_those_that_were_undone():
    history = History()
    for name in "ab":
        history.push(name, State((Mark(0, 1, label=name),)))
    history.undo()
    assert (history.undo_action, history.redo_action) == ("a", "b")
    history.push("c", State())
    assert [entry.action for entry in history.entries] == ["Open", "a", "c"]


def test_history_is_capped_by_the_bytes_that_only_undo_keeps_alive():
    growing, replacing = History(budget=30_000), History(budget=30_000)
    for _ in range(20):
        growing.push("add", State(edits=(*growing.state.edits, edit(0, np.ones(1000)))))
        replacing.push("redo", State(edits=(edit(0, np.ones(1000)),)))
    assert (len(growing.entries), len(replacing.entries)) == (21, 4)


def test_later_edits_win_and_those_switched_off_are_skipped():
    edits = [edit(1, [1, 1, 1]), edit(2, [2]), edit(0, [3, 3], enabled=False)]
    assert apply_edits(ArrayAudio(np.zeros(5), 8000), edits).read(-1, 6)[:, 0].tolist() == [
        0,
        0,
        1,
        2,
        1,
        0,
        0,
    ]
