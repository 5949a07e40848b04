"""The marking tools, and the options of the one in hand."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolBar

from spectroedit.gui.commands import Commands
from spectroedit.gui.control.marking import BRUSH_SIZES, TOOLS, WAND_TOLERANCES, Marking
from spectroedit.gui.icons import ICON_SIZE
from spectroedit.gui.session import Session
from spectroedit.gui.widgets import (
    Choice,
    Number,
    holding,
    label,
    quietly,
    row,
    slider,
    tick_box,
    tool_button,
)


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
        self.brush_size = slider(
            "Brush size", *BRUSH_SIZES, marking.options.brush_size, "Brush size ([ and ])"
        )
        self.brush_size.setFixedWidth(120)
        self._pixels = label(muted=True)
        self._brush = self.addWidget(
            holding(row(label("Size", muted=True), self.brush_size, self._pixels, None))
        )
        self.tolerance = Number(
            "Tolerance", *WAND_TOLERANCES, "dB", tip="How far below the peak the wand reaches"
        )
        self.harmonics = tick_box("Harmonics", "Take the sound's harmonics too")
        self._wand = self.addWidget(
            holding(row(label("Tolerance", muted=True), self.tolerance, self.harmonics, None))
        )
        self.channels.currentIndexChanged.connect(
            lambda _: marking.set_options(all_channels=self.channels.value)
        )
        self.brush_size.valueChanged.connect(lambda size: marking.set_options(brush_size=size))
        self.tolerance.valueChanged.connect(lambda level: marking.set_options(wand_tolerance=round(level)))
        self.harmonics.toggled.connect(lambda is_on: marking.set_options(wand_harmonics=is_on))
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
        options = self._marking.options
        self._channels.setVisible(self._session.source.channels > 1)
        self._brush.setVisible(options.tool in ("brush", "eraser"))
        self._wand.setVisible(options.tool == "wand")
        self._pixels.setText(f"{options.brush_size} px")
        self.channels.show_value(options.all_channels)
        self.tolerance.show_value(options.wand_tolerance)
        with quietly(self.brush_size), quietly(self.harmonics):
            self.brush_size.setValue(options.brush_size)
            self.harmonics.setChecked(options.wand_harmonics)
