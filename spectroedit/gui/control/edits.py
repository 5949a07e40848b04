"""Gain, fade, silence, copy and paste. Each is a repair, so it can be switched off, moved or deleted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from weakref import ref

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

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
from spectroedit.processors.options import CHANGE_DB, FADE, PASTE_OFFSET


@dataclass(frozen=True)
class _Copy:
    """A paste reads the recording itself, so that it can be made again; this only says where."""

    document: ref[Document]
    marks: tuple[Mark, ...]
    version: Version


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
        session.selection_changed.connect(self._update_commands)
        self._transport.changed.connect(self._update_commands)
        self._update_commands()

    @property
    def _selected(self) -> tuple[Mark, ...]:
        """The selected marks, or else the stretch that was dragged out on the ruler."""
        return self._session.selection or tuple(filter(None, [self._transport.stretch]))

    def paste_at(self, seconds: float, into: Sequence[Mark] = ()) -> None:
        copied, source = self._copied, self._session.source
        assert copied is not None
        whole = bounds(copied.marks)
        later = round((seconds - whole.start) * source.rate) / source.rate
        marks = into or [each for mark in copied.marks if (each := shifted(mark, later, duration(source)))]
        if copied.document() is not self._session.document:
            self._banner.warn("That was copied in another recording; a paste stays within one.")
        elif not later or not marks:
            self._banner.warn("Click where the copy should begin, or select a mark to fill, and paste again.")
        elif self._has_changed(copied, whole):
            self._banner.warn("The copied sound has been changed since. Undo that, or copy it again.")
        elif self._is_lost(whole):
            self._banner.warn(
                "The copied sound lies in a simulated gap. Copy a stretch of the ruler beside it."
            )
        else:
            self._repairs.apply("Paste", marks, Settings(method="paste").with_values({PASTE_OFFSET: -later}))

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
        edit, stretch = self._session.current_edit, self._transport.stretch
        is_meant = stretch is None or (edit and edit.mark == stretch) or self._transport.plays_selection
        return edit if edit and is_meant and edit.settings.method == "gain" else None

    def _copy(self) -> None:
        self._copied = _Copy(ref(self._session.document), self._selected, self._session.committed)
        whole = bounds(self._selected)
        self._banner.tell(
            f"Copied {length(whole.end - whole.start)} from {clock(whole.start)}. "
            "Place the playhead, or select a mark to fill, and paste."
        )
        self._update_commands()

    def _paste(self) -> None:
        selected = self._selected
        into = selected if self._copied and selected != self._copied.marks else ()
        self.paste_at(bounds(into).start if into else self._transport.cursor, into)

    def _update_commands(self) -> None:
        selected = self._selected
        self._commands.enable(**dict.fromkeys(("copy", "fade_in", "fade_out", "silence"), selected))
        self._commands.enable(
            gain=selected or self._selected_gain(), paste=self._copied and self._session.is_open
        )
