"""The settings above the lists."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QSplitter, QWidget


class Side(QSplitter):
    """The settings get the height that they need and the lists the rest. On a low screen, they scroll."""

    def __init__(self, settings: QWidget, lists: QWidget) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._settings, self._needed = settings, 0
        self._area = QScrollArea(widgetResizable=True)
        self._area.setFrameShape(QFrame.Shape.NoFrame)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._area.setWidget(settings)
        self.addWidget(self._area)
        self.addWidget(lists)
        self.setStretchFactor(1, 1)
        settings.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if watched is self._settings and event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show):
            self._make_room()
        return False

    def _make_room(self) -> None:
        needed, (upper, lower) = self._settings.minimumSizeHint(), self.sizes()
        self._area.setMinimumWidth(needed.width() + self._area.verticalScrollBar().sizeHint().width())
        if needed.height() != self._needed and self.isVisible():
            # Room that the user gave beyond the need stays theirs.
            spare = max(upper - self._needed, 0) if self._needed else 0
            self._needed = needed.height()
            self.setSizes([self._needed + spare, max(upper + lower - self._needed - spare, 1)])
