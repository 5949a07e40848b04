"""A list of marks, repairs or the like. Only the rows in sight are ever formatted or measured."""

import html
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPoint,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtCore import QPersistentModelIndex as PersistentIndex
from PySide6.QtGui import QColor, QContextMenuEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

Index = QModelIndex | PersistentIndex
_ROOT = QModelIndex()
_ROLES = Qt.ItemDataRole
_DISPLAY, _TOOL_TIP, _CHECK = _ROLES.DisplayRole.value, _ROLES.ToolTipRole.value, _ROLES.CheckStateRole.value
_COLOUR = _ROLES.ForegroundRole.value
_COLUMN_GAP = 6
_PLAIN = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_TICKABLE = _PLAIN | Qt.ItemFlag.ItemIsUserCheckable


class _Model(QAbstractTableModel):
    ticked = Signal(object, bool)

    def __init__(
        self,
        parent: QTableView,
        columns: Mapping[str, Callable[[Any], str]],
        is_on: Callable[[Any], bool] | None,
        colour_of: Callable[[Any], str | None] | None,
    ) -> None:
        super().__init__(parent)
        self.items: Sequence[Any] = ()
        self._colour_of = colour_of
        self._titles, self._cells, self._is_on = list(columns), list(columns.values()), is_on

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.items)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self._titles)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> str | None:
        return (
            self._titles[section] if role == _DISPLAY and orientation == Qt.Orientation.Horizontal else None
        )

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _TICKABLE if self._is_on and index.column() == 0 else _PLAIN

    def data(self, index: Index, role: int = _DISPLAY) -> object:
        if role == _DISPLAY:
            return self._cells[index.column()](self.items[index.row()])
        if role == _CHECK and self._is_on and index.column() == 0:
            return Qt.CheckState.Checked if self._is_on(self.items[index.row()]) else Qt.CheckState.Unchecked
        if role == _COLOUR and self._colour_of and (colour := self._colour_of(self.items[index.row()])):
            return QColor(colour)
        if role == _TOOL_TIP:  # tooltips read markup
            return f"<qt>{html.escape(self._cells[index.column()](self.items[index.row()]))}</qt>"
        return None

    def setData(self, index: Index, value: Any, role: int = _CHECK) -> bool:
        self.ticked.emit(self.items[index.row()], Qt.CheckState(value) == Qt.CheckState.Checked)
        return False  # the tick follows once the document has changed


class Table(QTableView):
    chosen = Signal(object)  # the selected items, when the user changes them
    ticked = Signal(object, bool)
    menu_wanted = Signal(QPoint)  # on the screen

    def __init__(
        self,
        name: str,
        columns: Mapping[str, Callable[[Any], str]],
        *,
        is_on: Callable[[Any], bool] | None = None,
        colour_of: Callable[[Any], str | None] | None = None,
        several: bool = False,
    ) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setAccessibleName(name)
        self.setTabKeyNavigation(False)
        self._model, self._following = _Model(self, columns, is_on, colour_of), False
        self.setModel(self._model)
        self._model.ticked.connect(self.ticked)
        modes = QAbstractItemView.SelectionMode
        self.setSelectionMode(modes.ExtendedSelection if several else modes.SingleSelection)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setResizeContentsPrecision(0)  # the rows in sight
        self._fit_soon = QTimer(self, singleShot=True, interval=0)
        self._fit_soon.timeout.connect(self._fit_columns)
        self.verticalScrollBar().valueChanged.connect(lambda _: self._fit_soon.start())
        self.setMinimumHeight(64)
        self.selectionModel().selectionChanged.connect(self._report)
        self.clicked.connect(self._report)  # a row that is selected already jumps too

    @property
    def items(self) -> Sequence[Any]:
        return self._model.items

    def show_items(self, items: Sequence[Any], selected: Collection[Any]) -> None:
        self._following = True
        if items != self._model.items:
            self._model.beginResetModel()
            self._model.items = items
            self._model.endResetModel()
            self._fit_soon.start()
        wanted, selection, first = set(selected) - {None}, QItemSelection(), None
        for row in (row for row, item in enumerate(items if wanted else ()) if item in wanted):
            selection.select(self._model.index(row, 0), self._model.index(row, self._model.columnCount() - 1))
            first = row if first is None else first
        flags = QItemSelectionModel.SelectionFlag
        if set(self._selected()) != wanted:
            self.selectionModel().select(selection, flags.ClearAndSelect)
            if first is not None:
                self.selectionModel().setCurrentIndex(self._model.index(first, 0), flags.NoUpdate)
                self.scrollTo(self._model.index(first, 0))
        self._following = False

    def reword(self) -> None:
        """Show the same items, whose texts have changed."""
        if self.items:
            self.viewport().update()
            self._fit_soon.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_soon.start()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self._selected():
            self.menu_wanted.emit(event.globalPos())

    def _fit_columns(self) -> None:
        """Cut no text off. The last column takes what room is left, and if none is, the list scrolls."""
        # The first call of `viewport` makes PySide load every widget class, which would slow the start.
        header = self.horizontalHeader()
        room = header.width()
        for section in range(header.count()):
            width = max(self.sizeHintForColumn(section) + _COLUMN_GAP, header.sectionSizeHint(section))
            header.resizeSection(section, max(width, room) if section == header.count() - 1 else width)
            room -= width

    def _selected(self) -> list[Any]:
        spans = self.selectionModel().selection().toList()
        return [item for span in spans for item in self.items[span.top() : span.bottom() + 1]]

    def _report(self) -> None:
        if not self._following:
            self.chosen.emit(self._selected())
