"""The open file: opening, saving, autosave, and never losing work unasked."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from spectroedit import resources
from spectroedit.document.autosave import Autosave, Recovery, abandoned_work
from spectroedit.document.document import Document
from spectroedit.formats.project import PROJECT_SUFFIX, save_project
from spectroedit.formats.recording import AUDIO_SUFFIXES, Recording
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.loading import Loaded, load, load_work
from spectroedit.gui.file_dialogs import name_filter, pick_file, pick_target
from spectroedit.gui.messages import Banner, ask
from spectroedit.gui.preferences import Preferences
from spectroedit.gui.session import Session
from spectroedit.gui.waiting import wait_for
from spectroedit.model.history import History, State

_MOST_RECENT = 10
_AUTOSAVE_CHECK_MS = 2000
_SAVE, _DISCARD = "Save project", "Discard"


class Files(QObject):
    changed = Signal()  # the name, or whether there is unsaved work
    closing = Signal()  # whatever reads the recording must stop now

    def __init__(
        self, window: QWidget, session: Session, commands: Commands, banner: Banner, preferences: Preferences
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._commands = window, session, commands
        self._banner, self._preferences = banner, preferences
        self.recording: Recording | None = None
        self.project_path: Path | None = None
        self._autosave: Autosave | None = None
        self._recovered: Recovery | None = None
        self._autosave_problem: str | None = None
        self._saved: State | None = session.state
        self._exported: State | None = None
        commands.bind(
            open=self._choose,
            save=self.save,
            save_as=partial(self.save, choose=True),
            **{
                f"demo_{name}{'_clean' * clean}": partial(self.open, resources.demo(name, clean=clean))
                for name in ("music", "speech")
                for clean in (False, True)
            },
        )
        commands.enable(save=False, save_as=False)
        commands.submenus["recent"].aboutToShow.connect(self._list_recent)
        session.changed.connect(self.autosave)
        watchdog = QTimer(self, interval=_AUTOSAVE_CHECK_MS)
        watchdog.timeout.connect(self._check_autosave)
        watchdog.start()

    @property
    def has_unsaved_work(self) -> bool:
        return self._session.state != self._saved

    @property
    def is_demo(self) -> bool:
        return self.recording is not None and self.recording.path.parent == resources.FOLDER

    def suggestion(self, ending: str) -> Path:
        """Return a name for a new file beside the recording, or for a demo, in the user's home."""
        path = self.recording.path.absolute() if self.recording else Path.home() / "untitled"
        return (Path.home() if self.is_demo else path.parent) / (path.stem + ending)

    def open(self, path: Path) -> bool:
        with self._banner.catching():
            # The new file is opened first, so that one that fails costs nothing.
            if self._take(load(self._window, path.absolute())):
                self._remember(path)
                return True
        return False

    def offer_recovery(self) -> bool:
        """Offer the work that an editor left behind, and say whether any was taken."""
        for work in abandoned_work():
            name = (work.project_path or work.source_path).name
            question = f"SpectroEdit ended with unsaved work on {name} ({work.saved_at:%Y-%m-%d %H:%M})."
            answer = ask(self._window, question, "Recover it", _DISCARD, way_out="Later")
            if answer == _DISCARD:
                work.discard()
            elif answer:
                with self._banner.catching():
                    if self._take(load_work(self._window, work.project_path, work.load), is_saved=False):
                        # It is the only copy until the user saves or discards, so it goes only then.
                        self._recovered = work
                        return True
        return False

    def save(self, *, choose: bool = False) -> bool:
        path, recording, live = self.project_path, self.recording, self._session.document.history
        if choose or path is None:
            suggestion = path or self.suggestion(PROJECT_SUFFIX)
            path = pick_target(self._window, "Save the project", suggestion, {"Project": PROJECT_SUFFIX})
        if path is None or recording is None:
            return False
        history = History(live.entries, live.position)  # a repair may land while this is written

        def write(_: object) -> bool:
            save_project(path, recording, history)
            return True

        with self._banner.catching():
            if wait_for(self._window, f"Saving {path.name}…", write):
                self.project_path = path
                self._count_as_saved(history.state)
                self._remember(path)
                self._banner.tell(f"Saved {path.name}.")
                return True
        return False

    def note_export(self, state: State) -> None:
        self._exported = state

    def may_close(self) -> bool:
        if not self.has_unsaved_work or self.recording is None:
            return True
        question = f"The work on {(self.project_path or self.recording.path).name} is not saved."
        if self._session.state is self._exported:
            question += " The audio is exported, but only a project lets you change the repairs later."
        answer = ask(self._window, question, _SAVE, _DISCARD)
        return answer == _DISCARD or (answer == _SAVE and self.save())

    def close(self) -> None:
        self.closing.emit()
        self._drop_autosave()
        if self.recording:
            self.recording.close()
        self.recording = None

    def _choose(self) -> None:
        kinds = name_filter("Recordings and projects", *AUDIO_SUFFIXES, PROJECT_SUFFIX)
        if path := pick_file(self._window, "Open", next(iter(self._recent()), Path.cwd()), kinds):
            self.open(path)

    def _take(self, loaded: Loaded | None, *, is_saved: bool = True) -> bool:
        if loaded is None:
            return False
        if not self.may_close():
            loaded.recording.close()
            return False
        self.close()
        self.recording, self.project_path = loaded.recording, loaded.project_path
        self._saved = loaded.history.state if is_saved else None
        self._autosave = Autosave(loaded.recording, loaded.project_path)
        self._commands.enable(save=True, save_as=True)
        self._session.open(Document(loaded.recording, loaded.history))
        self._banner.clear()
        if loaded.notices:
            self._banner.warn(" ".join(loaded.notices))
        return True

    def _count_as_saved(self, state: State) -> None:
        self._saved = state
        self._drop_autosave()
        self._autosave = Autosave(self.recording, self.project_path) if self.recording else None
        self.autosave()

    def autosave(self) -> None:
        if self._autosave and self.has_unsaved_work:
            self._autosave.record(self._session.document.history)
        elif self._autosave:
            self._autosave.discard()
        self.changed.emit()

    def _drop_autosave(self) -> None:
        if self._autosave:
            self._autosave.discard()
            self._autosave.close()
        if self._recovered:
            self._recovered.discard()
        self._autosave = self._recovered = None

    def _check_autosave(self) -> None:
        problem = self._autosave.problem if self._autosave else None
        if problem and problem != self._autosave_problem:
            self._banner.warn(problem)
        self._autosave_problem = problem

    def _recent(self) -> list[Path]:
        names: list[object] = self._preferences.get("recent", [])
        return [Path(name) for name in names if isinstance(name, str)]

    def _remember(self, path: Path) -> None:
        if path.parent != resources.FOLDER:
            paths = list(dict.fromkeys([path.absolute(), *self._recent()]))
            self._preferences.set("recent", [str(each) for each in paths[:_MOST_RECENT]])

    def _list_recent(self) -> None:
        menu = self._commands.submenus["recent"]
        menu.clear()
        for path in self._recent():
            menu.addAction(str(path).replace("&", "&&"), partial(self.open, path))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)
