"""Works the window as a person does: through mouse and key events that enter at the window system."""

import time
from contextlib import contextmanager
from dataclasses import replace

from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QLineEdit

from spectroedit.gui.worker import Worker
from spectroedit.model.findings import Finding

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
NONE, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier
ALT, CTRL = Qt.KeyboardModifier.AltModifier, Qt.KeyboardModifier.ControlModifier
PATIENCE_SECONDS = 180  # only ends a test that hangs; jobs have a low priority, and crawl on a busy machine


def wait_until(condition, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while True:
        QApplication.processEvents()
        if condition():
            return
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)


def activate(window):
    window.activateWindow()
    wait_until(window.isActiveWindow)


def click(widget, point=None, keys=NONE):
    assert widget.isVisible()
    window = widget.window()
    QTest.mouseClick(window.windowHandle(), LEFT, keys, widget.mapTo(window, point or widget.rect().center()))


def click_button(window, text):
    buttons = window.findChildren(QAbstractButton)
    click(next(each for each in buttons if each.text().replace("&", "") == text and each.isVisible()))


def press(window, *sequences):
    activate(window)
    for sequence in sequences:
        combination = QKeySequence(sequence)[0]
        QTest.keyClick(window.windowHandle(), combination.key(), combination.keyboardModifiers())


def type_into(field, text):
    activate(field.window())
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, text)
    press(field.window(), "Return")


def choose(choice, title):
    choice.setCurrentIndex([choice.itemText(index) for index in range(choice.count())].index(title))


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    point, action = QPointF(300, 300), Qt.DropAction.CopyAction
    QApplication.sendEvent(window, QDragEnterEvent(point, action, data, LEFT, NONE))
    QApplication.sendEvent(window, QDropEvent(point, action, data, LEFT, NONE))


def pick(*texts):
    """Click through the menu that is open, and its submenus."""
    wait_until(QApplication.activePopupWidget)
    menu = QApplication.activePopupWidget()
    for text in texts:
        action = next(each for each in menu.actions() if each.text().replace("&", "").startswith(text))
        assert action.isEnabled()
        QTest.mouseClick(menu, LEFT, NONE, menu.actionGeometry(action).center())
        wait_until(lambda clicked=menu: QApplication.activePopupWidget() is not clicked)
        menu = QApplication.activePopupWidget()


def cells(table):
    model = table.model()
    columns = range(model.columnCount())
    return [[model.index(row, column).data() for column in columns] for row in range(model.rowCount())]


def answer(text):
    return lambda dialog: click_button(dialog, text)


def name_file(path):
    return lambda dialog: type_into(dialog.findChild(QLineEdit, "fileNameEdit"), str(path))


@contextmanager
def dialogs(*handlers):
    """Pass each dialog that opens to the next handler. Fails if one of them is never called."""
    waiting, seen, failures = list(handlers), [], []

    def look():
        dialog = QApplication.activeModalWidget()
        is_progress = dialog is not None and any(
            job.parent() is dialog for job in dialog.findChildren(Worker)
        )
        is_progress = is_progress and dialog.windowTitle() == "SpectroEdit"
        if waiting:
            QTimer.singleShot(5, look)
        if waiting and isinstance(dialog, QDialog) and dialog not in seen and not is_progress:
            seen.append(dialog)
            try:
                activate(dialog)
                waiting.pop(0)(dialog)
            except BaseException as failure:
                failures.append(failure)
                dialog.reject()

    QTimer.singleShot(0, look)
    try:
        yield
        wait_until(lambda: failures or not waiting)
    finally:
        waiting.clear()
    if failures:
        raise failures[0]


def propose(editor, *marks):
    """Stand in for a scan, whose findings are not what these tests are about."""
    found = tuple(Finding(replace(mark, confidence=mark.confidence or 0.9)) for mark in marks)
    editor.session.document.set_state("Find damage", replace(editor.session.state, found=found))


class Driver:
    def __init__(self, window):
        self.window, self.session, self.timeline = window, window.session, window.timeline

    @property
    def marks(self):
        return self.session.state.marks

    @property
    def edits(self):
        return self.session.state.edits

    @property
    def view(self):
        return self.window.viewport.view

    def audio(self, version="repaired"):
        return self.session.versions[version].audio.read(0, self.session.source.frames)

    def open(self, path):
        assert self.window.files.open(path), self.window.banner.text
        self.settle()

    def settle(self):
        """Wait for every job, and for a sharp picture."""

        def is_settled():
            busy = any(not job.is_over for job in self.window.findChildren(Worker))
            return not busy and self.timeline.is_current and self.timeline.picture.sharp

        wait_until(is_settled)

    def press(self, *sequences):
        press(self.window, *sequences)

    def repair(self):
        self.press("Return")
        self.settle()

    def at(self, seconds, hertz, lane=0):
        """Return the point of the timeline that shows this time and frequency."""
        lane = self.timeline.lanes.spectrograms[lane]
        return QPoint(round(lane.x(seconds)), min(round(lane.y(hertz)), lane.rect.bottom()))

    def drag(self, *points, keys=NONE, button=LEFT):
        handle, points = (
            self.window.windowHandle(),
            [self.timeline.mapTo(self.window, each) for each in points],
        )
        QTest.mousePress(handle, button, keys, points[0])
        for point in points[1:]:
            QTest.mouseMove(handle, point)
        QTest.mouseRelease(handle, button, keys, points[-1])

    def draw(self, tool_key, *places, keys=NONE, lane=0):
        self.press(tool_key)
        self.drag(*(self.at(*place, lane) for place in places), keys=keys)

    def right_click(self, point, *texts):
        self.drag(point, button=RIGHT)
        pick(*texts)

    def menu(self, title, *texts):
        bar = self.window.menuBar()
        action = next(each for each in bar.actions() if each.text().replace("&", "") == title)
        click(bar, bar.actionGeometry(action).center())
        pick(*texts)

    def on_ruler(self, seconds):
        return QPoint(self.at(seconds, 500).x(), 8)

    def turn_to(self, title):
        bar = self.window.lists.tabBar()
        index = next(index for index in range(bar.count()) if bar.tabText(index).startswith(title))
        click(bar, bar.tabRect(index).center())

    def hover(self, point):
        QTest.mouseMove(self.window.windowHandle(), self.timeline.mapTo(self.window, point))

    def wheel(self, point, notches, keys=NONE):
        where = QPointF(point), QPointF(self.timeline.mapToGlobal(point))
        turn = QPoint(), QPoint(0, round(120 * notches))
        event = QWheelEvent(*where, *turn, Qt.MouseButton.NoButton, keys, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(self.timeline, event)

    def click_row(self, table, row, *, tick=False):
        QApplication.processEvents()
        rect = table.visualRect(table.model().index(row, 0 if tick else table.model().columnCount() - 1))
        click(table.viewport(), QPoint(rect.left() + 9, rect.center().y()))

    def level_db(self, seconds, hertz, lane=0, pixels=2):
        """Return the brightest level that the picture shows around a point."""
        self.settle()
        step = self.view.span / self.timeline.lanes.ruler.width()
        times = (seconds + offset * step for offset in range(-pixels, pixels + 1))
        return max(filter(None, (self.timeline.picture.level_db(lane, time, hertz) for time in times)))

    def close(self):
        if self.window.files.recording:
            self.window.files.close()  # without the question about unsaved work
        self.window.close()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
