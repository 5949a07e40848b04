import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from spectroedit.gui import theme
from tests.signals import DROPOUT


def test_a_mark_on_intact_sound_says_so_and_one_key_repaints_it_anyway(editor):
    original = editor.audio()
    editor.draw("B", (1.2, 100), (1.2, 7900))
    editor.repair()
    assert [edit.note for edit in editor.edits] == ["no damage found"]
    assert "no damage found" in editor.window.banner.text
    assert np.array_equal(editor.audio(), original)
    editor.press("Shift+R")
    editor.settle()
    assert len(editor.edits) == 1
    assert not np.array_equal(editor.audio(), original)


def test_waiting_proposals_do_not_change_a_repair_beside_them(editor):
    def repair_the_dropout():
        editor.draw("B", (DROPOUT[0] + 0.01, 100), (DROPOUT[0] + 0.01, 7900))
        editor.repair()
        return editor.audio()

    alone = repair_the_dropout()
    editor.press("Ctrl+Z", "Ctrl+Z", "Ctrl+F")
    editor.settle()
    assert editor.window.review.listed
    assert np.array_equal(repair_the_dropout(), alone)
    assert editor.edits[0].patches


def test_a_mark_that_was_left_alone_is_amber_and_is_not_counted(editor):
    editor.draw("B", (1.2, 100), (1.2, 7900))
    editor.draw("B", (DROPOUT[0] + 0.01, 100), (DROPOUT[0] + 0.01, 7900))
    editor.repair()
    banner, rows = editor.window.banner, editor.window.lists.repairs.model()
    assert banner.text.startswith("Repaired 1 of 2 marks")
    assert theme.CAUTION in banner.styleSheet()
    assert [rows.data(rows.index(row, 1), Qt.ItemDataRole.ForegroundRole) for row in (0, 1)] == [
        QColor(theme.CAUTION),
        None,
    ]
