"""The timeline: a picture that can be marked, and that reads out what is under the pointer."""

from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QMouseEvent, QPainter, QPen

from spectroedit.gui import theme
from spectroedit.gui.control.marking import Combine, Marking
from spectroedit.gui.session import Session
from spectroedit.gui.timeline import cells, cue_flags, gestures, lane_heads, reshape, stretches
from spectroedit.gui.timeline.geometry import Lane, Layout
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.gui.tools import BRUSH_SIZE, TOOLS
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.monitoring import Monitoring
from spectroedit.picture.scales import note_name

# Some desktops keep Alt+drag for moving windows.
_SUBTRACTING_KEYS = Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.ControlModifier


class Timeline(PictureView):
    sought = Signal(float, float)  # a stretch to select; equal times are a position
    cue_dragged = Signal(object, float)  # and by how many seconds; a click is by none
    pointed = Signal(str)
    monitoring_wanted = Signal(object)
    menu_wanted = Signal(QPoint)

    def __init__(self, session: Session, viewport: Viewport, marking: Marking) -> None:
        super().__init__(viewport)
        self._session, self._marking = session, marking
        self._gesture: gestures.Gesture | None = None
        self._released: gestures.Gesture | None = None  # drawn until the picture has caught up
        self._button = Qt.MouseButton.NoButton
        self._pointer: QPointF | None = None
        self._previewed: Mark | None = None
        self._monitoring = Monitoring()
        self._cues = cue_flags.CueFlags()
        self._tags: list[cells.Tag] = []
        self.setAccessibleName("Spectrogram and waveform")
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        marking.changed.connect(self._follow_tool)
        session.settings_changed.connect(self.update)
        session.selection_changed.connect(self.update)
        self.picture_changed.connect(self._drop_released)

    @property
    def is_dragging(self) -> bool:
        return self._gesture is not None

    @property
    def fft_size(self) -> int:
        """Where the grid shows single cells, the automatic choice is their own window."""
        grid = None if self.viewport.look.window else self._session.loss_grid
        if grid and all(cells.grid_lines(self.lanes.spectrograms[0], grid)):
            return grid.stft.size
        return super().fft_size

    def show_previewed(self, stretch: Mark | None) -> None:
        if stretch != self._previewed:
            self._previewed = stretch
            self.update()

    def show_monitoring(self, monitoring: Monitoring) -> None:
        self._monitoring = monitoring
        self.update()

    def show_cues(self, cues: tuple[Mark, ...], current: Mark | None) -> None:
        self._cues = cue_flags.CueFlags(cues, current)
        self.update()

    def show_tags(self, tags: list[cells.Tag]) -> None:
        self._tags = tags
        self.update()

    def abandon_gesture(self) -> None:
        self._gesture = None
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._gesture is None and self._session.is_open:
            self._gesture, self._button, self._released = self._begin(event), event.button(), None
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._update_brush_outline()
        self._pointer = event.position()
        self._update_brush_outline()
        if self._gesture:
            self._gesture.move(self._pointer)
            self.note_motion()
            self.update(self.lanes.plot)
        else:
            self.setCursor(self._cursor_at(self._pointer))
        self.pointed.emit(self._read_out(self._pointer))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._gesture and event.button() == self._button:
            gesture, self._gesture, before = self._gesture, None, self._session.state
            gesture.move(event.position())
            gesture.release()
            self._released = gesture if self._session.state is not before else None
            self.update()
            # The right button also pans, so its menu waits for a release that did not move.
            if gesture.is_click and event.button() == Qt.MouseButton.RightButton:
                self.menu_wanted.emit(event.position().toPoint())

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if event.reason() == QContextMenuEvent.Reason.Keyboard and self._session.is_open:
            lane, selected = self.lanes.spectrograms[0], self._session.selected
            self.menu_wanted.emit(
                (lane.bounds(selected) if selected else QRectF(lane.rect)).center().toPoint()
            )

    def leaveEvent(self, event: QEvent) -> None:
        self._update_brush_outline()
        self._pointer = None
        self.pointed.emit("")

    def _begin(self, event: QMouseEvent) -> gestures.Gesture | None:
        layout, point, keys = self.lanes, event.position(), event.modifiers()
        lane = layout.lane_nearest(point.y())
        held = self._marking.tool
        tool = TOOLS.get(held.on_waveform or "") if lane in layout.waveforms else held
        if event.button() != Qt.MouseButton.LeftButton or point.x() < lane.rect.left():
            return gestures.Pan(lane, point, self.viewport)
        if point.x() > lane.rect.right() + 1:
            return None
        if switched := self._switched_at(point):
            self.monitoring_wanted.emit(switched)
            return None
        if cue := self._cues.at(point):
            return cue_flags.CueDrag(lane, point, layout, cue, self.cue_dragged.emit)
        if point.y() < layout.ruler.height() or tool is None:
            return gestures.Seek(lane, point, layout, self.sought.emit)
        shift = bool(keys & Qt.KeyboardModifier.ShiftModifier)
        subtracting = held.subtracts or keys & _SUBTRACTING_KEYS
        press = gestures.Press(
            lane=lane,
            point=point,
            layout=layout,
            fft_size=self.fft_size,
            edges=self._edges_at(lane, point),
            shift=shift,
            combine=Combine.SUBTRACT if subtracting else Combine.ADD if shift else Combine.NEW,
            session=self._session,
            marking=self._marking,
            seek=self.sought.emit,
        )
        gesture: gestures.Gesture | None = tool.load()(press)
        return gesture

    def _switched_at(self, point: QPointF) -> Monitoring | None:
        lane = self._lane_at(point) if self.viewport.channel_count > 1 else None
        em = self.fontMetrics().height()
        return lane_heads.switched_at(lane, point, em, self._monitoring) if lane else None

    def _resizable(self, lane: Lane) -> Mark | None:
        edit = self._session.current_edit
        marks = (edit.mark,) if edit else self._session.selection
        if self._marking.tool.handles and len(marks) == 1:
            return marks[0] if lane.channel in channels_of(marks[0], self.viewport.channel_count) else None
        return None

    def _edges_at(self, lane: Lane, point: QPointF) -> reshape.Edges:
        mark = self._resizable(lane)
        return reshape.edges_at(lane.bounds(mark), point) if mark else reshape.NO_EDGES

    def _lane_at(self, point: QPointF) -> Lane | None:
        return next((lane for lane in self.lanes.spectrograms if QRectF(lane.rect).contains(point)), None)

    def _cursor_at(self, point: QPointF) -> Qt.CursorShape:
        layout, lane, shapes = self.lanes, self._lane_at(point), Qt.CursorShape
        if point.x() < layout.plot.left():
            return shapes.OpenHandCursor
        if point.y() < layout.ruler.height() or self._switched_at(point) or self._cues.at(point):
            return shapes.PointingHandCursor
        if lane and (edges := self._edges_at(lane, point)):
            return reshape.cursor_for(edges)
        if point.x() > layout.plot.right():
            return shapes.ArrowCursor
        tool = self._marking.tool
        return tool.cursor if lane or not tool.on_waveform else shapes.IBeamCursor

    def _read_out(self, point: QPointF) -> str:
        layout = self.lanes
        if not QRectF(layout.plot).contains(point):
            return ""
        seconds = layout.spectrograms[0].seconds(point.x())
        facts = [self.viewport.timebase.text(seconds, fine=self.viewport.view.span <= 1)]
        if lane := self._lane_at(point):
            hertz = lane.hertz(point.y())
            level = self.picture and self.picture.level_db(layout.spectrograms.index(lane), seconds, hertz)
            facts += [f"{hertz:,.0f} Hz", note_name(hertz), "" if level is None else f"{level:.0f} dB"]
            if grid := self._session.loss_grid:
                facts.append("column {:,}, bin {:,}".format(*grid.cell_at(seconds, hertz)))
        return "    ".join(filter(None, facts))

    def _follow_tool(self) -> None:
        if self._pointer is not None:
            self.setCursor(self._cursor_at(self._pointer))
        self.update()

    def _drop_released(self) -> None:
        if self.is_current:
            self._released = None

    def _brush_size(self) -> int:
        """Return the width of the outline under the pointer, or 0 if the tool has none."""
        marking = self._marking
        return int(marking.values[BRUSH_SIZE]) if BRUSH_SIZE in marking.tool.options else 0

    def _update_brush_outline(self) -> None:
        if self._pointer is not None and (size := self._brush_size()):
            reach = size // 2 + 4
            self.update(
                round(self._pointer.x()) - reach, round(self._pointer.y()) - reach, 2 * reach, 2 * reach
            )

    def paint_over(self, painter: QPainter, layout: Layout) -> None:
        if selected := self._session.selected:
            stretches.draw_selection(painter, layout, selected, is_stretch=bool(self._session.stretch))
        if self._previewed:
            stretches.draw_preview(painter, layout, self._previewed)
        if grid := self._session.loss_grid:
            for lane in layout.spectrograms:
                cells.draw_grid(painter, lane, grid)
            cells.draw_tags(painter, layout.spectrograms[0], self._tags)
        self._cues.draw(painter, layout)
        names = self.viewport.channel_names
        for lane in layout.spectrograms if len(names) > 1 else ():
            lane_heads.draw(painter, lane, names[lane.channel], self._monitoring)
        for lane in layout.spectrograms:
            if mark := self._resizable(lane):
                painter.setClipRect(lane.rect)
                reshape.draw_handles(painter, lane.bounds(mark))
        painter.setClipping(False)
        self._paint_pointer(painter)

    def _paint_pointer(self, painter: QPainter) -> None:
        if gesture := self._gesture or self._released:
            painter.save()
            gesture.paint(painter)
            painter.restore()
        if self._pointer is not None and (size := self._brush_size()) and self._lane_at(self._pointer):
            painter.save()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            for colour, width in ((theme.BACKGROUND, 3), (theme.TEXT, 1)):  # to show on any colour
                painter.setPen(QPen(QColor(colour), width))
                painter.drawEllipse(self._pointer, size / 2, size / 2)
            painter.restore()
