"""The tabs that list marks, repairs and proposals."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QProgressBar, QTabWidget

from spectroedit.gui.commands import Commands
from spectroedit.gui.control.marking import Marking
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.review import Review
from spectroedit.gui.panels.mark_form import MarkForm
from spectroedit.gui.panels.table import Table
from spectroedit.gui.quantities import band, clock, length
from spectroedit.gui.session import Session
from spectroedit.gui.widgets import (
    STRETCH,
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
from spectroedit.methods import METHODS
from spectroedit.model.findings import Finding
from spectroedit.model.history import Edit
from spectroedit.model.marks import Mark

_TIME, _BAND = "0:00:00.000", "8.8k–8.8k"
_TITLES = ("Marks", "Repairs", "Found")


class Lists(QTabWidget):
    def __init__(
        self,
        session: Session,
        commands: Commands,
        controllers: tuple[Marking, Repairs, Review],
        jump_to: Callable[[Mark], None],
    ) -> None:
        super().__init__(documentMode=True)
        self.setAccessibleName("Marks, repairs and proposals")
        self.tabBar().setDrawBase(False)
        self._session, self._jump_to = session, jump_to
        self._marking, repairs, self._review = controllers
        self._counts = (0, 0, 0)
        self.marks = Table(
            "Marks",
            {
                "Time": lambda mark: clock(mark.start),
                "Length": lambda mark: length(mark.end - mark.start),
                "Hz": self._band,
                "Label": lambda mark: mark.label,
            },
            (_TIME, "88.8 ms", _BAND),
            several=True,
        )
        self.repairs = Table(
            "Repairs",
            {
                "Time": lambda edit: clock(edit.mark.start),
                "Hz": lambda edit: self._band(edit.mark),
                "Method": _method,
            },
            (_TIME, _BAND),
            is_on=lambda edit: edit.enabled,
        )
        self.found = Table(
            "Proposals",
            {
                "Time": lambda proposal: clock(proposal.mark.start),
                "Kind": lambda proposal: proposal.kind or "similar",
                "Confidence": lambda proposal: f"{proposal.confidence:.0%}",
            },
            (_TIME, "dropout    "),
        )
        self.form = MarkForm(session, self._marking)
        self._add_tabs(commands)
        self.marks.chosen.connect(self._choose_marks)
        self.repairs.chosen.connect(self._choose_repair)
        self.repairs.ticked.connect(repairs.switch)
        self.found.chosen.connect(lambda chosen: self._review.go_to(chosen[0] if chosen else None))
        for signal in (session.changed, session.selection_changed, self._review.changed, self._review.moved):
            signal.connect(self._refresh)
        self.currentChanged.connect(self._fill_current_tab)
        self._review.progressed.connect(self._show_scan)
        self._review.moved.connect(lambda: self.setCurrentIndex(2) if self._review.current else None)
        self._refresh()
        self._show_scan()

    def _add_tabs(self, commands: Commands) -> None:
        self.sensitivity = slider(
            "Sensitivity", 0, 100, round(100 * self._review.sensitivity), "Higher lists more"
        )
        self.sensitivity.valueChanged.connect(lambda percent: self._review.set_sensitivity(percent / 100))
        self._scan_bar, self._stop_scan = named(QProgressBar(), "Scan progress"), button("Cancel")
        self._stop_scan.clicked.connect(self._review.cancel)
        self._start_scan = action_button(commands["find"], "Find damage")
        redo = action_button(commands["redo_repair"], "Redo with these settings")
        verdicts = (
            tool_button(commands[name]) for name in ("previous", "next", "audition", "accept", "reject")
        )
        for title, layout in zip(
            _TITLES,
            (
                column(self.marks, self.form),
                column(
                    self.repairs,
                    row(
                        redo,
                        action_button(commands["repaint"], "Repaint anyway"),
                        STRETCH,
                        tool_button(commands["delete"]),
                    ),
                ),
                column(
                    row(self._start_scan, self._scan_bar, self._stop_scan),
                    row(label("Sensitivity", muted=True), self.sensitivity),
                    self.found,
                    row(*verdicts, STRETCH, action_button(commands["accept_all"], "Accept all"), spacing=2),
                ),
            ),
            strict=True,
        ):
            layout.setContentsMargins(8, 6, 8, 6)
            self.addTab(holding(layout), title)

    def _band(self, mark: Mark) -> str:
        return band(mark, self._session.source.rate / 2)

    def _choose_marks(self, marks: Sequence[Mark]) -> None:
        self._session.select(marks)
        if len(marks) == 1:
            self._jump_to(marks[0])

    def _choose_repair(self, edits: Sequence[Edit]) -> None:
        self._session.select(edit=edits[0] if edits else None)
        if edits:
            self._jump_to(edits[0].mark)

    def _refresh(self) -> None:
        state, before = self._session.state, self._counts
        self._counts = marks, edits, _ = len(state.marks), len(state.edits), len(self._review.listed)
        for index, count in enumerate(self._counts):
            self.setTabText(index, f"{_TITLES[index]} {count:,}" if count else _TITLES[index])
        # The tab follows the work, except in the middle of a review.
        if edits > before[1] and not (self.currentIndex() == 2 and self._review.listed):
            self.setCurrentIndex(1)
        elif marks > before[0] and not self._marking.options.instant:
            self.setCurrentIndex(0)
        self._fill_current_tab()

    def _fill_current_tab(self) -> None:
        session, current = self._session, self._review.current
        if self.currentIndex() == 0:
            self.marks.show_items(sorted(session.state.marks, key=lambda mark: mark.start), session.selection)
        elif self.currentIndex() == 1:
            self.repairs.show_items(
                session.state.edits, [session.current_edit] if session.current_edit else []
            )
        else:
            listed: Sequence[Finding] = self._review.listed
            self.found.show_items(listed, [current] if current else [])

    def _show_scan(self) -> None:
        fraction = self._review.fraction
        if fraction == 0:
            self.setCurrentIndex(2)
        self._start_scan.setVisible(fraction is None)
        self._scan_bar.setVisible(fraction is not None)
        self._stop_scan.setVisible(fraction is not None)
        self._scan_bar.setValue(round(100 * (fraction or 0)))


def _method(edit: Edit) -> str:
    method = METHODS.get(edit.settings.method)  # a project may name one that this version lacks
    title = method.title if method else edit.settings.method
    if (method and method.chooses) or edit.note.startswith(title):
        return edit.note or title
    return f"{title}: {edit.note}" if edit.note else title
