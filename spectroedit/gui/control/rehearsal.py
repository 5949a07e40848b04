"""Keeps the tool and the method of an experiment or a talk from carrying over into the next real job."""

from dataclasses import asdict

from PySide6.QtCore import QObject

from spectroedit.gui.commands import Commands
from spectroedit.gui.control.marking import Marking
from spectroedit.gui.session import Session
from spectroedit.model.settings import with_meaning
from spectroedit.processors.options import PATCH_SOURCE


class Rehearsal(QObject):
    def __init__(self, session: Session, commands: Commands, marking: Marking) -> None:
        super().__init__(session)
        self._session, self._present, self._marking = session, commands["present"], marking
        self.settings, self.tools = session.settings, marking.options  # as they last were outside one
        self._is_on = False
        for signal in (session.settings_changed, marking.changed, self._present.toggled):
            signal.connect(self._follow)

    def _follow(self) -> None:
        session, was_on = self._session, self._is_on
        self._is_on = session.settings.simulate_loss or self._present.isChecked()
        if was_on and not self._is_on:
            settings, tools = self.settings, self.tools
            self._marking.set_options(**asdict(tools))
            session.set_settings(with_meaning(settings.with_values({PATCH_SOURCE: None}), session.settings))
        elif not self._is_on:
            self.settings, self.tools = session.settings, self._marking.options
