"""The menus of the right mouse button. Their entries are commands of the table, by name."""

from functools import partial

from PySide6.QtCore import QObject, QPoint, QPointF, Qt
from PySide6.QtWidgets import QMenu

from spectroedit.document.shapes import touches
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.edits import Edits
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.review import Review
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.editor import Timeline
from spectroedit.gui.timeline.geometry import Lane
from spectroedit.gui.timeline.picking import mark_at, repair_at

_EDITS = "copy gain fade_in fade_out silence room_tone | cut trim"
_LOOK = "play_around zoom_selection"
_OF_TIME = "add_cue measure export_selection find_selected"
_ENTRIES = {  # a bar is a separator
    "picture": "undo redo | repair find select_all | zoom_in zoom_out fit",
    "mark": f"repair_selected {_LOOK} find_similar | paste {_EDITS} | measure export_selection delete",
    "stretch": f"repair_selected {_LOOK} | paste {_EDITS} | {_OF_TIME}",
    "repair": f"{_LOOK} find_similar | redo_repair repaint reopen gain | export_selection delete",
    "proposal": f"audition accept reject | {_LOOK}",
    "cue": "name_cue mark_cue mark_cues | export_selection delete",
    "time ruler": f"units frame_rates | loop rolls | {_EDITS} insert | {_OF_TIME} | fit",
    "frequency ruler": "scales all_frequencies",
}


class ContextMenus(QObject):
    def __init__(
        self,
        timeline: Timeline,
        session: Session,
        commands: Commands,
        controllers: tuple[Repairs, Review, Transport, Edits],
    ) -> None:
        super().__init__(timeline)
        self._timeline, self._session, self._commands = timeline, session, commands
        self._repairs, self._review, self._transport, self._edits = controllers
        timeline.menu_wanted.connect(self._open_on_timeline)

    def open_for(self, kind: str, place: QPoint) -> None:
        """Open the menu of what is selected, at a place on the screen."""
        self._menu(kind).popup(place)

    def _open_on_timeline(self, point: QPoint) -> None:
        layout = self._timeline.lanes
        lane = layout.lane_nearest(point.y())
        if point.y() < layout.ruler.height():
            kind = "time ruler"
        elif not lane.rect.left() <= point.x() <= lane.rect.right():
            kind = "frequency ruler"
        else:
            kind = self._pick(lane, QPointF(point), on_waveform=lane in layout.waveforms)
        menu = self._menu(kind, lane.seconds(point.x()) if kind in ("picture", "time ruler") else None)
        if kind in ("picture", "frequency ruler") and self._session.source.channels > 1:
            self._add_channel(menu, lane.channel)
        menu.popup(self._timeline.mapToGlobal(point))

    def _pick(self, lane: Lane, point: QPointF, *, on_waveform: bool) -> str:
        session, near = self._session, lane.near(point)
        if session.stretch and touches(session.stretch, near):
            return "stretch"
        if on_waveform:
            return "picture"
        if mark := mark_at(session.state, lane, point):
            session.select(session.selection if mark in session.selection else [mark])
            return "mark"
        if proposal := next((each for each in self._review.listed if touches(each.mark, near)), None):
            self._review.go_to(proposal)
            return "proposal"
        if edit := repair_at(session.state, lane, point):
            session.select(edit=edit)
            return "repair"
        return "picture"

    def _menu(self, kind: str, seconds: float | None = None) -> QMenu:
        menu, edit = QMenu(self._timeline), self._session.current_edit
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if seconds is not None:
            menu.addAction("Play from here", partial(self._transport.play_from, seconds))
            paste = menu.addAction("Paste here", partial(self._edits.paste_at, seconds))
            paste.setEnabled(self._commands["paste"].isEnabled())
            menu.addSeparator()
        if kind == "repair" and edit:
            text = f"Switch it {'off' if edit.enabled else 'on'}"
            menu.addAction(text, partial(self._repairs.switch, edit, not edit.enabled))
        for name in _ENTRIES[kind].split():
            if name == "|":
                menu.addSeparator()
            elif name in self._commands.submenus:
                menu.addAction(self._commands.submenus[name].menuAction())  # `addMenu` would take it over
            else:
                menu.addAction(self._commands[name])
        return menu

    def _add_channel(self, menu: QMenu, channel: int) -> None:
        now, name = self._transport.monitoring, self._timeline.viewport.channel_names[channel]
        menu.addSeparator()
        for verb, is_on, switched in (
            ("Solo", channel in now.soloed, now.with_solo_switched(channel)),
            ("Mute", channel in now.muted, now.with_mute_switched(channel)),
        ):
            action = menu.addAction(f"{verb} {name}", partial(self._transport.monitor, switched))
            action.setCheckable(True)
            action.setChecked(is_on)
        menu.addAction(self._commands["all_channels"])
