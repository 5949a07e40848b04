"""A document with the files that it came from, and with what keeps its unsaved work safe."""

from collections.abc import Iterable
from pathlib import Path

from spectroedit.document.autosave import Autosave, Recovery
from spectroedit.document.document import Document
from spectroedit.formats.project.writing import patches_of
from spectroedit.formats.recording import Recording
from spectroedit.model.delivery import Delivery
from spectroedit.model.history import History, State
from spectroedit.model.marks import Mark
from spectroedit.scratch import PatchStore


class OpenFile:
    def __init__(
        self,
        recording: Recording,
        history: History,
        cues: Iterable[Mark] = (),
        project_path: Path | None = None,
        recovered: Recovery | None = None,
    ) -> None:
        self.recording, self.project_path = recording, project_path
        self.document = Document(recording, history)
        self._own_cues = tuple(cues)
        self.delivery = Delivery()  # as last exported, or as a preset has it
        self.suffix: str | None = None  # likewise; None follows the source
        self.exported: State | None = None
        self._recovered = recovered
        self._autosave = Autosave(recording, project_path)
        self._saved_steps = frozenset(() if recovered else history.entries)
        self._saved_state, self._saved_simulation = history.state, history.simulated

    @property
    def path(self) -> Path:
        return self.project_path or self.recording.path

    @property
    def cues(self) -> tuple[Mark, ...]:
        edited = self.document.state.cues
        return self._own_cues if edited is None else edited

    @property
    def has_unsaved_work(self) -> bool:
        """Steps that were undone count too, since only the history still holds them."""
        history = self.document.history
        return (
            not self._saved_steps.issuperset(history.entries)
            or history.state is not self._saved_state
            or (bool(history.state.marks) and history.simulated != self._saved_simulation)
        )

    @property
    def autosave_problem(self) -> str | None:
        return self._autosave.problem

    @property
    def is_autosaved(self) -> bool:
        return self._autosave.is_written

    def stands_for(self, path: Path) -> bool:
        """Whether opening `path` would only give this file a second time."""
        if self.project_path:
            return self.project_path == path
        return self.recording.source.is_at(path) and not self.recording.source.was_touched()

    def autosave(self) -> None:
        if self.has_unsaved_work:
            self._autosave.record(self.document.history)
        else:
            self._autosave.discard()

    def drop_superseded(self) -> None:
        """Recovered work is the only copy until this editor's own autosave holds it."""
        if self._recovered and self.is_autosaved:
            self._recovered.discard()
            self._recovered = None

    def note_saved(self, path: Path, history: History) -> None:
        self._drop_autosave()
        self.project_path, self._saved_steps = path, frozenset(history.entries)
        self._saved_state, self._saved_simulation = history.state, history.simulated
        self._autosave = Autosave(self.recording, path)
        self.autosave()

    def shelve(self, store: PatchStore) -> None:
        """Move the repairs' samples out of memory, while another file is worked on."""
        for patch in patches_of(self.document.remembered):
            store.take_in(patch)

    def close(self) -> None:
        self._drop_autosave()
        self.recording.close()

    def _drop_autosave(self) -> None:
        self._autosave.discard()
        self._autosave.close()
        if self._recovered:
            self._recovered.discard()
        self._recovered = None
