"""The shortcut sheet and the About box."""

import html

from PySide6.QtCore import QSize
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QLabel, QMessageBox, QScrollArea, QWidget

import spectroedit
from spectroedit.gui import theme
from spectroedit.gui.commands import MENUS, Command, Commands
from spectroedit.gui.widgets import STRETCH, Dialog, button, column, holding, row

_MOUSE = (
    ("Shift+drag", "Add to the selected mark"),
    ("Alt or Ctrl+drag", "Subtract from marks"),
    ("Wheel", "Zoom in time"),
    ("Ctrl+wheel", "Zoom in frequency or amplitude"),
    ("Shift+wheel", "Scroll"),
    ("Right or middle drag", "Pan"),
    ("Right click", "Menu"),
    ("Click", "Place the playhead"),
    ("Drag on the ruler", "Select a stretch"),
)
_HEADING = "<tr><th align='left' colspan='2' style='padding-top: 10px'>{}</th></tr>"
_ROW = f"<tr><td style='color: {theme.ACCENT}; padding-right: 10px'>{{}}</td><td>{{}}</td></tr>"
_COLUMNS = 4
_SMALLER = 0.9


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
    """The sections flow through columns of equal length, and scroll if the screen is still too small."""
    dialog, close, lines = Dialog(window, "Shortcuts"), button("Close"), []
    for menu in (*MENUS, "Mouse"):
        rows = [_ROW.format(html.escape(key), text) for key, text in _rows(menu, commands)]
        lines += [_HEADING.format(menu.replace("&", "")) + rows[0], *rows[1:]]
    count = -(-len(lines) // _COLUMNS)
    tables = (
        QLabel(f"<table>{''.join(lines[at : at + count])}</table>") for at in range(0, len(lines), count)
    )
    sheet, area = holding(row(*(column(each, STRETCH) for each in tables), spacing=14)), QScrollArea()
    sheet.setStyleSheet(f"QLabel {{ font-size: {window.font().pointSizeF() * _SMALLER:.1f}pt; }}")
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setWidget(sheet)
    dialog.setLayout(column(area, row(STRETCH, close), margin=12))
    wanted = sheet.sizeHint() + QSize(2 * 12 + 2, 3 * 12 + close.sizeHint().height())
    dialog.resize(wanted.boundedTo(window.size()))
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
