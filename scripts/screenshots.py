"""Make the pictures of the README and the docs, by working the window with mouse and key events.

python -m scripts.screenshots
"""

import json
import os
import shutil
import tempfile
import time
from pathlib import Path

from PySide6.QtWidgets import QApplication, QDialog, QWidget

from spectroedit import resources
from spectroedit.formats.marks import read_marks
from spectroedit.gui.app import prepare
from spectroedit.gui.batch_dialog import BatchDialog
from spectroedit.gui.compare.dialog import CompareDialog
from spectroedit.gui.window import MainWindow
from tests.gui.driver import Driver, activate, answer, click, dialogs, drop, press, wait_until

FOLDER = Path(__file__).parent.parent / "docs" / "images"
_SCREEN = {"windowFrameMargins": False, "screens": [{"width": 1280, "height": 720, "logicalDpi": 96}]}
_SETTLING_SECONDS = 0.6  # for the plot, which is redrawn on a timer


def save(widget: QWidget, name: str) -> None:
    ready = time.monotonic() + _SETTLING_SECONDS
    wait_until(lambda: time.monotonic() > ready)
    if not widget.grab().save(str(FOLDER / f"{name}.webp"), quality=92):
        raise OSError(f"Cannot write to {FOLDER}")


def open_demo(name: str, *, clean: bool = False) -> Driver:
    os.environ["SPECTROEDIT_HOME"] = tempfile.mkdtemp(dir=os.environ["SPECTROEDIT_HOME"])
    window = MainWindow()
    window.show()
    activate(window)
    editor = Driver(window)
    editor.open(resources.demo(name, clean=clean))
    return editor


def repairing() -> None:
    editor = open_demo("music")
    tick, dropout, beep = read_marks(resources.demo().with_suffix(".txt"), editor.session.source)
    hertz = (beep.low + beep.high) / 2

    def brush_down(seconds: float) -> None:
        editor.draw("B", (seconds, 17_000), (seconds, 3000), (seconds, 200))

    brush_down((tick.start + tick.end) / 2)
    editor.repair()
    brush_down((dropout.start + dropout.end) / 2)
    editor.hover(editor.at(beep.start, hertz))
    editor.window.banner.clear()
    editor.settle()
    save(editor.window, "editor")

    editor.draw("B", (beep.start, hertz), (beep.end, hertz))
    with dialogs(comparing):
        editor.press("Ctrl+M")
    editor.repair()
    editor.click_row(editor.window.lists.repairs, 2)
    editor.settle()
    save(editor.window, "repairs")
    editor.close()


def wait_for_cards(dialog: CompareDialog) -> None:
    wait_until(dialog.blind.isEnabled)
    views = [card.view for card in dialog.cards if card.version]
    wait_until(lambda: all(view.is_current and view.picture.sharp for view in views))


def comparing(dialog: CompareDialog) -> None:
    wait_for_cards(dialog)
    press(dialog, "1")
    save(dialog, "compare")
    answer("Close")(dialog)


def reviewing() -> None:
    editor = open_demo("speech")
    editor.press("Ctrl+F")
    editor.settle()
    editor.press("N")
    editor.settle()
    save(editor.window, "review")
    editor.close()


def batching() -> None:
    def run(dialog: BatchDialog) -> None:
        click(dialog.start)
        wait_until(dialog.start.isEnabled)
        dialog.form.output.setText("~/takes/repaired")  # instead of a temporary folder's name
        save(dialog, "batch")
        answer("Close")(dialog)

    editor = open_demo("music")
    takes = Path(os.environ["SPECTROEDIT_HOME"]) / "takes"
    takes.mkdir()
    for name in ("music", "speech"):
        shutil.copy(resources.demo(name), takes)
    (takes / "empty.wav").touch()
    with dialogs(run):
        drop(editor.window, takes)
    editor.close()


def presenting() -> None:
    def test_blind(dialog: CompareDialog) -> None:
        wait_for_cards(dialog)
        with dialogs(rating):
            click(dialog.blind)
        answer("Close")(dialog)

    def rating(dialog: QDialog) -> None:
        save(dialog, "blind-test")
        answer("Close")(dialog)

    editor = open_demo("speech", clean=True)
    editor.press("Ctrl+5")
    with dialogs(test_blind):
        editor.press("Ctrl+M")
    editor.press("F11")
    editor.repair()
    save(editor.window, "presentation")
    editor.close()


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        screen = Path(home) / "screen.json"
        screen.write_text(json.dumps(_SCREEN))
        application = QApplication(["screenshots", "-platform", f"offscreen:configfile={screen}"])
        prepare(application)
        for scene in (repairing, reviewing, batching, presenting):
            os.environ["SPECTROEDIT_HOME"] = home
            scene()


if __name__ == "__main__":
    main()
