"""Runs several methods on the same marks, and shows them side by side."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from spectroedit.document.comparison import Comparison, Outcome, title_of
from spectroedit.engine.driver import Progress
from spectroedit.gui.compare.blind import BlindDialog
from spectroedit.gui.compare.card import Card
from spectroedit.gui.compare.listening import GapChoice, PlayButton, bind_number_keys
from spectroedit.gui.control.slow_methods import Attempt
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.file_dialogs import AUDIO_FILTER, pick_files
from spectroedit.gui.messages import Banner, explain
from spectroedit.gui.panels.method_form import MethodForm
from spectroedit.gui.quantities import length
from spectroedit.gui.stage_type import SMALL_PRINT, enlarge, stage_font
from spectroedit.gui.timeline.viewport import Look, Viewport
from spectroedit.gui.widgets import STRETCH, Dialog, button, column, holding, label, row
from spectroedit.gui.worker import Report, Worker
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings, with_meaning
from spectroedit.processors.wording import counted

_FIRST_METHODS = {False: ("auto", "janssen-tf", "attenuate", "patch"), True: ("janssen-tf", "gapwise")}
_MOST_CANDIDATES = 7  # with the anchor and the hidden reference, the blind test needs keys 1 to 9
_MOST_FINISHED = 3
_CLOSE_UP_SECONDS = 0.6
_SIDE_EMS = 15
_LOST = "With the marked cells lost"

_Taking = Callable[[Report], Outcome]  # of what was made before


class CompareDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        comparison: Comparison,
        settings: Settings,
        transport: Transport,
        look: Look,
        stem: Path,
        *,
        on_stage: bool = False,
    ) -> None:
        super().__init__(parent, f"Compare methods on {counted(len(comparison.marks), 'mark')}")
        self._comparison, self._transport, self._stem = comparison, transport, stem
        self._on_stage = on_stage
        self._viewport = Viewport(self, comparison.before.audio, look)
        self._viewport.restyle(channel=(comparison.marks[0].channels or (0,))[0])
        self._waiting: deque[tuple[Card, Attempt | _Taking]] = deque()
        self._worker: Worker | None = None
        self.cards: list[Card] = []
        self.outcomes: dict[Card, Outcome] = {}
        self._grid = QGridLayout()
        self._build(with_meaning(settings, comparison.plain))
        self.chosen = self._add_card("Clean original" if comparison.simulated else "Damaged original")
        self.chosen.show_version(
            comparison.before, "The truth" if comparison.simulated else "Before any repair"
        )
        if comparison.corrupted:
            self._add_card("Corrupted").show_version(comparison.corrupted, _LOST)
        self._fixed_cards = len(self.cards)
        for edits in comparison.finished_runs()[-_MOST_FINISHED:]:
            self._enqueue(title_of(edits[0].settings), partial(comparison.take_run, edits))
        for method in _FIRST_METHODS[comparison.simulated]:
            self._add(replace(comparison.plain, method=method))
        self.banner.clear()
        bind_number_keys(self, self._choose)
        transport.moved.connect(self._show_playhead)
        transport.failed.connect(self.banner.fail)
        self._choose(0)
        self._look_at_mark()
        self.resize(parent.size())  # so that it also hides the window's names during a blind test
        if on_stage:
            self.setWindowState(Qt.WindowState.WindowFullScreen)

    @property
    def kept(self) -> Outcome | None:
        outcome = self.outcomes.get(self.chosen)
        return outcome if outcome and outcome.edits else None

    def release(self) -> None:
        for card in self.cards:
            card.view.clear()
        self._transport.stop()
        self._transport.lend(None)

    def _build(self, settings: Settings) -> None:
        self.banner = Banner()
        self.banner.set_hint(
            "Space plays. Press a version's number to switch to it, and keep the one you like."
        )
        self.form = MethodForm(settings)
        self.add = button("Add to the comparison")
        self.add_files = button(
            "Add audio files…", "Versions of the same length, such as an experiment's results"
        )
        self.mark = GapChoice(self, self._comparison.gaps, "gap" if self._comparison.simulated else "mark")
        self.play = PlayButton(self, self._transport, lambda: self.mark.value)
        self.blind, self.keep, close = button("Blind test…"), button("Keep", primary=True), button("Close")
        side = holding(
            column(
                label("Try another method or setting", muted=True),
                self.form,
                self.add,
                self.add_files,
                STRETCH,
            )
        )
        side.setFixedWidth(270)
        cards = row(self._grid, side, spacing=12)
        buttons = holding(row(self.play, self.mark, STRETCH, self.blind, self.keep, close))
        layout = column(self.banner, cards, buttons, margin=10)
        layout.setStretchFactor(cards, 1)
        self._content = holding(layout)
        self.setLayout(column(self._content))
        if self._on_stage:
            enlarge(buttons)
            enlarge(side, SMALL_PRINT)
            side.setFixedWidth(_SIDE_EMS * side.fontMetrics().height())
            self.banner.set_type(stage_font(self))
        self.add.clicked.connect(lambda: self._add(self.form.settings))
        self.add_files.clicked.connect(self._add_files)
        self.mark.currentIndexChanged.connect(self._look_at_mark)
        self.blind.clicked.connect(self._test_blind)
        self.keep.clicked.connect(self.accept)
        close.clicked.connect(self.reject)

    def _add_card(self, title: str) -> Card:
        card = Card(self._viewport, len(self.cards), title, on_stage=self._on_stage)
        card.clicked.connect(partial(self._choose, len(self.cards)))
        self.cards.append(card)
        columns = math.ceil(math.sqrt(len(self.cards)))
        for index, each in enumerate(self.cards):
            self._grid.removeWidget(each)
            self._grid.addWidget(each, *divmod(index, columns))
            self._grid.setColumnStretch(index % columns, 1)
            self._grid.setRowStretch(index // columns, 1)
        return card

    def _add(self, settings: Settings) -> None:
        self._enqueue(title_of(settings), Attempt(settings))

    def _add_files(self) -> None:
        for path in pick_files(self, "Add versions", self._stem, AUDIO_FILTER):
            self._enqueue(path.stem, partial(lambda path, _: self._comparison.take_file(path), path))

    def _enqueue(self, title: str, making: Attempt | _Taking) -> None:
        if any(card.title == title for card in self.cards):
            self.banner.warn(f"{title} is there already.")
        elif len(self.cards) - self._fixed_cards >= _MOST_CANDIDATES:
            self.banner.warn(f"{title} is left out, as {_MOST_CANDIDATES} versions are the most.")
        else:
            self.banner.clear()
            card = self._add_card(title)
            card.figures.setText("Waiting…")
            self._waiting.append((card, making))
            self._advance()

    def _advance(self) -> None:
        comparison = self._comparison
        if self._waiting and not self._worker:
            card, attempt = self._waiting.popleft()
            fractions: dict[int, float] = {}

            def work(report: Report) -> Outcome:
                if not isinstance(attempt, Attempt):
                    return attempt(report)
                attempt.check_length(comparison.before.audio, comparison.marks)
                return comparison.run(attempt.settings, report)

            def show_progress(reports: list[Progress]) -> None:
                fractions.update((report.index, report.fraction) for report in reports)
                card.figures.setText(f"Running: {sum(fractions.values()) / reports[-1].count:.0%}")

            card.figures.setText("Starting…")
            done, failed = partial(self._land, card), partial(self._fail, card, attempt)
            self._worker = Worker(self, work, on_done=done, on_error=failed, on_reports=show_progress)
        self._update_buttons()

    def _land(self, card: Card, outcome: Outcome) -> None:
        self._worker, self.outcomes[card] = None, outcome
        took = "" if outcome.seconds is None else length(outcome.seconds)
        figures = f"Took {took}" if took else "From a file"
        if scores := outcome.scores:
            figures = f"Whole clip: SNR {scores.filled:.1f} dB" + f", in {took}" * bool(took)
            figures += f"\n{scores.list_gaps()}"
            self.cards[1].figures.setText(f"Whole clip: SNR {scores.lost:.1f} dB\n{_LOST}")
        card.show_version(outcome.version, figures)
        self._advance()

    def _fail(self, card: Card, attempt: Attempt | _Taking, error: Exception) -> None:
        if isinstance(attempt, Attempt) and (again := attempt.after(error, self)):
            self._waiting.appendleft((card, again))
        else:
            card.figures.setText(explain(error))
        self._worker = None
        self._advance()

    def _choose(self, key: int) -> None:
        if key < len(self.cards) and (version := self.cards[key].version):
            self.chosen = self.cards[key]
            self._transport.lend({self.chosen.title: version.audio})
            for card in self.cards:
                card.show_chosen(card is self.chosen)
            self._update_buttons()

    def _update_buttons(self) -> None:
        self.keep.setEnabled(self.kept is not None)
        self.keep.setText(f"Keep {self.cards.index(self.chosen)}" if self.kept else "Keep")
        self.blind.setEnabled(bool(self.outcomes) and not self._worker)
        self.add.setEnabled(len(self.cards) - self._fixed_cards < _MOST_CANDIDATES)

    def _look_at_mark(self) -> None:
        mark: Mark = self.mark.value
        self._viewport.frame(mark, least_span=_CLOSE_UP_SECONDS)
        if self._transport.playing:
            self.play.start()

    def _show_playhead(self) -> None:
        for card in self.cards:
            card.view.show_playhead(
                self._transport.position if self._transport.playing and card is self.chosen else None
            )

    def _test_blind(self) -> None:
        self._transport.stop()
        test = self._comparison.blind_test(
            {card.title: outcome.version for card, outcome in self.outcomes.items()}
        )
        dialog = BlindDialog(self, test, self._transport, self.mark, self._stem, on_stage=self._on_stage)
        self._transport.moved.disconnect(self._show_playhead)
        self._content.hide()  # names and figures would sway the listener
        dialog.exec()
        self._content.show()
        dialog.deleteLater()
        self._transport.stop()
        self._transport.moved.connect(self._show_playhead)
        self._choose(self.cards.index(self.chosen))
