"""A mark as numbers: it edits the selected one, or adds a new one."""

import math
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QGridLayout, QMenu, QWidget

from spectroedit.document.shapes import fitted
from spectroedit.formats.production import channel_names
from spectroedit.gui.control.marking import Marking
from spectroedit.gui.session import Session
from spectroedit.gui.widgets import Number, Text, button, label, named
from spectroedit.model.audio import duration
from spectroedit.model.marks import Mark, channels_of

_NEW_MARK_SECONDS = 0.02


class MarkForm(QWidget):
    def __init__(self, session: Session, marking: Marking) -> None:
        super().__init__()
        self._session, self._marking = session, marking
        self.fields = {
            "start": Number("Start", 0, 1, "s", decimals=5),
            "end": Number("End", 0, 1, "s", decimals=5),
            "low": Number("Lowest frequency", 0, 1, "Hz"),
            "high": Number("Highest frequency", 0, 1, "Hz"),
        }
        self.text = named(Text(placeholderText="Label"), "Label")
        self.channels = button("Channels", "The channels of the selected marks")
        self.channels.setMenu(QMenu(self.channels))
        self.add = button("Add mark", "Add a mark with these numbers")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.addWidget(label("Time", muted=True), 0, 0)
        grid.addWidget(label("Band", muted=True), 1, 0)
        for index, (name, field) in enumerate(self.fields.items()):
            field.setMinimumWidth(60)
            field.valueChanged.connect(partial(self._set_bound, name))
            grid.addWidget(field, index // 2, 1 + index % 2)
            grid.setColumnStretch(1 + index % 2, 1)
        grid.addWidget(self.text, 2, 0, 1, 2)
        grid.addWidget(self.channels, 2, 2)
        grid.addWidget(self.add, 2, 2)
        self.text.editingFinished.connect(self._set_label)
        self.channels.menu().aboutToShow.connect(self._list_channels)
        self.add.clicked.connect(lambda: marking.add_typed(self._typed()))
        session.opened.connect(self._adapt_to_recording)
        session.selection_changed.connect(self._show_selection)
        self._show_selection()

    def _adapt_to_recording(self) -> None:
        source = self._session.source
        for name, field in self.fields.items():
            field.setMaximum(duration(source) if name in ("start", "end") else source.rate / 2)
        self._show(Mark(0, _NEW_MARK_SECONDS))

    def _show_selection(self) -> None:
        selection, count = self._session.selection, self._session.source.channels
        for field in (*self.fields.values(), self.text):
            field.setEnabled(len(selection) < 2)
        self.add.setVisible(not selection)
        self.channels.setVisible(bool(selection))
        self.channels.setEnabled(count > 1)
        if selection:
            self._show(selection[0])
            chosen = selection[0].channels or ()
            names = channel_names(self._session.source)
            self.channels.setText(
                names[chosen[0]] if len(chosen) == 1 else f"{len(chosen) or 'All'} channels"
            )

    def _show(self, mark: Mark) -> None:
        for name, field in self.fields.items():
            field.show_value(min(getattr(mark, name), field.maximum()))
        self.text.setText(mark.label)

    def _typed(self) -> Mark:
        start, end, low, high = (field.value() for field in self.fields.values())
        high = math.inf if high >= self.fields["high"].maximum() else high
        return Mark(start, max(start, end), low, max(low, high), label=self.text.text())

    def _set_bound(self, name: str, value: float) -> None:
        """A bound that is typed past its partner takes the partner along, so either can be typed first."""
        selected = self._session.selection[0] if len(self._session.selection) == 1 else None
        if selected is None:
            return
        nyquist = self._session.source.rate / 2
        old = {
            "start": selected.start,
            "end": selected.end,
            "low": selected.low,
            "high": min(selected.high, nyquist),
        }
        lower, upper = ("start", "end") if name in ("start", "end") else ("low", "high")
        new, size = old | {name: value}, old[upper] - old[lower]
        if new[lower] > new[upper]:
            new |= (
                {upper: min(value + size, self.fields[upper].maximum())}
                if name == lower
                else {lower: max(value - size, 0)}
            )
        target = Mark(new["start"], new["end"], new["low"], new["high"])
        self._marking.swap("Edit a mark", {selected: fitted(selected, target, nyquist)})

    def _set_label(self) -> None:
        if len(self._session.selection) == 1:
            mark = self._session.selection[0]
            self._marking.swap("Label", {mark: replace(mark, label=self.text.text())})

    def _list_channels(self) -> None:
        menu, count = self.channels.menu(), self._session.source.channels
        chosen = set(channels_of(self._session.selection[0], count))
        menu.clear()
        for channel, name in enumerate(channel_names(self._session.source)):
            action = menu.addAction(name, partial(self._set_channels, chosen ^ {channel}))
            action.setCheckable(True)
            action.setChecked(channel in chosen)
            action.setEnabled(chosen != {channel})

    def _set_channels(self, chosen: set[int]) -> None:
        channels = None if len(chosen) == self._session.source.channels else tuple(chosen)
        self._marking.swap(
            "Channels", {mark: replace(mark, channels=channels) for mark in self._session.selection}
        )
