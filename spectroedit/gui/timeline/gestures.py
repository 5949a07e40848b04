"""What a drag does between press and release. The gestures of the tools are in `gui.tools`."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter

from spectroedit.gui import theme
from spectroedit.gui.control.marking import Combine, Marking
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.geometry import Lane, Layout
from spectroedit.gui.timeline.stretches import draw_selection
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.model.marks import Mark

DAB = 4.0  # pixels; a press that strays less is a click
FILL_ALPHA = 90


@dataclass(frozen=True, kw_only=True)
class Press:
    """What a tool is given when the button goes down."""

    lane: Lane
    point: QPointF
    layout: Layout
    fft_size: int  # of the picture
    edges: Qt.Edge  # those of the selected mark whose handles are under the pointer
    shift: bool
    combine: Combine
    session: Session
    marking: Marking
    seek: Callable[[float, float], None]

    def place_playhead(self) -> None:
        seconds = self.lane.seconds(self.point.x())
        self.session.select()
        self.seek(seconds, seconds)


class Gesture:
    """The lane is the one at the press, so a view that moves meanwhile cannot bend the stroke."""

    def __init__(self, lane: Lane, point: QPointF) -> None:
        self.lane, self.origin, self.point = lane, point, point
        self.is_click = True

    def move(self, point: QPointF) -> None:
        self.point = point
        self.is_click &= (point - self.origin).manhattanLength() < DAB

    def paint(self, painter: QPainter) -> None:
        pass

    def release(self) -> None:
        pass


class Stroke(Gesture):
    """A gesture that ends in a mark, which is new, added or subtracted as the keys at the press say."""

    dabs = False  # a click marks, instead of placing the playhead

    def __init__(self, press: Press) -> None:
        super().__init__(press.lane, press.point)
        self.press = press
        self.colour = theme.BAD if press.combine is Combine.SUBTRACT else theme.ACCENT

    def mark(self) -> Mark | None:
        raise NotImplementedError

    def set_colours(self, painter: QPainter) -> None:
        painter.setPen(QColor(self.colour))
        painter.setBrush(theme.translucent(self.colour, FILL_ALPHA))

    def release(self) -> None:
        if self.is_click and not self.dabs:
            if self.press.combine is Combine.NEW:
                self.press.place_playhead()
        elif mark := self.mark():
            self.press.marking.commit(mark, self.press.combine)


class Pan(Gesture):
    def __init__(self, lane: Lane, point: QPointF, viewport: Viewport) -> None:
        super().__init__(lane, point)
        self._viewport = viewport

    def move(self, point: QPointF) -> None:
        shift, rect = point - self.point, self.lane.rect
        self._viewport.scroll(-shift.x() / rect.width())
        self._viewport.show_band(shift.y() / rect.height(), 1 + shift.y() / rect.height())
        super().move(point)


class Seek(Gesture):
    """A click on the ruler places the playhead, and a drag selects a stretch."""

    def __init__(
        self, lane: Lane, point: QPointF, layout: Layout, finish: Callable[[float, float], None]
    ) -> None:
        super().__init__(lane, point)
        self._layout, self._finish = layout, finish

    def paint(self, painter: QPainter) -> None:
        draw_selection(painter, self._layout, Mark(*self._times()), is_stretch=True)

    def release(self) -> None:
        self._finish(*self._times())

    def _times(self) -> tuple[float, float]:
        dragged = abs(self.point.x() - self.origin.x()) >= DAB
        left, right = sorted((self.origin.x(), self.point.x() if dragged else self.origin.x()))
        return self.lane.seconds(left), self.lane.seconds(right)
