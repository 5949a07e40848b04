"""The select tool: picks marks or a repair, and moves or resizes what is picked."""

from functools import partial

from spectroedit.document.commands import is_removal
from spectroedit.document.shapes import touches
from spectroedit.gui import theme
from spectroedit.gui.timeline.gestures import Gesture, Press
from spectroedit.gui.timeline.picking import mark_at, repair_at
from spectroedit.gui.timeline.reshape import Reshape
from spectroedit.gui.tools.rectangles import Rectangle
from spectroedit.model.audio import duration
from spectroedit.model.marks import Mark


def begin(press: Press) -> Gesture | None:
    session = press.session
    kept = session.selection if press.shift else ()
    if not press.edges:
        hit = mark_at(session.state, press.lane, press.point)
        if hit is None:
            if press.shift or not (edit := repair_at(session.state, press.lane, press.point)):
                return _RubberBand(press, kept)
            session.select(edit=edit)
        elif hit in kept:
            session.select(mark for mark in kept if mark != hit)
            return None
        elif hit not in session.selection:
            session.select((*kept, hit))
    reshape = partial(Reshape, press.lane, press.point, edges=press.edges, duration=duration(session.source))
    if repair := session.current_edit:
        return reshape(
            [repair.mark], finish=lambda new: press.marking.reshape_repair(repair, new[repair.mark])
        )
    return reshape(session.selection, finish=press.marking.reshape)


class _RubberBand(Rectangle):
    def __init__(self, press: Press, kept: tuple[Mark, ...]) -> None:
        super().__init__(press)
        self.colour, self._kept = theme.TEXT, kept

    def release(self) -> None:
        if self.is_click:
            if not self.press.shift:
                self.press.place_playhead()
        elif area := self.mark():
            session = self.press.session
            marks = (*self._kept, *(mark for mark in session.state.marks if touches(mark, area)))
            # A removal may cover everything, so it is chosen last.
            edits = sorted(session.state.edits, key=lambda edit: not is_removal(edit))
            repairs = (edit for edit in reversed(edits) if touches(edit.mark, area))
            session.select(marks, None if marks else next(repairs, None))
