"""Cues and regions: adding, changing and stepping through them, and turning them into marks."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import count

from PySide6.QtCore import QObject, Signal

from spectroedit.gui.commands import Commands
from spectroedit.gui.control.files import Files
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.model.audio import duration
from spectroedit.model.marks import Mark
from spectroedit.processors.wording import counted


class Cues(QObject):
    changed = Signal()
    name_wanted = Signal()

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
        commands.bind(
            add_cue=self._add,
            name_cue=self.name_wanted.emit,
            delete=self._delete,
            next_cue=lambda: self._step(1),
            previous_cue=lambda: self._step(-1),
            mark_cue=lambda: self._mark([self.current] if self.current else []),
            mark_cues=lambda: self._mark(self.listed),
        )
        session.changed.connect(self._relist)
        session.selection_changed.connect(self._update_commands)
        self._update_commands()

    @property
    def current(self) -> Mark | None:
        return self._session.cue

    def change(self, action: str, old: Mark, new: Mark) -> None:
        self._store(action, (new if cue == old else cue for cue in self.listed))
        self._session.select_cue(new)

    def move(self, cue: Mark, seconds: float) -> None:
        """It keeps its length, and stays inside the recording."""
        source = self._session.source
        frames = round(min(max(seconds, -cue.start), max(duration(source) - cue.end, 0)) * source.rate)
        start = max(cue.start + frames / source.rate, 0)
        if frames:
            self.change("Move a cue", cue, Mark(start, start + cue.end - cue.start, label=cue.label))
        else:
            self._session.select_cue(cue)

    def go_to(self, cue: Mark) -> None:
        self._transport.seek(cue.start, cue.start)
        self._session.select_cue(cue)
        self._jump_to(cue)
        name = f"Cue {self.listed.index(cue) + 1:,} of {len(self.listed):,}"
        self._banner.tell(f"{name}{': ' * bool(cue.label)}{cue.label}. Space plays it; M marks it.")

    def _add(self) -> None:
        """Make a region of the selection, or else a cue at the playhead. It goes on playing."""
        session, position, taken = self._session, self._transport.position, {cue.label for cue in self.listed}
        is_region = not (self._transport.playing or session.cue) and (
            session.stretch or self._transport.plays_selection
        )
        place = (session.selected_time if is_region else None) or Mark(position, position)
        noun = "Region" if place.end > place.start else "Cue"
        name = next(each for each in (f"{noun} {number}" for number in count(1)) if each not in taken)
        cue = Mark(place.start, place.end, label=name)
        self._store(f"Add {name}", (*self.listed, cue))
        session.select_cue(cue)
        self._banner.tell(f"Added {name}. F2 names it; drag its flag to move it; Del deletes it.")

    def _delete(self) -> None:
        if current := self.current:
            self._store("Delete a cue", (cue for cue in self.listed if cue != current))

    def _store(self, action: str, cues: Iterable[Mark]) -> None:
        ordered = tuple(sorted(dict.fromkeys(cues), key=lambda cue: (cue.start, cue.end)))
        if ordered != self.listed:
            self._session.document.set_state(action, replace(self._session.state, cues=ordered))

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

    def _relist(self) -> None:
        self.listed = self._files.current.cues if self._files.current else ()
        if self.current and self.current not in self.listed:
            self._session.select()
        self._update_commands()

    def _update_commands(self) -> None:
        listed, current = self.listed, self.current
        self._commands.enable(next_cue=listed, previous_cue=listed, mark_cues=listed, export_cues=listed)
        self._commands.enable(mark_cue=current, name_cue=current, add_cue=self._session.is_open)
        self.changed.emit()
