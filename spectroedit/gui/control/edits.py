"""Plain edits and edits of length. Each is a step, so it can be switched off, moved or deleted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from weakref import ref

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from spectroedit.document.clipboard import LONGEST_SECONDS, MARGIN_SECONDS, Clipboard, copied_from
from spectroedit.document.commands import Add
from spectroedit.document.document import Document
from spectroedit.document.shapes import bounds, shifted
from spectroedit.document.versions import REPAIRED, Hole, Version
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.messages import Banner
from spectroedit.gui.option_fields import ask_for
from spectroedit.gui.quantities import clock, length
from spectroedit.gui.session import Session
from spectroedit.model.arrays import Span
from spectroedit.model.audio import duration
from spectroedit.model.chain import Edit
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors.options import CHANGE_DB, FADE, PASTE_OFFSET, TONE_SECONDS

_PASTE = Settings(method="paste")


@dataclass(frozen=True)
class _Copy:
    """Where it can, a paste reads the recording itself, so that later restorations reach it too."""

    document: ref[Document]
    marks: tuple[Mark, ...]
    version: Version
    sound: Clipboard | None  # None if it is too long to hold


class Edits(QObject):
    def __init__(
        self,
        window: QWidget,
        session: Session,
        commands: Commands,
        banner: Banner,
        controllers: tuple[Repairs, Transport],
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._commands, self._banner = window, session, commands, banner
        self._repairs, self._transport = controllers
        self._copied: _Copy | None = None
        self._change_db: float = CHANGE_DB.default
        commands.bind(
            copy=self._copy,
            paste=self._paste,
            gain=self._change_gain,
            fade_in=partial(self._apply, "Fade in", Settings(method="fade").with_values({FADE: "in"})),
            fade_out=partial(self._apply, "Fade out", Settings(method="fade").with_values({FADE: "out"})),
            silence=partial(self._apply, "Silence", Settings(method="silence")),
        )
        commands.bind(
            room_tone=partial(self._apply, "Room tone", Settings(method="room-tone")),
            cut=self._copy_and_cut,
            delete=lambda: self._cut() if session.stretch else None,
            trim=self._trim,
            insert=self._insert,
        )
        session.selection_changed.connect(self._update_commands)
        self._update_commands()

    @property
    def _selected(self) -> tuple[Mark, ...]:
        return self._session.regions

    def paste_at(self, seconds: float, into: Sequence[Mark] = ()) -> None:
        copied, source = self._copied, self._session.source
        assert copied is not None
        whole = bounds(copied.marks)
        later = round((seconds - whole.start) * source.rate) / source.rate
        is_here = copied.document() is self._session.document
        shapes = copied.marks if is_here else [replace(mark, channels=None) for mark in copied.marks]
        marks = into or [each for mark in shapes if (each := shifted(mark, later, duration(source)))]
        if (is_here and not later) or not marks:
            self._banner.warn("Click where the copy should begin, or select a mark to fill, and paste again.")
        elif is_here and self._is_lost(whole):
            self._banner.warn("The copied sound lies in a simulated gap. Copy a stretch beside it.")
        elif is_here and not self._has_changed(copied, whole):
            self._repairs.apply("Paste", marks, _PASTE.with_values({PASTE_OFFSET: -later}))
        elif copied.sound is None:
            self._banner.warn(
                f"At most {LONGEST_SECONDS:g} s can be pasted from another file or an earlier state."
            )
        elif end := [
            mark for mark in marks if mark.end - seconds > whole.end - whole.start + MARGIN_SECONDS / 2
        ]:
            self._banner.warn(f"The copy is too short to fill the selection up to {clock(end[-1].end)}.")
        else:
            offset = MARGIN_SECONDS - round(seconds * source.rate) / source.rate
            settings, clip = _PASTE.with_values({PASTE_OFFSET: offset}), copied.sound.clip_for(source)
            self._repairs.enqueue("Paste", Add(tuple(marks), settings, clip=clip))

    def _copy_and_cut(self) -> None:
        self._copy()
        self._cut()

    def _cut(self) -> None:
        times = [Mark(mark.start, mark.end) for mark in self._selected]
        self._change_length("Cut", times, Settings(method="cut"))

    def _trim(self) -> None:
        if selected := self._session.selected_time:
            self._change_length("Trim", [selected], Settings(method="trim"))

    def _insert(self) -> None:
        """Insert at the playhead, or change the length of the insert that is selected."""
        edit = self._session.current_edit
        edit = edit if edit and edit.settings.method == "insert" and self._transport.plays_selection else None
        shown = edit.settings[TONE_SECONDS] if edit else TONE_SECONDS.default
        if (seconds := ask_for(self._window, "Insert room tone", TONE_SECONDS, shown)) is None:
            return
        settings, at = Settings(method="insert").with_values({TONE_SECONDS: seconds}), self._transport.cursor
        if edit:
            self._repairs.remake("Insert room tone", edit, settings)
        else:
            self._change_length("Insert room tone", [Mark(at, at)], settings)

    def _change_length(self, action: str, times: Sequence[Mark], settings: Settings) -> None:
        """Marks that only said where to cut are used up."""
        self._repairs.enqueue(action, Add(tuple(times), settings, used_up=self._session.selection))

    def _has_changed(self, copied: _Copy, whole: Mark) -> bool:
        span = self._span(whole)
        return copied.version.changes_within(*span) != self._session.committed.changes_within(*span)

    def _is_lost(self, whole: Mark) -> bool:
        changes = self._session.versions[REPAIRED].changes_within(*self._span(whole))
        return any(isinstance(change, Hole) for change in changes)

    def _span(self, mark: Mark) -> Span:
        return round(mark.start * self._session.source.rate), round(mark.end * self._session.source.rate)

    def _apply(self, action: str, settings: Settings) -> None:
        self._repairs.apply(action, self._selected, settings)

    def _change_gain(self) -> None:
        edit, marks = self._selected_gain(), self._selected
        shown = edit.settings[CHANGE_DB] if edit else self._change_db
        if (change := ask_for(self._window, "Gain", CHANGE_DB, shown)) is None:
            return
        self._change_db, action = change, f"Gain {change:+g} dB".replace("-", "−")
        settings = Settings(method="gain").with_values({CHANGE_DB: change})
        if edit:
            self._repairs.remake(action, edit, settings)
        else:
            self._repairs.apply(action, marks, settings)

    def _selected_gain(self) -> Edit | None:
        edit = self._session.current_edit
        return edit if edit and edit.settings.method == "gain" else None

    def _copy(self) -> None:
        whole, session = bounds(self._selected), self._session
        sound = copied_from(session.committed.audio, whole)
        self._copied = _Copy(ref(session.document), self._selected, session.committed, sound)
        self._banner.tell(
            f"Copied {length(whole.end - whole.start)} from {clock(whole.start)}. "
            "Place the playhead, or select a mark to fill, and paste."
        )
        self._update_commands()

    def _paste(self) -> None:
        """A playhead that was placed after the selection was made wins over it."""
        selected, session = self._selected, self._session
        is_meant = session.selection or session.stretch or self._transport.plays_selection
        is_source = (
            self._copied and self._copied.document() is session.document and selected == self._copied.marks
        )
        into = selected if is_meant and not is_source else ()
        self.paste_at(bounds(into).start if into else self._transport.cursor, into)

    def _update_commands(self) -> None:
        session = self._session
        plain = ("copy", "gain", "fade_in", "fade_out", "silence", "room_tone")
        self._commands.enable(**dict.fromkeys(plain, self._selected))
        self._commands.enable(**dict.fromkeys(("cut", "trim"), session.selected_time))
        self._commands.enable(paste=self._copied and session.is_open, insert=session.is_open)
