"""The select tool: picks marks by a click or a rectangle, and moves or resizes those that are picked."""

from spectroedit.document.restoration import is_removal
from spectroedit.document.shapes import touches
from spectroedit.gui import theme
from spectroedit.gui.timeline.gestures import Gesture, Press
from spectroedit.gui.timeline.reshape import Reshape
from spectroedit.gui.tools.rectangles import Rectangle
from spectroedit.model.audio import duration
from spectroedit.model.marks import Mark


def begin(press: Press) -> Gesture | None:
    session, near = press.session, press.lane.near(press.point)
    kept = session.selection if press.shift else ()
    if not press.edges:
        hit = next((mark for mark in reversed(session.state.marks) if touches(mark, near)), None)
        if hit is None:
            return _RubberBand(press, kept)
        if hit in kept:
            session.select(mark for mark in kept if mark != hit)
            return None
        if hit not in session.selection:
            session.select((*kept, hit))
    return Reshape(
        press.lane,
        press.point,
        session.selection,
        press.edges,
        duration(session.source),
        press.marking.reshape,
    )


class _RubberBand(Rectangle):
    def __init__(self, press: Press, kept: tuple[Mark, ...]) -> None:
        super().__init__(press)
        self.colour, self._kept = theme.TEXT, kept

    def release(self) -> None:
        if area := self.mark():
            session = self.press.session
            marks = (*self._kept, *(mark for mark in session.state.marks if touches(mark, area)))
            # A removal may cover everything, so it is chosen last.
            edits = sorted(session.state.edits, key=lambda edit: not is_removal(edit))
            repairs = (edit for edit in reversed(edits) if touches(edit.mark, area))
            session.select(marks, None if marks else next(repairs, None))
