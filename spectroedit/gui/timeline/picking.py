"""What lies under the pointer."""

from dataclasses import replace

from PySide6.QtCore import QPointF

from spectroedit.document.shapes import touches
from spectroedit.gui.timeline.geometry import Lane
from spectroedit.model.chain import Edit
from spectroedit.model.history import State
from spectroedit.model.marks import Mark

_FLAG_PIXELS = 8


def mark_at(state: State, lane: Lane, point: QPointF) -> Mark | None:
    near = lane.near(point)
    return next((mark for mark in reversed(state.marks) if touches(mark, near)), None)


def repair_at(state: State, lane: Lane, point: QPointF) -> Edit | None:
    """Return the shortest. One that fills the view is only picked by its flag, or nothing else could be."""
    on_flag, view = point.y() < lane.rect.top() + _FLAG_PIXELS, lane.view
    near = replace(lane.near(point), low=0.0, high=float("inf")) if on_flag else lane.near(point)
    hits = (
        edit
        for edit in reversed(state.edits)
        if touches(edit.mark, near) and (on_flag or edit.mark.start > view.start or edit.mark.end < view.end)
    )
    return min(hits, key=lambda edit: edit.mark.end - edit.mark.start, default=None)
