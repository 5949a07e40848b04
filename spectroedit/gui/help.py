"""The shortcut sheet and the About box."""

import html

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QLabel, QMessageBox, QWidget

import spectroedit
from spectroedit.gui import theme
from spectroedit.gui.commands import MENUS, Command, Commands
from spectroedit.gui.widgets import STRETCH, Dialog, button, column, row

_MOUSE = (
    ("Shift+drag", "Add to the selected mark"),
    ("Alt or Ctrl+drag", "Subtract from marks"),
    ("Wheel", "Zoom in time"),
    ("Ctrl+wheel", "Zoom in frequency or amplitude"),
    ("Shift+wheel", "Scroll"),
    ("Right or middle drag", "Pan"),
    ("Right click", "Menu"),
    ("Click", "Place the playhead"),
    ("Drag on the ruler", "Choose a stretch to play"),
)
_HEADING = "<tr><th align='left' colspan='2' style='padding-top: 10px'>{}</th></tr>"
_ROW = f"<tr><td style='color: {theme.ACCENT}; padding-right: 10px'>{{}}</td><td>{{}}</td></tr>"
_COLUMNS = (
    ("&File", "&Edit", "&Help"),
    ("&Mark", "&View"),
    ("&Repair", "Fi&nd", "&Stage"),
    ("&Play", "Mouse"),
)


def _rows(menu: str, commands: Commands) -> list[tuple[str, str]]:
    if menu == "Mouse":
        return list(_MOUSE)
    rows = [("Ctrl+1 to 6", "The paper's experiment")] if menu == "&Stage" else []
    for entry in MENUS[menu]:
        if isinstance(entry, Command) and entry.keys:
            key = commands[entry.name].shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            rows.append((key, entry.text.replace("&", "").rstrip("…")))
    return rows


def show_shortcuts(window: QWidget, commands: Commands) -> None:
    dialog, close, tables = Dialog(window, "Shortcuts"), button("Close"), []
    for menus in _COLUMNS:
        lines = []
        for menu in menus:
            lines.append(_HEADING.format(menu.replace("&", "")))
            lines += [_ROW.format(html.escape(key), text) for key, text in _rows(menu, commands)]
        tables.append(column(QLabel(f"<table>{''.join(lines)}</table>"), STRETCH))
    dialog.setLayout(column(row(*tables, spacing=18), row(STRETCH, close), margin=16))
    close.clicked.connect(dialog.accept)
    dialog.exec()
    dialog.deleteLater()


def show_about(window: QWidget) -> None:
    QMessageBox.about(
        window,
        "About SpectroEdit",
        f"<h3>SpectroEdit {spectroedit.__version__}</h3>"
        "<p>A spectrogram editor that repairs damaged audio by inpainting. MIT licence.</p>"
        "<p>Janssen-TF is from Mokrý, Balušík and Rajmic, “Janssen 2.0: Audio Inpainting in the "
        "Time-frequency Domain”, EUSIPCO 2025.</p>",
    )
