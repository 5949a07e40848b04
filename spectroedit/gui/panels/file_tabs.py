"""A tab for each open file. With only one, there are none."""

import html

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabBar, QToolButton

from spectroedit.gui.control.files import Files
from spectroedit.gui.icons import icon
from spectroedit.gui.widgets import named, quietly

_UNSAVED = " •"
_CLOSE_SIDE = QTabBar.ButtonPosition.RightSide


class FileTabs(QTabBar):
    def __init__(self, files: Files) -> None:
        super().__init__(expanding=False, drawBase=False, elideMode=Qt.TextElideMode.ElideMiddle)
        self._files = files
        self.setAccessibleName("Open files")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.currentChanged.connect(self._choose)
        files.changed.connect(self._refresh)
        self._refresh()

    def _choose(self, index: int) -> None:
        self._files.show(self._files.opened[index])
        self._refresh()  # the user may have chosen to stay

    def _add_tab(self) -> None:
        index, cross = self.addTab(""), named(QToolButton(), "Close the file")
        cross.setIcon(icon("close"))
        cross.setFixedSize(18, 18)
        cross.clicked.connect(lambda: self._files.close_file(self._files.opened[index]))
        self.setTabButton(index, _CLOSE_SIDE, cross)

    def _refresh(self) -> None:
        files = self._files
        with quietly(self):
            while self.count() > len(files.opened):
                self.removeTab(self.count() - 1)
            while self.count() < len(files.opened):
                self._add_tab()
            for index, file in enumerate(files.opened):
                text = file.path.name.replace("&", "&&") + _UNSAVED * file.has_unsaved_work
                if text != self.tabText(index):
                    self.setTabText(index, text)
                self.setTabToolTip(index, f"<qt>{html.escape(str(file.path))}</qt>")
                if file is files.current:
                    self.setCurrentIndex(index)
        self.setVisible(self.count() > 1)
