"""The name and the times of the selected cue or region."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from spectroedit.gui.control.cues import Cues
from spectroedit.gui.session import Session
from spectroedit.gui.widgets import Number, Text, named, row
from spectroedit.model.audio import duration
from spectroedit.model.marks import Mark


class CueForm(QWidget):
    def __init__(self, session: Session, cues: Cues) -> None:
        super().__init__()
        self._session, self._cues = session, cues
        self.name = named(Text(placeholderText="Name"), "Name of the cue")
        self.start, self.end = (
            Number(f"{each} of the cue", 0, 1, "s", decimals=3) for each in ("Start", "End")
        )
        self.setLayout(row(self.name, self.start, self.end))
        self.name.editingFinished.connect(self._rename)
        self.start.valueChanged.connect(self._move)
        self.end.valueChanged.connect(self._resize)
        cues.changed.connect(self._show)
        self._show()

    def ask_for_name(self) -> None:
        self.name.setFocus()
        self.name.selectAll()

    def _show(self) -> None:
        cue = self._cues.current
        self.setEnabled(cue is not None)
        self.name.setText(cue.label if cue else "")
        for field, seconds in ((self.start, cue.start if cue else 0), (self.end, cue.end if cue else 0)):
            field.show_value(0)
            field.setMaximum(duration(self._session.source))
            field.show_value(seconds)

    def _rename(self) -> None:
        if (cue := self._cues.current) and self.name.text() != cue.label:
            self._cues.change("Name a cue", cue, replace(cue, label=self.name.text()))

    def _move(self, seconds: float) -> None:
        if cue := self._cues.current:
            self._cues.move(cue, seconds - cue.start)

    def _resize(self, seconds: float) -> None:
        if cue := self._cues.current:
            self._cues.change(
                "Resize a region", cue, Mark(cue.start, max(seconds, cue.start), label=cue.label)
            )
