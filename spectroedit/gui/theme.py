"""The dark theme."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

BACKGROUND = "#121419"
PANEL = "#1c1f26"
RAISED = "#2b303a"
LINE = "#3b4250"
TEXT = "#e2e6ed"
MUTED = "#98a1b0"
DISABLED = "#596170"
ACCENT = "#4cc2ff"  # marks too: no colour map has this hue at the bright end
ACCENT_FILL = "#17648f"
GOOD = "#5fdd97"
CAUTION = "#ffcb57"
CUE = "#c9a7ff"
BAD = "#ff7b72"
_GAPS = (GOOD, CAUTION, ACCENT, "#ff9bd0", "#ffffff", "#ff9f57", CUE, "#6ff0ea")

_STYLE = f"""
QToolBar {{ border: none; spacing: 3px; padding: 3px 6px; background: {PANEL}; }}
QToolBar::separator {{ background: {LINE}; width: 1px; margin: 4px 6px; }}
QToolButton {{ border: 1px solid transparent; border-radius: 4px; padding: 3px; }}
QToolButton:hover, QPushButton:hover {{ background: {LINE}; }}
QPushButton, QToolButton[segment="true"] {{
    background: {RAISED}; border: 1px solid {LINE}; border-radius: 4px; padding: 4px 9px;
}}
QToolButton:checked, QPushButton:checked, QPushButton[primary="true"] {{
    background: {ACCENT_FILL}; border-color: {ACCENT}; color: white;
}}
QPushButton[primary="true"]:hover {{ background: #1f7cb0; }}
QPushButton:focus {{ border-color: {TEXT}; }}
QPushButton:disabled, QPushButton[primary="true"]:disabled, QToolButton[segment="true"]:disabled {{
    background: {PANEL}; border-color: {RAISED}; color: {DISABLED};
}}
QToolButton[quiet="true"]:checked {{ background: none; border-color: transparent; }}
QLabel[muted="true"] {{ color: {MUTED}; }}
QCheckBox::indicator:unchecked, QTableView::indicator:unchecked {{
    border: 1px solid {DISABLED}; border-radius: 2px; background: {BACKGROUND};
}}
QProgressBar {{ background: {BACKGROUND}; border: none; border-radius: 3px; text-align: center; }}
QProgressBar::chunk {{ background: {ACCENT_FILL}; border-radius: 3px; }}
QTabWidget::pane {{ border: none; border-top: 1px solid {LINE}; }}
QTabBar::tab {{ background: none; color: {MUTED}; padding: 5px 6px; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; border-color: {ACCENT}; }}
QHeaderView::section {{ background: {PANEL}; color: {MUTED}; border: none; padding: 2px 4px; }}
QTableView {{ border: none; }}
QSplitter::handle {{ background: {BACKGROUND}; }}
QMenu {{ border: 1px solid {LINE}; }}
QStatusBar {{ color: {MUTED}; border-top: 1px solid {BACKGROUND}; }}
QStatusBar::item {{ border: none; }}
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
"""


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    role = QPalette.ColorRole
    palette = QPalette(QColor(RAISED), QColor(PANEL))
    for roles, shade in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText), TEXT),
        ((role.Base,), BACKGROUND),
        ((role.AlternateBase,), PANEL),
        ((role.Highlight, role.Accent), ACCENT_FILL),
        ((role.PlaceholderText,), MUTED),
    ):
        for each in roles:
            palette.setColor(each, QColor(shade))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(DISABLED))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)


def gap_colour(number: int) -> str:
    return _GAPS[(number - 1) % len(_GAPS)]


def translucent(colour: str, alpha: int) -> QColor:
    shade = QColor(colour)
    shade.setAlpha(alpha)
    return shade
