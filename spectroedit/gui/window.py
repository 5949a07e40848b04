"""The main window: it builds the controllers and the panels, and lays them out."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QPaintEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSplitter, QWidget

from spectroedit.gui import help as help_pages
from spectroedit.gui import launcher
from spectroedit.gui.commands import Commands
from spectroedit.gui.context_menus import ContextMenus
from spectroedit.gui.control.audio_export import AudioExport
from spectroedit.gui.control.cues import Cues
from spectroedit.gui.control.edits import Edits
from spectroedit.gui.control.files import Files
from spectroedit.gui.control.import_export import MARK_SUFFIXES, ImportExport
from spectroedit.gui.control.marking import Marking, ToolOptions
from spectroedit.gui.control.measure import Measure
from spectroedit.gui.control.navigation import Navigation
from spectroedit.gui.control.picture_export import PictureExport
from spectroedit.gui.control.presets import Presets
from spectroedit.gui.control.rehearsal import Rehearsal
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.restore import Restore
from spectroedit.gui.control.review import Review
from spectroedit.gui.control.stage import Stage
from spectroedit.gui.control.transport import DEFAULT_ROLL, Transport
from spectroedit.gui.control.undoing import Undoing
from spectroedit.gui.messages import Banner
from spectroedit.gui.panels.file_tabs import FileTabs
from spectroedit.gui.panels.lists import Lists
from spectroedit.gui.panels.repair_panel import RepairPanel
from spectroedit.gui.panels.restore_panel import RestorePanel
from spectroedit.gui.panels.side import Side
from spectroedit.gui.panels.status_bar import StatusBar, hint
from spectroedit.gui.panels.tool_bar import ToolBar
from spectroedit.gui.panels.transport_bar import TransportBar
from spectroedit.gui.panels.view_bar import ViewBar
from spectroedit.gui.preferences import Preferences
from spectroedit.gui.session import Session
from spectroedit.gui.stage_type import AXES, LargeDialogs, stage_font
from spectroedit.gui.timeline.editor import Timeline
from spectroedit.gui.timeline.overview import Overview
from spectroedit.gui.timeline.viewport import Look, Viewport
from spectroedit.gui.tools import TOOL_OPTIONS
from spectroedit.gui.widgets import column, holding
from spectroedit.gui.worker import stop_workers
from spectroedit.model.settings import LOSS_GRID, Settings, with_meaning
from spectroedit.processors import OPTIONS, REPAIR_METHODS

if TYPE_CHECKING:
    from spectroedit.gui.panels.stage_panel import StagePanel

_FIRST_SIZE = (1440, 860)
_TITLE_BAR = 40
_SIDE_WIDTH = 340


class MainWindow(QMainWindow):
    painted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("SpectroEdit")
        self.setAcceptDrops(True)
        self._preferences = preferences = Preferences()
        self.session = session = Session(self)
        self.commands = commands = Commands(self)
        self.banner = banner = Banner()
        self.viewport = Viewport(self, session.source, preferences.restored("look", Look()))
        values = preferences.restored_options("tools", TOOL_OPTIONS.values())
        self.marking = Marking(
            session, commands, banner, preferences.restored("tools", ToolOptions()), values
        )
        self.timeline, self.overview = Timeline(session, self.viewport, self.marking), Overview(self.viewport)
        self.files = Files(self, session, commands, banner, preferences)
        self.transport = Transport(session, commands, banner)
        self.repairs = Repairs(self.timeline, session, commands, banner)
        self.review = Review(session, commands, banner, self.repairs, self.transport)
        self.restore = Restore(session, commands, banner, (self.repairs, self.transport), self.viewport)
        navigation = Navigation(
            session, commands, (self.timeline, self.overview), self.repairs, self.review, self.transport
        )
        self.undoing = Undoing(session, commands, banner)
        self.cues = Cues(session, commands, banner, (self.files, self.transport), navigation.jump_to)
        edits = Edits(self, session, commands, banner, (self.repairs, self.transport))
        self._menus = ContextMenus(
            self.timeline, session, commands, (self.repairs, self.review, self.transport, edits)
        )
        self.import_export = ImportExport(self, session, commands, banner, self.files)
        PictureExport(self.timeline, commands, banner, self.files)
        AudioExport(self, session, commands, banner, (self.files, self.restore))
        Measure(self, session, commands, banner)
        self.presets = Presets(
            self, session, commands, banner, (self.files, self.repairs, self.restore, self.review)
        )
        self.stage = Stage(
            self.timeline,
            session,
            commands,
            banner,
            (self.repairs, self.transport),
            lambda: self.files.suggestion(""),
        )
        self._rehearsal, self._large_dialogs = Rehearsal(session, commands, self.marking), LargeDialogs(self)
        self.stage_panel: StagePanel | None = None
        self._lay_out(navigation)
        self._connect()
        self._restore()

    def _lay_out(self, navigation: Navigation) -> None:
        session, commands = self.session, self.commands
        self.tool_bar = ToolBar(session, commands, self.marking)
        self.view_bar, self.transport_bar = (
            ViewBar(commands, self.timeline),
            TransportBar(commands, self.transport, self.viewport),
        )
        self.repair_panel = RepairPanel(session, commands, self.repairs, self.timeline, self.stage.scoreboard)
        self.restore_panel = RestorePanel(commands, self.restore, self.repairs)
        listed = self.marking, self.repairs, self.review, self.cues, self.undoing
        self.lists = Lists(session, commands, listed, self.viewport, navigation.jump_to)
        self.status_bar = StatusBar(session, self.files, self.transport, self.timeline)
        self.tabs = FileTabs(self.files)
        self._tab_row = holding(column(self.tabs))
        self._centre = column(
            self._tab_row,
            self.banner,
            self.overview,
            self.timeline,
            self.view_bar,
            self.transport_bar,
            spacing=0,
        )
        # From the outside in, as Qt styles a widget and all within it anew for each new parent.
        self._across = QSplitter(self, childrenCollapsible=False)
        self.setCentralWidget(self._across)
        QWidget(self._across).setLayout(self._centre)
        self._side = Side(self._across, self.restore_panel.beside(self.repair_panel), self.lists)
        self._across.addWidget(self._side)
        self._across.setStretchFactor(0, 1)
        self._across.setSizes([_FIRST_SIZE[0] - _SIDE_WIDTH, _SIDE_WIDTH])
        self.addToolBar(self.tool_bar)
        self.setStatusBar(self.status_bar)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setFocusProxy(self.timeline)  # where a field sends the focus when it is done
        self.timeline.setFocus()

    def _connect(self) -> None:
        self.commands.bind(
            quit=self.close,
            batch=lambda: self._batch([]),
            shortcuts=lambda: help_pages.show_shortcuts(self, self.commands),
            patch_from_cursor=lambda: self.repairs.take_patches_from(self.transport.position),
            launcher=self._install_launcher,
            about=lambda: help_pages.show_about(self),
        )
        self.commands["launcher"].setVisible(launcher.IS_SUPPORTED)
        self.commands["present"].toggled.connect(self._present)
        self.marking.repair_wanted.connect(self.repairs.repair_stroke)
        self.marking.reshape_wanted.connect(self.repairs.reshape)
        self.cues.changed.connect(lambda: self.timeline.show_cues(self.cues.listed, self.cues.current))
        self.timeline.cue_dragged.connect(self.cues.move)
        self.restore.changed.connect(lambda: self.timeline.show_previewed(self.restore.previewed))
        self.lists.menu_wanted.connect(self._menus.open_for)
        self.timeline.failed.connect(self.banner.fail)
        self.files.closing.connect(self._stop_reading)
        self.files.work_in_hand = self._work_in_hand
        session = self.session
        for signal in (
            self.files.changed,
            session.settings_changed,
            session.selection_changed,
            self.marking.changed,
        ):
            signal.connect(self._show_state)
        self._show_state()

    def _batch(self, paths: list[Path]) -> None:
        from spectroedit.gui.batch_dialog import BatchDialog

        dialog = BatchDialog(
            self, paths, [file.recording.path for file in self.files.opened], self.restore.noise_print
        )
        dialog.exec()
        dialog.deleteLater()

    def _install_launcher(self) -> None:
        with self.banner.catching():
            self.banner.tell(f"SpectroEdit is in the applications menu: {launcher.install_launcher()}")

    def _restore(self) -> None:
        preferences = self._preferences
        method = preferences.get("settings", {"method": None}).get("method")
        if isinstance(method, str) and method in REPAIR_METHODS:
            values = preferences.restored_options("settings", (*REPAIR_METHODS[method].options, *LOSS_GRID))
            self.session.set_settings(Settings(method=method).with_values(values))
        self.transport_bar.volume.setValue(min(max(preferences.get("volume", 0), -100), 0))
        self.transport.set_roll(preferences.get("roll", DEFAULT_ROLL))
        self.transport.player.device = preferences.get("device", "") or None
        if not self.restoreGeometry(preferences.get_bytes("geometry")):
            room = self.screen().availableSize()
            self.resize(room.boundedTo(QSize(*_FIRST_SIZE)))
            if room.height() < _FIRST_SIZE[1] + _TITLE_BAR:
                self.setWindowState(Qt.WindowState.WindowMaximized)
        self._across.restoreState(preferences.get_bytes("across"))

    def _remember(self) -> None:
        preferences = self._preferences
        preferences.remember("look", asdict(self.viewport.look), omit=("channel",))
        values = {option.name: value for option, value in self.marking.values.items()}
        preferences.remember("tools", {**asdict(self._rehearsal.tools), **values})
        settings = with_meaning(self._rehearsal.settings, self.session.settings)
        values = {option.name: settings[option] for option in (*OPTIONS.values(), *LOSS_GRID)}
        preferences.set("settings", {"method": settings.method, **values})
        preferences.set("volume", self.transport_bar.volume.value())
        preferences.set("roll", self.transport.roll)
        preferences.set("device", self.transport.player.device or "")
        preferences.set_bytes("geometry", self.saveGeometry())
        preferences.set_bytes("across", self._across.saveState())
        preferences.flush()

    def _show_state(self) -> None:
        files = self.files
        name = files.current.path.name.replace("[*]", "[*][*]") if files.current else ""  # Qt's placeholder
        self.setWindowTitle(f"{name}[*] – SpectroEdit" if name else "SpectroEdit[*]")
        self.setWindowModified(files.has_unsaved_work)
        self.banner.set_hint(hint(self.session, files, self.marking.options))

    def _present(self, presenting: bool) -> None:
        if self.stage_panel is None:
            from spectroedit.gui.panels.stage_panel import StagePanel

            self.stage_panel = StagePanel(self.session, self.repairs, self.stage)
            self._centre.addWidget(self.stage_panel, 3)
            self._centre.setStretchFactor(self.timeline, 7)
        everyday = (
            self.menuBar(),
            self.tool_bar,
            self.status_bar,
            self._side,
            self._tab_row,
            self.view_bar,
            self.transport_bar,
        )
        for widget in (*everyday, self.overview):
            widget.setVisible(not presenting)
        self.stage_panel.setVisible(presenting)
        self.timeline.setFont(stage_font(self, AXES) if presenting else self.font())
        self.banner.set_type(stage_font(self) if presenting else self.font())
        self.stage.replay.show_step(None)
        if application := QApplication.instance():
            (application.installEventFilter if presenting else application.removeEventFilter)(
                self._large_dialogs
            )
        full = Qt.WindowState.WindowFullScreen
        self.setWindowState(self.windowState() | full if presenting else self.windowState() & ~full)
        self.timeline.setFocus()

    def _work_in_hand(self) -> str | None:
        return (
            "A repair" if self.repairs.running else "The scan" if self.review.fraction is not None else None
        )

    def _stop_reading(self) -> None:
        self.review.cancel()
        self.restore.stop_previewing()
        self.repairs.forget()
        self.transport.stop()
        stop_workers(self)
        self.timeline.clear()

    def paintEvent(self, event: QPaintEvent) -> None:
        self.painted.emit()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.files.may_close():
            self.commands["present"].setChecked(False)
            self._remember()
            self.transport.player.close()
            self.files.close()
        else:
            event.ignore()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        QTimer.singleShot(0, self, lambda: self._take(paths))  # the program that dragged waits until then

    def _take(self, paths: list[Path]) -> None:
        """Mark files go to the recording in front, which may have been dropped with them."""
        if any(path.is_dir() for path in paths):
            self._batch(paths)
            return
        marks = [path for path in paths if path.suffix.lower() in MARK_SUFFIXES]
        others = [path for path in paths if path not in marks]
        if others and not self.files.open_all(others):
            return
        if marks and (len(others) > 1 or not self.session.is_open):
            self.banner.warn("Marks belong to one recording: bring it to the front, and drop them again.")
            return
        for path in marks:
            self.import_export.import_marks(path)
