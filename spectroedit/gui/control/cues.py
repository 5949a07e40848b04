"""The file's own cues and regions: stepping through them, and turning them into marks."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence

from PySide6.QtCore import QObject, Signal

from spectroedit.gui.commands import Commands
from spectroedit.gui.control.files import Files
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.model.marks import Mark
from spectroedit.processors.wording import counted


class Cues(QObject):
    changed = Signal()

    def __init__(
        self,
        session: Session,
        commands: Commands,
        banner: Banner,
        controllers: tuple[Files, Transport],
        jump_to: Callable[[Mark], None],
    ) -> None:
        super().__init__(session)
        self._session, self._commands, self._banner, self._jump_to = session, commands, banner, jump_to
        self._files, self._transport = controllers
        self.listed: tuple[Mark, ...] = ()
        self.current: Mark | None = None
        commands.bind(
            next_cue=lambda: self._step(1),
            previous_cue=lambda: self._step(-1),
            mark_cue=lambda: self._mark([self.current] if self.current else []),
            mark_cues=lambda: self._mark(self.listed),
        )
        session.opened.connect(self._show_recording)
        self._update_commands()

    def go_to(self, cue: Mark) -> None:
        self.current = cue
        self._transport.seek(cue.start, cue.start)
        self._session.select_cue(cue)
        self._jump_to(cue)
        name = f"Cue {self.listed.index(cue) + 1:,} of {len(self.listed):,}"
        self._banner.tell(f"{name}{': ' * bool(cue.label)}{cue.label}. Space plays it; M marks it.")
        self._update_commands()

    def _step(self, offset: int) -> None:
        """Go on from the playhead, which may have been placed elsewhere since."""
        listed, cursor = self.listed, self._transport.cursor
        if self.current and self.current.start == cursor:
            index = listed.index(self.current) + offset
        elif offset > 0:
            index = bisect_right(listed, cursor, key=lambda cue: cue.start) if cursor else 0
        else:
            index = bisect_left(listed, cursor, key=lambda cue: cue.start) - 1
        self.go_to(listed[index % len(listed)])

    def _mark(self, cues: Sequence[Mark]) -> None:
        with self._banner.catching():
            self._session.document.add_marks(f"Mark {counted(len(cues), 'cue')}", cues)
            self._session.select(cues)
            self._banner.tell(f"Marked {counted(len(cues), 'cue')}. Enter repairs.")

    def _show_recording(self) -> None:
        file = self._files.current
        self.listed, self.current = file.cues if file else (), None
        self._update_commands()

    def _update_commands(self) -> None:
        listed = self.listed
        self._commands.enable(next_cue=listed, previous_cue=listed, mark_cues=listed, mark_cue=self.current)
        self.changed.emit()
