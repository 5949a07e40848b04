"""Moves through the history: undo, redo, and a jump to any step."""

from PySide6.QtCore import QObject

from spectroedit.gui.commands import Commands
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.model.history import Entry


class Undoing(QObject):
    def __init__(self, session: Session, commands: Commands, banner: Banner) -> None:
        super().__init__(session)
        self._session, self._commands, self._banner = session, commands, banner
        commands.bind(undo=lambda: self._move(-1), redo=lambda: self._move(1))
        session.changed.connect(self._update_commands)
        self._update_commands()

    def go_to(self, step: Entry) -> None:
        document = self._session.document
        if step in document.abandoned:
            self._banner.clear()
            document.bring_back(step)
        else:
            self._move(document.history.entries.index(step) - document.history.position)

    def _move(self, steps: int) -> None:
        if steps:
            self._banner.clear()  # its news is of the state that is being left
            self._session.go_to_step(self._session.document.history.position + steps)

    def _update_commands(self) -> None:
        history = self._session.document.history
        for name, action in (("undo", history.undo_action), ("redo", history.redo_action)):
            step = f" {action[:1].lower()}{action[1:]}".replace("&", "&&") if action else ""
            self._commands[name].setText(f"&{name.title()}{step}")
        self._commands.enable(undo=history.undo_action, redo=history.redo_action)
