"""Keeps the timeline and the overview showing the session, and runs the view commands."""

from functools import partial
from weakref import WeakKeyDictionary

from PySide6.QtCore import QObject

from spectroedit.document.commands import covers_all
from spectroedit.document.document import Document
from spectroedit.gui import theme
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.review import Review
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.session import Session
from spectroedit.gui.timebase import FRAME_RATES, TIME_UNITS
from spectroedit.gui.timeline.editor import Timeline
from spectroedit.gui.timeline.layers import Layer
from spectroedit.gui.timeline.overview import Overview
from spectroedit.gui.timeline.viewport import View
from spectroedit.model.chain import Edit, Verdict
from spectroedit.model.marks import Mark
from spectroedit.picture.scales import SCALES

_ZOOM_STEP = 2.0
_SCROLL_STEP = 0.25  # widths
_CLOSE_UP_SECONDS = 4.0
_REVIEW_SECONDS = 1.2
_SHORTEST_PAGE_SECONDS = 0.5  # a closer view would only flicker if it followed the playhead


class Navigation(QObject):
    def __init__(
        self,
        session: Session,
        commands: Commands,
        views: tuple[Timeline, Overview],
        repairs: Repairs,
        review: Review,
        transport: Transport,
    ) -> None:
        super().__init__(session)
        self._session, self._repairs, self._review, self._transport = session, repairs, review, transport
        self._timeline, self._overview = views
        self._layers: dict[str, Layer] = {}
        self._document = session.document
        self._left_at: WeakKeyDictionary[Document, View] = WeakKeyDictionary()
        self._playhead_was_visible = self._overview_is_due = False
        self._viewport = viewport = self._timeline.viewport
        commands.bind(
            zoom_in=lambda: viewport.zoom_time(_ZOOM_STEP, self._zoom_centre()),
            zoom_out=lambda: viewport.zoom_time(1 / _ZOOM_STEP, self._zoom_centre()),
            zoom_selection=self._zoom_to_selection,
            fit=viewport.fit,
            all_frequencies=viewport.show_all_frequencies,
            **{f"unit_{unit}": partial(viewport.restyle, time_unit=unit) for unit in TIME_UNITS},
            **{f"frames_{rate}": partial(viewport.restyle, frame_rate=rate) for rate in ("", *FRAME_RATES)},
            **{f"scale_{scale}": partial(viewport.restyle, scale=scale) for scale in SCALES},
            scroll_left=lambda: viewport.scroll(-_SCROLL_STEP),
            scroll_right=lambda: viewport.scroll(_SCROLL_STEP),
            rewind=lambda: viewport.show_time(0.0, viewport.view.span),
            cancel=self._timeline.abandon_gesture,
        )
        self._commands = commands
        viewport.look_changed.connect(self._tick_look)
        self._tick_look()
        session.opened.connect(self._show_recording)
        session.versions_changed.connect(self._show_version)
        session.listening_changed.connect(self._show_version)
        for signal in (
            session.changed,
            session.selection_changed,
            session.settings_changed,
            repairs.changed,
            review.changed,
            review.moved,
        ):
            signal.connect(self._show_layers)
        review.moved.connect(self._show_proposal)
        transport.moved.connect(self._show_playhead)
        transport.monitoring_changed.connect(lambda: self._timeline.show_monitoring(transport.monitoring))
        self._timeline.monitoring_wanted.connect(transport.monitor)
        self._timeline.sought.connect(transport.seek)
        self._timeline.picture_changed.connect(self._start_overview)

    def jump_to(self, mark: Mark) -> None:
        self._viewport.reveal(mark, widest=_CLOSE_UP_SECONDS)

    def _tick_look(self) -> None:
        look = self._viewport.look
        for name in (f"unit_{look.time_unit}", f"frames_{look.frame_rate}", f"scale_{look.scale}"):
            self._commands[name].setChecked(True)

    def _show_proposal(self) -> None:
        if proposal := self._review.current:
            self._viewport.reveal(proposal.mark, widest=_REVIEW_SECONDS)

    def _zoom_centre(self) -> float:
        view, focus = self._viewport.view, self._session.focus
        for seconds in ((focus.start + focus.end) / 2 if focus else -1.0, self._transport.position):
            if view.start < seconds < view.end:
                return (seconds - view.start) / view.span
        return 0.5

    def _zoom_to_selection(self) -> None:
        if mark := self._session.focus:
            self._viewport.frame(mark)

    def _show_recording(self) -> None:
        self._timeline.clear()
        self._timeline.abandon_gesture()
        self._overview.clear()
        self._left_at[self._document], self._document = self._viewport.view, self._session.document
        self._viewport.reset(self._session.source, self._left_at.get(self._document))
        self._overview_is_due = True

    def _start_overview(self) -> None:
        if self._overview_is_due:  # only now, so that it does not delay the first picture
            self._overview_is_due = False
            self._overview.show_audio(self._session.source)

    def _show_version(self) -> None:
        if self._session.is_open:
            self._timeline.show_version(self._session.shown)

    def _show_layers(self) -> None:
        session, review, busy = self._session, self._review, self._repairs.busy_marks
        state, edit, grid = session.state, session.current_edit, session.loss_grid
        waiting = tuple(mark for mark in state.marks if mark not in busy) if busy else state.marks
        proposed = tuple(each.mark for each in review.listed)
        # A flag along the whole recording would hide all the others.
        flagged = [each for each in state.edits if not covers_all(each, session.source)]
        rate, splices = session.source.rate, session.time_map.splices
        cut = tuple(Mark(each.start / rate, each.stop / rate) for each in splices if each.start < each.stop)
        inserted = tuple(Mark(each.start / rate, each.start / rate) for each in splices if each.added)
        wanted = {
            "cut": Layer(cut, theme.BACKGROUND, 205, 205, is_cut=True),
            "inserted": Layer(inserted, theme.GOOD),
            "repaired": Layer(
                tuple(
                    each.mark for each in flagged if each.enabled and _is_whole(each) and not _is_trim(each)
                ),
                theme.GOOD,
                255,
                flags=True,
            ),
            "short": Layer(
                tuple(each.mark for each in flagged if each.enabled and not _is_whole(each)),
                theme.CAUTION,
                255,
                flags=True,
            ),
            "off": Layer(tuple(each.mark for each in flagged if not each.enabled), theme.MUTED, flags=True),
            "found": Layer(proposed, theme.CAUTION, 255, flags=True),
            "waiting": Layer(waiting, theme.ACCENT, 70, 220, grid=grid),
            # These leave the picture clear, since what happens inside is the point.
            "busy": Layer(
                tuple(mark for order in self._repairs.orders for mark in order.marks), theme.ACCENT, grid=grid
            ),
            "current": Layer(
                (edit.mark,) if edit else (),
                theme.GOOD if edit and _is_whole(edit) else theme.CAUTION,
                0,
                130,
                framing=True,
            ),
            "reviewed": Layer((review.current.mark,) if review.current else (), theme.TEXT, framing=True),
            "selected": Layer(session.selection, theme.TEXT, grid=grid),
        }
        # A layer caches its boxes, so an unchanged one is kept.
        kept = {
            name: old
            for name, old in self._layers.items()
            if (old.marks, old.grid, old.colour)
            == (wanted[name].marks, wanted[name].grid, wanted[name].colour)
        }
        if len(kept) < len(wanted):
            self._layers = wanted | kept
            self._timeline.show_layers(tuple(layer for layer in self._layers.values() if layer.marks))
            self._overview.show_layers(
                tuple(self._layers[name] for name in ("cut", "found", "waiting", "busy", "repaired", "short"))
            )

    def _show_playhead(self) -> None:
        view, position = self._viewport.view, self._transport.position
        may_turn = (
            self._transport.playing and view.span >= _SHORTEST_PAGE_SECONDS and not self._timeline.is_dragging
        )
        if (
            around := self._transport.around
        ) and around.end <= view.end:  # only the post-roll runs off the page
            may_turn = False
        visible = view.start <= position <= view.end
        # Follow only a playhead that has just left, so the user can look elsewhere while it plays.
        if may_turn and self._playhead_was_visible and view.end < position < view.end + view.span / 4:
            self._viewport.show_time(position, view.span)
            visible = True
        self._playhead_was_visible = visible
        self._timeline.show_playhead(position)


def _is_whole(edit: Edit) -> bool:
    return edit.verdict is Verdict.REPAIRED


def _is_trim(edit: Edit) -> bool:
    """Its mark is all that is kept."""
    return edit.settings.method == "trim"
