"""The tabs that list marks, repairs, proposals, cues and the steps of the history."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QPoint, Signal
from PySide6.QtWidgets import QApplication, QLayout, QProgressBar, QTabWidget

from spectroedit.document.commands import covers_all
from spectroedit.gui import theme
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.cues import Cues
from spectroedit.gui.control.marking import Marking
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.review import Review
from spectroedit.gui.control.undoing import Undoing
from spectroedit.gui.panels.cue_form import CueForm
from spectroedit.gui.panels.edit_rows import amount_of, title_of
from spectroedit.gui.panels.mark_form import MarkForm
from spectroedit.gui.panels.table import Table
from spectroedit.gui.quantities import band, length
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.gui.widgets import (
    STRETCH,
    Paragraph,
    action_button,
    button,
    column,
    holding,
    label,
    named,
    row,
    slider,
    tool_button,
)
from spectroedit.model.chain import Edit, Verdict
from spectroedit.model.history import Entry
from spectroedit.model.marks import Mark
from spectroedit.processors.wording import name_of

_MARKS, _REPAIRS, _FOUND, _CUES, _HISTORY = range(5)
_TITLES = ("Marks", "Repairs", "Found", "Cues", "History")


class Lists(QTabWidget):
    menu_wanted = Signal(str, QPoint)

    def __init__(
        self,
        session: Session,
        commands: Commands,
        controllers: tuple[Marking, Repairs, Review, Cues, Undoing],
        viewport: Viewport,
        jump_to: Callable[[Mark], None],
    ) -> None:
        super().__init__(documentMode=True)
        self.setAccessibleName("Marks, repairs, proposals, cues and history")
        self.tabBar().setDrawBase(False)
        self._session, self._viewport, self._jump_to = session, viewport, jump_to
        self._marking, repairs, self._review, self._cues, undoing = controllers
        self._counts: tuple[int, ...] = (0, 0, 0, 0)
        self._undone: set[Entry] = set()
        self._make_tables()
        self.form, self.note = MarkForm(session, self._marking), Paragraph()
        self.cue_form = CueForm(session, self._cues)
        for title, layout in zip(_TITLES, self._pages(commands), strict=True):
            layout.setContentsMargins(8, 6, 8, 6)
            self.addTab(holding(layout), title)
        self.marks.chosen.connect(self._choose_marks)
        self.repairs.chosen.connect(self._choose_repair)
        self.repairs.ticked.connect(repairs.switch)
        self.found.chosen.connect(lambda chosen: self._review.go_to(chosen[0] if chosen else None))
        self.cues.chosen.connect(lambda chosen: self._cues.go_to(chosen[0]) if chosen else None)
        self.history.chosen.connect(lambda chosen: undoing.go_to(chosen[0]) if chosen else None)
        for kind, table in (
            ("mark", self.marks),
            ("repair", self.repairs),
            ("proposal", self.found),
            ("cue", self.cues),
        ):
            table.menu_wanted.connect(partial(self.menu_wanted.emit, kind))
            viewport.look_changed.connect(table.reword)
        review, cues = self._review, self._cues
        for signal in (
            session.changed,
            session.selection_changed,
            review.changed,
            review.moved,
            cues.changed,
        ):
            signal.connect(self._refresh)
        self.currentChanged.connect(self._fill_current_tab)
        review.progressed.connect(self._show_scan)
        review.moved.connect(lambda: self._turn_to(_FOUND) if review.current else None)
        cues.changed.connect(lambda: self._turn_to(_CUES) if cues.current else None)
        cues.name_wanted.connect(lambda: self._turn_to(_CUES))
        cues.name_wanted.connect(self.cue_form.ask_for_name)
        commands.bind(history=partial(self._turn_to, _HISTORY))
        self._refresh()
        self._show_scan()

    def _make_tables(self) -> None:
        def time(mark: Mark) -> str:
            return self._viewport.timebase.text(mark.start)

        def extent(mark: Mark) -> str:
            return length(mark.end - mark.start) if mark.end > mark.start else ""

        def hertz(mark: Mark) -> str:
            return band(mark, self._session.source.rate / 2)

        def step_name(step: Entry) -> str:
            return (
                f"Undone and replaced: {step.action}"
                if step in self._session.document.abandoned
                else step.action
            )

        self.marks = Table(
            "Marks",
            {"Time": time, "Length": extent, "Hz": hertz, "Label": lambda mark: mark.label},
            several=True,
        )
        self.repairs = Table(
            "Repairs",
            {
                "Time": lambda edit: "All" if covers_all(edit, self._session.source) else time(edit.mark),
                "Length": lambda edit: extent(edit.mark),
                "Repair": title_of,
                "Amount": amount_of,
                "Label": lambda edit: edit.mark.label if edit.mark.label != edit.mark.kind else "",
            },
            is_on=lambda edit: edit.enabled,
            colour_of=lambda edit: None if edit.verdict is Verdict.REPAIRED else theme.CAUTION,
        )
        self.found = Table(
            "Proposals",
            {
                "Time": lambda proposal: time(proposal.mark),
                "Fault": name_of,
                "Confidence": lambda proposal: f"{proposal.confidence:.0%}",
            },
        )
        self.cues = Table("Cues", {"Time": time, "Length": extent, "Label": lambda cue: cue.label})
        self.history = Table(
            "History",
            {"Step": step_name},
            colour_of=lambda step: theme.MUTED if step in self._undone else None,
        )
        self.history.horizontalHeader().hide()

    def _pages(self, commands: Commands) -> tuple[QLayout, ...]:
        self.sensitivity = slider(
            "Sensitivity", 0, 100, round(100 * self._review.sensitivity), "Higher lists more"
        )
        self.sensitivity.valueChanged.connect(lambda percent: self._review.set_sensitivity(percent / 100))
        self._scan_bar, self._stop_scan = named(QProgressBar(), "Scan progress"), button("Cancel")
        self._stop_scan.clicked.connect(self._review.cancel)
        self._start_scan = action_button(commands["find"], "Find damage")
        self._in_dialogue = action_button(commands["find_in_dialogue"], "In dialogue")
        redo = action_button(commands["redo_repair"], "Redo with these settings")
        repaint = action_button(commands["repaint"], "Repaint")
        verdicts = (
            tool_button(commands[name]) for name in ("previous", "next", "audition", "accept", "reject")
        )
        steps = (tool_button(commands[name]) for name in ("previous_cue", "next_cue"))
        marking = (
            action_button(commands["mark_cue"], "Mark it"),
            action_button(commands["mark_cues"], "Mark all"),
        )
        return (
            column(self.marks, self.form),
            column(self.repairs, self.note, row(redo, repaint, STRETCH, tool_button(commands["delete"]))),
            column(
                row(self._start_scan, self._in_dialogue, self._scan_bar, self._stop_scan),
                row(label("Sensitivity", muted=True), self.sensitivity),
                self.found,
                row(*verdicts, STRETCH, action_button(commands["accept_all"], "Accept all"), spacing=2),
            ),
            column(self.cues, self.cue_form, row(*steps, STRETCH, *marking, tool_button(commands["delete"]))),
            column(self.history),
        )

    def _choose_marks(self, marks: Sequence[Mark]) -> None:
        self._session.select(marks)
        if len(marks) == 1:
            self._jump_to(marks[0])

    def _choose_repair(self, edits: Sequence[Edit]) -> None:
        self._session.select(edit=edits[0] if edits else None)
        if edits:
            self._jump_to(edits[0].mark)

    def _turn_to(self, index: int) -> None:
        """Qt would hand the focus on to a field of the new page, which then swallows the keys."""
        if (
            index != self.currentIndex()
            and (focus := QApplication.focusWidget())
            and self.isAncestorOf(focus)
        ):
            self.window().setFocus()
        self.setCurrentIndex(index)

    def _refresh(self) -> None:
        state, before, page = self._session.state, self._counts, self.currentIndex()
        self._counts = tuple(map(len, (state.marks, state.edits, self._review.listed, self._cues.listed)))
        for index, count in enumerate(self._counts):
            self.setTabText(index, f"{_TITLES[index]} {count:,}" if count else _TITLES[index])
        if bool(self._cues.listed) != self.isTabVisible(_CUES):
            self.setTabVisible(_CUES, bool(self._cues.listed))
        # The tab follows the work, except while the user goes through one of the other lists.
        is_held = page == _HISTORY or (page == _FOUND and self._review.listed)
        if self._counts[_REPAIRS] > before[_REPAIRS] and not is_held:
            self._turn_to(_REPAIRS)
        elif self._counts[_MARKS] > before[_MARKS] and not (
            self._marking.options.instant or page in (_CUES, _HISTORY)
        ):
            self._turn_to(_MARKS)
        self._fill_current_tab()

    def _fill_current_tab(self) -> None:
        session, page, edit = self._session, self.currentIndex(), self._session.current_edit
        if page == _MARKS:
            self.marks.show_items(sorted(session.state.marks, key=lambda mark: mark.start), session.selection)
        elif page == _REPAIRS:
            self.repairs.show_items(sorted(session.state.edits, key=lambda each: each.mark.start), [edit])
            self.note.setText(f"Selected: {edit.note}" if edit else "")
        elif page == _FOUND:
            self.found.show_items(self._review.listed, [self._review.current])
        elif page == _CUES:
            self.cues.show_items(self._cues.listed, [self._cues.current])
        else:
            steps, position = session.document.remembered, session.document.history.position
            self._undone = set(steps[position + 1 :])
            self.history.show_items(steps, [steps[position]])
            self.history.reword()

    def _show_scan(self) -> None:
        fraction = self._review.fraction
        if fraction == 0:
            self._turn_to(_FOUND)
        self._start_scan.setVisible(fraction is None)
        self._in_dialogue.setVisible(fraction is None)
        self._scan_bar.setVisible(fraction is not None)
        self._stop_scan.setVisible(fraction is not None)
        self._scan_bar.setValue(round(100 * (fraction or 0)))
