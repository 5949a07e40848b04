"""The tool in hand, and the commands that change marks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from spectroedit.document import shapes
from spectroedit.dsp.stft import Stft
from spectroedit.gui.commands import Commands
from spectroedit.gui.messages import Banner
from spectroedit.gui.quantities import clock
from spectroedit.gui.session import Session
from spectroedit.gui.tools import BRUSH_SIZE, TOOLS, Tool
from spectroedit.gui.worker import Worker
from spectroedit.model.chain import Edit
from spectroedit.model.marks import Mark
from spectroedit.model.options import Option
from spectroedit.processors.wording import counted

_BRUSH_GROWTH = 1.25


class Combine(Enum):
    NEW = auto()
    ADD = auto()  # to the selected mark
    SUBTRACT = auto()


@dataclass(frozen=True)
class ToolOptions:
    tool: str = "brush"
    snap: bool = False
    instant: bool = False
    all_channels: bool = True  # or only the one under the pointer

    def __post_init__(self) -> None:
        if self.tool not in TOOLS:
            raise ValueError(self)


class Marking(QObject):
    changed = Signal()  # the options
    repair_wanted = Signal(object)  # a mark, just drawn with instant repair on
    reshape_wanted = Signal(object, object)  # a repair, and its new mark

    def __init__(
        self,
        session: Session,
        commands: Commands,
        banner: Banner,
        options: ToolOptions,
        values: Mapping[Option, Any],
    ) -> None:
        super().__init__(session)
        self.values = values  # of the tools' own options
        self._session, self._commands, self._banner, self.options = session, commands, banner, options
        commands.bind(
            **{tool: partial(self.set_options, tool=tool) for tool in TOOLS},
            smaller=partial(self._resize_brush, 1 / _BRUSH_GROWTH),
            larger=partial(self._resize_brush, _BRUSH_GROWTH),
            snap=lambda: self.set_options(snap=commands["snap"].isChecked()),
            instant=lambda: self.set_options(instant=commands["instant"].isChecked()),
            select_all=lambda: session.select(session.state.marks),
            deselect=session.select,
            delete=self._delete,
            snap_selected=lambda: self.swap(
                "Snap", {mark: self._snapped(mark) for mark in session.selection}
            ),
        )
        session.changed.connect(self._update_commands)
        session.selection_changed.connect(self._update_commands)
        self._update_commands()
        self.set_options()

    @property
    def tool(self) -> Tool:
        return TOOLS[self.options.tool]

    def set_value(self, option: Option, value: object) -> None:
        self.values = {**self.values, option: value}
        self.changed.emit()

    def set_options(self, **changes: Any) -> None:
        self.options = options = replace(self.options, **changes)
        for name, is_on in ((options.tool, True), ("snap", options.snap), ("instant", options.instant)):
            self._commands[name].setChecked(is_on)
        self.changed.emit()

    def commit(self, drawn: Mark, combine: Combine) -> None:
        """Take a shape that was drawn on one channel."""
        session, options = self._session, self.options
        mark = (
            replace(drawn, channels=None) if options.all_channels or session.source.channels == 1 else drawn
        )
        mark = self._snapped(mark) if self._snaps else mark
        target = next((each for each in reversed(session.selection) if each.channels == mark.channels), None)
        self._banner.clear()
        with self._banner.catching():
            if combine is Combine.SUBTRACT:
                session.document.erase(mark, session.loss_grid)
            elif combine is Combine.ADD and target:
                self.swap("Add to mark", {target: shapes.joined(target, mark)})
            else:
                session.document.add_marks(f"Mark at {clock(mark.start)}", [mark])
                session.select([mark])
                if options.instant and combine is Combine.NEW:
                    self.repair_wanted.emit(mark)

    def add_typed(self, mark: Mark) -> None:
        with self._banner.catching():
            self._session.document.add_marks(f"Mark at {clock(mark.start)}", [mark])
            self._session.select([mark])

    def commit_when_found(self, find: Callable[[], Mark], combine: Combine) -> None:
        """Take a shape that needs a worker to find it."""
        Worker(
            self, lambda _: find(), on_done=partial(self.commit, combine=combine), on_error=self._banner.fail
        )

    def reshape(self, moved: Mapping[Mark, Mark]) -> None:
        snap = self._snaps
        self.swap(
            "Move or resize",
            {old: self._snapped(new, nearest=True) if snap else new for old, new in moved.items()},
        )

    def reshape_repair(self, edit: Edit, mark: Mark) -> None:
        if mark != edit.mark:
            self.reshape_wanted.emit(edit, self._snapped(mark, nearest=True) if self._snaps else mark)

    def swap(self, action: str, replacements: Mapping[Mark, Mark]) -> None:
        """Replace marks, and keep them selected."""
        selection = [replacements.get(mark, mark) for mark in self._session.selection]
        with self._banner.catching():
            self._session.document.replace_marks(action, {old: [new] for old, new in replacements.items()})
            self._session.select(selection)

    @property
    def _snaps(self) -> bool:
        return self.options.snap or self._session.settings.simulate_loss  # a cell is lost whole or not at all

    def _snapped(self, mark: Mark, *, nearest: bool = False) -> Mark:
        session = self._session
        if grid := session.loss_grid:
            return grid.snapped(mark, nearest=nearest)
        return shapes.snapped(
            mark, Stft(session.settings.loss_window).hop / session.source.rate, nearest=nearest
        )

    def _delete(self) -> None:
        if marks := self._session.selection:
            action = f"Delete {counted(len(marks), 'mark')}"
            self._session.document.replace_marks(action, dict.fromkeys(marks, ()))

    def _resize_brush(self, factor: float) -> None:
        size, (lowest, highest) = self.values[BRUSH_SIZE], BRUSH_SIZE.span
        wanted = max(round(size * factor), size + 1) if factor > 1 else min(round(size * factor), size - 1)
        self.set_value(BRUSH_SIZE, min(max(wanted, lowest), highest))

    def _update_commands(self) -> None:
        session = self._session
        self._commands.enable(
            select_all=session.state.marks,
            delete=session.regions,
            snap_selected=session.selection,
        )
