"""Opens a recording or a project, and asks where a project's recording has gone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from spectroedit.formats.cues import read_cues
from spectroedit.formats.project import (
    Project,
    SourceChangedError,
    SourceMissingError,
    is_project,
    load_project,
    open_source,
)
from spectroedit.formats.recording import Recording, find_non_finite, open_recording
from spectroedit.gui.file_dialogs import AUDIO_FILTER, pick_file
from spectroedit.gui.messages import ask
from spectroedit.gui.waiting import wait_for
from spectroedit.gui.worker import Report
from spectroedit.model.errors import InputError
from spectroedit.model.history import Entry, History, State
from spectroedit.model.marks import Mark
from spectroedit.processors.wording import counted

_LOCATE, _ANYWAY = "Find the recording…", "Open it anyway"


@dataclass(frozen=True)
class Loaded:
    recording: Recording
    history: History
    project_path: Path | None
    notices: tuple[str, ...]
    cues: list[Mark]


def _loaded(recording: Recording, history: History, project: Path | None, *notices: str) -> Loaded:
    try:
        return Loaded(recording, history, project, (*recording.notices, *notices), read_cues(recording))
    except InputError as error:
        notice = f"{error} An export keeps them only if you add none of your own."
        return Loaded(recording, history, project, (*recording.notices, *notices, notice), [])


def load(window: QWidget, path: Path) -> Loaded | None:
    """Return None if the user gave up."""
    if is_project(path):
        return load_work(window, path, partial(load_project, path))
    return wait_for(window, f"Opening {path.name}…", partial(_open_audio, path))


def load_work(window: QWidget, path: Path | None, read: Callable[[], Project]) -> Loaded | None:
    project = wait_for(window, "Reading the project…", lambda _: read())
    if project is None:
        return None
    audio_path: Path | None = None
    accept_changed = False

    def open_it(report: Report) -> Recording:
        return open_source(project, audio_path=audio_path, progress=report, accept_changed=accept_changed)

    while True:
        try:
            recording = wait_for(window, f"Opening {project.source.path.name}…", open_it)
        except (SourceMissingError, SourceChangedError) as error:
            may_insist = isinstance(error, SourceChangedError) and not accept_changed
            answer = ask(window, str(error), _LOCATE, *([_ANYWAY] if may_insist else []))
            accept_changed = answer == _ANYWAY
            if answer == _LOCATE:
                audio_path = pick_file(window, "Find the project's recording", path or Path(), AUDIO_FILTER)
            if answer is None or (answer == _LOCATE and audio_path is None):
                return None
        else:
            return _loaded(recording, project.history, path) if recording else None


def _open_audio(path: Path, report: Report) -> Loaded:
    recording = open_recording(path, progress=report)
    try:
        marks = tuple(find_non_finite(recording, progress=report))
    except BaseException:
        recording.close()
        raise
    notice = f"Samples that are not numbers were found, and got {counted(len(marks), 'mark')}."
    return _loaded(recording, History([Entry("Open", State(marks))]), None, *[notice] * bool(marks))
