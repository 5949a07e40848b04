"""The open files: opening, switching, saving, and never losing work unasked."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from spectroedit import resources
from spectroedit.document.autosave import Recovery, abandoned_work
from spectroedit.document.open_file import OpenFile
from spectroedit.formats.project import PROJECT_SUFFIX, save_project
from spectroedit.formats.recording import AUDIO_SUFFIXES, Recording
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.loading import Loaded, load, load_work
from spectroedit.gui.file_dialogs import name_filter, pick_files, pick_target
from spectroedit.gui.messages import Banner, ask, explain
from spectroedit.gui.preferences import Preferences
from spectroedit.gui.session import Session
from spectroedit.gui.waiting import wait_for
from spectroedit.model.errors import InputError
from spectroedit.model.history import History
from spectroedit.processors.wording import counted
from spectroedit.scratch import PatchStore

MOST_OPEN = 40  # each holds up to five file handles, of which macOS grants 256
_MOST_RECENT = 10
_MOST_NAMED = 4
_AUTOSAVE_CHECK_MS = 2000
_SAVE, _SAVE_ALL, _DISCARD, _DISCARD_ALL = "Save project", "Save all", "Discard", "Discard all"


class Files(QObject):
    changed = Signal()  # which files are open and in front, a name, or whether there is unsaved work
    closing = Signal()  # whatever reads the recording in front must stop now

    def __init__(
        self, window: QWidget, session: Session, commands: Commands, banner: Banner, preferences: Preferences
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._commands = window, session, commands
        self._banner, self._preferences = banner, preferences
        self.opened: list[OpenFile] = []
        self.current: OpenFile | None = None
        self.work_in_hand: Callable[[], str | None] = lambda: None  # names what leaving the file would stop
        self._shelf = PatchStore()
        self._autosave_problem: str | None = None
        commands.bind(
            open=self._choose,
            save=self.save,
            save_as=partial(self.save, choose=True),
            close=lambda: self.close_file(self.current) if self.current else None,
            next_file=partial(self._step, 1),
            previous_file=partial(self._step, -1),
            **{
                f"demo_{name}{'_clean' * clean}": partial(self.open, resources.demo(name, clean=clean))
                for name in ("music", "speech")
                for clean in (False, True)
            },
        )
        commands.submenus["recent"].aboutToShow.connect(self._list_recent)
        session.changed.connect(self.autosave)
        session.settings_changed.connect(self.autosave)
        self.changed.connect(self._update_commands)
        watchdog = QTimer(self, interval=_AUTOSAVE_CHECK_MS)
        watchdog.timeout.connect(self._check_autosaves)
        watchdog.start()
        self._update_commands()

    @property
    def recording(self) -> Recording | None:
        return self.current.recording if self.current else None

    @property
    def project_path(self) -> Path | None:
        return self.current.project_path if self.current else None

    @property
    def has_unsaved_work(self) -> bool:
        return self.current is not None and self.current.has_unsaved_work

    @property
    def is_demo(self) -> bool:
        return self.current is not None and _is_demo(self.current)

    def suggestion(self, ending: str, file: OpenFile | None = None) -> Path:
        """Return a name for a new file beside the recording, or for a demo, in the user's home."""
        file = file or self.current
        path = file.recording.path.absolute() if file else Path.home() / "untitled"
        return (Path.home() if file and _is_demo(file) else path.parent) / (path.stem + ending)

    def open(self, path: Path) -> bool:
        return self.open_all([path])

    def open_all(self, paths: Sequence[Path]) -> bool:
        """Open each in a tab and show the first. One that fails does not stop the rest."""
        files: list[OpenFile] = []
        notices: list[str] = []
        failures: list[str] = []
        for path in (each.absolute() for each in paths):
            file = next((each for each in self.opened if each.stands_for(path)), None)
            if file is None and len(self.opened) >= MOST_OPEN:
                failures.append(f"{MOST_OPEN} files are open, which is the limit; close some, or use Batch.")
                break
            try:
                if file is None and (loaded := load(self._window, path)):
                    file = self._add(loaded)
                    notices += (f"{path.name}: " * (len(paths) > 1) + each for each in loaded.notices)
            except Exception as error:
                failures.append(explain(error))
                continue
            if file is None:  # the user gave up
                break
            files.append(file)
            self._remember(path)
        self._present(files, notices)
        if failures:
            more = len(failures) - _MOST_NAMED
            rest = [f"{counted(more, 'other file')} failed too."] if more > 0 else []
            self._banner.fail(InputError(" ".join([*failures[:_MOST_NAMED], *rest, *notices])))
        return bool(files)

    def show(self, file: OpenFile) -> bool:
        """Bring a file to the front, unless the user would rather let its work finish."""
        if file is not self.current and self._may_interrupt():
            self._bring_forward(file)
        return file is self.current

    def offer_recovery(self) -> bool:
        """Offer the work that an editor left behind, and say whether any was taken."""
        works = abandoned_work()[:MOST_OPEN]
        if not works:
            return False
        listed = (f"{(w.project_path or w.source_path).name} ({w.saved_at:%Y-%m-%d %H:%M})" for w in works)
        question = f"SpectroEdit ended with unsaved work on {', '.join(listed)}."
        recover, discard = ("Recover it", _DISCARD) if len(works) == 1 else ("Recover all", _DISCARD_ALL)
        answer = ask(self._window, question, recover, discard, way_out="Later")
        files: list[OpenFile] = []
        notices: list[str] = []
        for work in sorted(works, key=lambda work: work.source_path) if answer else ():
            if answer == discard:
                work.discard()
                continue
            try:
                if loaded := load_work(self._window, work.project_path, work.load):
                    files.append(self._add(loaded, work))
                    notices += loaded.notices
            except Exception as error:
                notices.append(explain(error))
        self._present(files, notices)
        return bool(files)

    def save(self, *, choose: bool = False) -> bool:
        return self.current is not None and self._save(self.current, choose=choose)

    def autosave(self) -> None:
        if self.current:
            self.current.autosave()
        self.changed.emit()

    def protect(self, path: Path, *, but: OpenFile | None = None) -> None:
        """Raise if writing `path` would replace a recording that is open."""
        for file in self.opened:
            if file is not but and file.recording.source.is_at(path):
                which = "the recording itself" if file is self.current else "open in another tab"
                raise InputError(f"{path.name} is {which}; choose another name.")

    def close_file(self, file: OpenFile) -> None:
        if (file is not self.current or self._may_interrupt()) and self._may_drop([file]):
            self._drop(file)

    def may_close(self) -> bool:
        return self._may_interrupt() and self._may_drop(self.opened)

    def close(self) -> None:
        """Close every file, with no question."""
        self.closing.emit()
        for file in self.opened:
            file.close()
        self.opened, self.current = [], None

    def _choose(self) -> None:
        kinds = name_filter("Recordings and projects", *AUDIO_SUFFIXES, PROJECT_SUFFIX)
        self.open_all(pick_files(self._window, "Open", next(iter(self._recent()), Path.cwd()), kinds))

    def _add(self, loaded: Loaded, recovered: Recovery | None = None) -> OpenFile:
        file = OpenFile(loaded.recording, loaded.history, loaded.cues, loaded.project_path, recovered)
        self.opened.append(file)
        self._shelve(file)
        file.autosave()
        return file

    def _present(self, files: Sequence[OpenFile], notices: Sequence[str]) -> None:
        before = self.current
        is_shown = bool(files) and self.show(files[0])
        if is_shown and before and before not in files and _is_demo(before) and not before.has_unsaved_work:
            self._drop(before)  # it only stood in for a file of the user's
        if notices:
            self._banner.warn(" ".join(notices))
        self.changed.emit()

    def _bring_forward(self, file: OpenFile | None) -> None:
        self.closing.emit()
        left, self.current = self.current, file
        self._session.open(file.document if file else None)
        self._banner.clear()
        if left and left in self.opened:
            self._shelve(left)

    def _shelve(self, file: OpenFile) -> None:
        with self._banner.catching():
            file.shelve(self._shelf)

    def _step(self, offset: int) -> None:
        if self.current:
            self.show(self.opened[(self.opened.index(self.current) + offset) % len(self.opened)])

    def _drop(self, file: OpenFile) -> None:
        place = self.opened.index(file)
        self.opened.remove(file)
        if file is self.current:
            self._bring_forward(self.opened[min(place, len(self.opened) - 1)] if self.opened else None)
        file.close()
        self.changed.emit()

    def _save(self, file: OpenFile, *, choose: bool = False, beside: bool = False) -> bool:
        """With `beside`, a new project goes next to its recording unasked, if that name is free."""
        path, live = file.project_path, file.document.history
        if beside and path is None and not os.path.lexists(free := self.suggestion(PROJECT_SUFFIX, file)):
            path = free
        if choose or path is None:
            suggestion = path or self.suggestion(PROJECT_SUFFIX, file)
            path = pick_target(self._window, "Save the project", suggestion, {"Project": PROJECT_SUFFIX})
        if path is None:
            return False
        # A repair may land while this is written.
        history = History(live.entries, live.position, live.simulated)

        def write(_: object) -> bool:
            save_project(path, file.recording, history)
            return True

        with self._banner.catching():
            if wait_for(self._window, f"Saving {path.name}…", write):
                file.note_saved(path, history)
                self._remember(path)
                self._banner.tell(f"Saved {path.name}.")
                self.changed.emit()
                return True
        return False

    def _may_interrupt(self) -> bool:
        work = self.work_in_hand()
        return not work or bool(
            ask(self._window, f"{work} is still running.", "Stop it", way_out="Let it finish", safe=False)
        )

    def _may_drop(self, files: Sequence[OpenFile]) -> bool:
        unsaved = [file for file in files if file.has_unsaved_work]
        for index, file in enumerate(unsaved):
            if self.current in files and file is not self.current:
                self._bring_forward(file)
            others = unsaved[index + 1 :]
            answers = (_SAVE, _SAVE_ALL, _DISCARD, _DISCARD_ALL) if others else (_SAVE, _DISCARD)
            answer = ask(self._window, _unsaved_question(file, others), *answers)
            if answer == _DISCARD_ALL:
                break
            if answer == _SAVE_ALL:
                return all(self._save(each, beside=True) for each in (file, *others))
            if answer is None or (answer == _SAVE and not self._save(file)):
                return False
        return True

    def _check_autosaves(self) -> None:
        for file in self.opened:
            file.drop_superseded()
        problem = next(filter(None, (file.autosave_problem for file in self.opened)), None)
        if problem and problem != self._autosave_problem:
            self._banner.warn(problem)
        self._autosave_problem = problem

    def _update_commands(self) -> None:
        self._commands.enable(**dict.fromkeys(("save", "save_as", "close"), self.current))
        self._commands.enable(**dict.fromkeys(("next_file", "previous_file"), len(self.opened) > 1))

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


def _unsaved_question(file: OpenFile, others: Sequence[OpenFile]) -> str:
    question = f"The work on {file.path.name} is not saved."
    if file.document.state is file.exported:
        question += " Its audio is exported, but only a project lets you change the repairs later."
    elif file.document.history.redo_action:
        question += " That includes the steps that you undid."
    lines = [
        f"{each.path.name}: {'exported' if each.document.state is each.exported else 'not exported'}"
        for each in others[:_MOST_NAMED]
    ]
    lines += [f"and {counted(len(others) - len(lines), 'more file')}"] * (len(others) > len(lines))
    return "\n".join([question, "", "Also unsaved:", *lines]) if others else question


def _is_demo(file: OpenFile) -> bool:
    return file.recording.path.parent == resources.FOLDER
