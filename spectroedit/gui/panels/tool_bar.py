"""The marking tools, and the options of the one in hand."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolBar

from spectroedit.gui.commands import Commands
from spectroedit.gui.control.marking import Marking
from spectroedit.gui.icons import ICON_SIZE
from spectroedit.gui.option_fields import option_field
from spectroedit.gui.session import Session
from spectroedit.gui.tools import TOOL_OPTIONS, TOOLS
from spectroedit.gui.widgets import Choice, holding, label, row, tool_button


class ToolBar(QToolBar):
    def __init__(self, session: Session, commands: Commands, marking: Marking) -> None:
        super().__init__("Tools", movable=False, iconSize=ICON_SIZE)
        self.toggleViewAction().setVisible(False)
        self._session, self._marking = session, marking
        for group in (("open", "save", "export"), ("undo", "redo"), TOOLS):
            for name in group:
                self._add(commands, name)
            self.addSeparator()
        for name, text in (("instant", "Instant repair"), ("snap", "Snap")):
            commands[name].setIconText(text)
            self._add(commands, name, Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.channels = Choice("Channels to mark", {True: "Mark all channels", False: "Mark one channel"})
        self.channels.setToolTip("Whether a stroke marks every channel, or only the one it is drawn on")
        self._channels = self.addWidget(self.channels)
        self.addSeparator()
        self.fields = {
            name: option_field(option, partial(marking.set_value, option))
            for name, option in TOOL_OPTIONS.items()
        }
        self._captioned = {
            name: holding(row(label(field.caption, muted=True), field.widget))
            if field.caption
            else field.widget
            for name, field in self.fields.items()
        }
        self._options = self.addWidget(holding(row(*self._captioned.values(), None)))
        self.channels.currentIndexChanged.connect(
            lambda _: marking.set_options(all_channels=self.channels.value)
        )
        marking.changed.connect(self._show_options)
        session.opened.connect(self._show_options)
        self._show_options()

    def _add(
        self, commands: Commands, name: str, style: Qt.ToolButtonStyle = Qt.ToolButtonStyle.ToolButtonIconOnly
    ) -> None:
        control = tool_button(commands[name])
        control.setIconSize(ICON_SIZE)
        control.setToolButtonStyle(style)
        self.addWidget(control)

    def _show_options(self) -> None:
        marking = self._marking
        self._channels.setVisible(self._session.source.channels > 1)
        self.channels.show_value(marking.options.all_channels)
        for name, field in self.fields.items():
            field.show_value(marking.values[TOOL_OPTIONS[name]])
            self._captioned[name].setVisible(TOOL_OPTIONS[name] in marking.tool.options)
        self._options.setVisible(bool(marking.tool.options))
