"""The blind test, after MUSHRA: one listener after another rates shuffled versions from 0 to 100."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QButtonGroup, QGridLayout, QWidget

from spectroedit.document.blind_test import BlindTest
from spectroedit.gui.compare.listening import GapChoice, PlayButton, bind_number_keys
from spectroedit.gui.compare.rating import GRADES, Rating
from spectroedit.gui.compare.summary import SummaryDialog
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.file_dialogs import pick_target
from spectroedit.gui.messages import Banner, ask
from spectroedit.gui.stage_type import enlarge, stage_font
from spectroedit.gui.widgets import STRETCH, Dialog, Text, button, column, label, named, row
from spectroedit.processors.wording import counted

_STEPS = {"Up": 5, "Down": -5, "Shift+Up": 1, "Shift+Down": -1, "PgUp": 20, "PgDown": -20}
_UNRATED, _HIDDEN = "–", "?"


class BlindDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        test: BlindTest,
        transport: Transport,
        gaps: GapChoice,
        stem: Path,
        *,
        on_stage: bool = False,
    ) -> None:
        super().__init__(parent, "Blind test")
        self._test, self._transport, self._stem = test, transport, stem
        self._table: Path | None = None
        self._keys = QButtonGroup(self)
        self.banner = Banner()
        self.banner.set_hint(
            f"A number plays that version; Up and Down rate it. Left and Right choose the {gaps.noun}."
        )
        self.gap = GapChoice(self, gaps.gaps, gaps.noun)
        self.gap.show_value(gaps.value)
        self.listener = named(Text(placeholderText="Next number"), "Listener")
        self.listener.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # or it would take the number keys
        self.play = PlayButton(self, transport, lambda: self.gap.value)
        self.sliders = [Rating(f"Rating of version {key}") for key in range(1, len(test.versions) + 1)]
        self.figures, self.names = ([label(wrap=True) for _ in test.versions] for _ in range(2))
        self.save, self.next = button("Save CSV…", primary=True), button("Next listener")
        self.reveal, close = button("Reveal the names"), button("Close")
        self.sum_up = button("Results…", "All listeners' ratings. It reveals the names")
        heading = row(self.play, self.gap, STRETCH, label("Listener"), self.listener)
        heading.setStretch(2, 1)
        buttons = row(STRETCH, self.save, self.next, self.reveal, self.sum_up, close)
        self.setLayout(column(self.banner, heading, self._scales(), buttons, margin=12, spacing=10))
        self.resize(max(700, 130 * (len(test.versions) + 1)), 540)
        if on_stage:
            enlarge(self)
            for figure in self.figures:
                figure.setFont(stage_font(self, 2, bold=True))
            self.setWindowState(Qt.WindowState.WindowFullScreen)
        for name in self.names:
            name.setMinimumHeight(2 * name.fontMetrics().lineSpacing())
        transport.failed.connect(self.banner.fail)
        bind_number_keys(self, self._hear)
        for keys, step in _STEPS.items():
            QShortcut(QKeySequence(keys), self).activated.connect(partial(self._nudge, step))
        self._keys.idClicked.connect(self._hear)
        self.gap.currentIndexChanged.connect(self._change_gap)
        self.save.clicked.connect(self._save)
        self.next.clicked.connect(self._next_listener)
        self.reveal.clicked.connect(lambda: self._show_names(revealed=True))
        self.sum_up.clicked.connect(self._sum_up)
        close.clicked.connect(self.reject)
        self._begin()

    def reject(self) -> None:
        if self._may_drop_ratings():
            super().reject()

    def _scales(self) -> QGridLayout:
        grid = QGridLayout()
        grid.addLayout(column(*(label(grade, muted=True) for grade in GRADES), spacing=0), 1, 0)
        grid.setRowStretch(1, 1)
        for key, parts in enumerate(zip(self.figures, self.sliders, self.names, strict=True), 1):
            for place, widget in zip((0, 1, 3), parts, strict=True):
                grid.addWidget(widget, place, key)
            figure, rating, name = parts
            for text in (figure, name):
                text.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            rating.touched.connect(partial(self._rate, key))
            grid.setColumnStretch(key, 1)
        for key in range(not self._test.reference, len(self.sliders) + 1):
            switch = button(str(key or "0  Reference"), f"Hear this version ({key})")
            switch.setCheckable(True)
            self._keys.addButton(switch, key)
            grid.addWidget(switch, 2, key)
        return grid

    def _begin(self) -> None:
        self.listener.clear()
        self._show_names(revealed=False)
        self._lend()

    def _lend(self) -> None:
        test = self._test
        heard = {
            str(key): test.versions[name].audio for key, name in enumerate(test.order(self.gap.number), 1)
        }
        self._transport.lend(heard | ({"0": test.reference.audio} if test.reference else {}))
        self._select(1)

    def _select(self, key: int) -> None:
        self._keys.button(key).setChecked(True)
        self._transport.player.select(str(key))
        self._show_ratings()

    def _hear(self, key: int) -> None:
        if self._keys.button(key):
            self._select(key)
            if not self._transport.playing:
                self.play.start()

    def _change_gap(self) -> None:
        self._show_names(revealed=not self.reveal.isEnabled())
        self._lend()
        if self._transport.playing:
            self.play.start()

    def _nudge(self, step: int) -> None:
        if key := self._keys.checkedId():
            self.sliders[key - 1].nudge(step)

    def _rate(self, key: int, rating: int) -> None:
        self._test.rate(self.gap.number, key, rating)
        self._select(key)

    def _show_ratings(self) -> None:
        for key, (slider, figure) in enumerate(zip(self.sliders, self.figures, strict=True), 1):
            rating = self._test.rating(self.gap.number, key)
            slider.show_rating(rating, is_playing=key == self._keys.checkedId())
            figure.setText(_UNRATED if rating is None else str(rating))

    def _show_names(self, *, revealed: bool) -> None:
        for shown, slider, name in zip(
            self.names, self.sliders, self._test.order(self.gap.number), strict=True
        ):
            shown.setText(name if revealed else _HIDDEN)
            slider.setEnabled(not revealed)  # a rating made with the name in sight is not blind
        self.reveal.setEnabled(not revealed)

    def _sum_up(self) -> None:
        ratings, listeners = self._test.summary()
        if not listeners:
            self.banner.warn("Nothing is rated yet.")
            return
        self._show_names(revealed=True)
        dialog = SummaryDialog(self, ratings, listeners, on_stage=self.isFullScreen())
        dialog.exec()
        dialog.deleteLater()

    def _save(self) -> bool:
        suggestion = self._stem.with_name(f"{self._stem.name}-ratings.csv")
        path, self._table = self._table, None  # after a failure, it asks again
        path = path or pick_target(
            self, "Add the ratings to", suggestion, {"CSV table": ".csv"}, confirm=False
        )
        if path:
            with self.banner.catching():
                listener = self._test.save(path, self._stem.name, self.listener.text().strip())
                self._table, unrated = path, self._test.unrated
                self.listener.setText(listener)
                news = f"Saved listener {listener} in {path.name}."
                if unrated:
                    self.banner.warn(f"{news} {counted(unrated, 'rating')} left empty.")
                else:
                    self.banner.tell(news)
        self.save.setText("Save" if self._table else "Save CSV…")
        return self._table is not None

    def _may_drop_ratings(self) -> bool:
        if self._test.is_saved:
            return True
        answer = ask(self, "This listener's ratings are not saved.", "Save", "Discard")
        return self._save() if answer == "Save" else answer is not None

    def _next_listener(self) -> None:
        if self._may_drop_ratings():
            self._transport.stop()
            self._test = self._test.next_listener()
            self._begin()
            self.banner.clear()
