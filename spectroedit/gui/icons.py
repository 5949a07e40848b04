"""Material Design icons, from the font that QtAwesome ships.

Importing QtAwesome would load every Qt class and a dozen fonts, which is a quarter of the start-up.
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QIcon, QPainter, QPixmap

from spectroedit.gui import theme

ICON_SIZE = QSize(20, 20)  # of a tool button's icon; other sizes are scaled from the next larger


@cache
def icon(name: str) -> QIcon:
    family, characters = _icon_font()
    font, drawn = QFont(family), QIcon()
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    for side in (ICON_SIZE.width(), 3 * ICON_SIZE.width()):
        font.setPixelSize(round(0.9 * side))
        for mode, colour in ((QIcon.Mode.Normal, theme.TEXT), (QIcon.Mode.Disabled, theme.DISABLED)):
            pixmap = QPixmap(side, side)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                painter.setFont(font)
                painter.setPen(QColor(colour))
                painter.drawText(pixmap.rect(), Qt.AlignmentFlag.AlignCenter, chr(int(characters[name], 16)))
            drawn.addPixmap(pixmap, mode)
    return drawn


@cache
def _icon_font() -> tuple[str, dict[str, str]]:
    package = find_spec("qtawesome")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'qtawesome'")
    folder = Path(package.origin).parent / "fonts"
    font, characters = (next(folder.glob(f"materialdesignicons6-*.{kind}")) for kind in ("ttf", "json"))
    family = QFontDatabase.applicationFontFamilies(QFontDatabase.addApplicationFont(str(font)))[0]
    return family, json.loads(characters.read_bytes())
