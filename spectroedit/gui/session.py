"""The document in front, with what is selected in it and which version is on show."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import QObject, Signal

from spectroedit.document import versions
from spectroedit.document.commands import area_of
from spectroedit.document.document import Document
from spectroedit.document.shapes import bounds
from spectroedit.document.versions import CORRUPTED, ORIGINAL, REPAIRED, Version
from spectroedit.model.audio import ArrayAudio, Audio, PatchedAudio
from spectroedit.model.chain import Edit, time_map_of, unrepaired
from spectroedit.model.findings import Finding
from spectroedit.model.history import Entry, State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings, simulation_of, with_meaning
from spectroedit.playback.monitors import RemovedAudio
from spectroedit.processors.cell_grid import CellGrid
from spectroedit.processors.options import NOISE_SAMPLE, PATCH_SOURCE

# These two are made on demand. While the marks are heard alone, the picture shows the original.
REMOVED, SOLO = "removed", "solo"


def _removed(source: Audio, repaired: Version) -> Version:
    return Version(REMOVED, RemovedAudio(source, repaired.audio), repaired.changes, is_sparse=True)


class Session(QObject):
    """There is one selection: some marks, a stretch, a repair, a proposal or a cue."""

    opened = Signal()  # another document is in front: a new one, or one that was open already
    changed = Signal()  # the document's state
    selection_changed = Signal()
    chosen = Signal()  # the user has picked marks or a repair, perhaps the same again
    settings_changed = Signal()
    versions_changed = Signal()
    listening_changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.settings = Settings()
        self.listening = REPAIRED
        self.selection: tuple[Mark, ...] = ()
        self.current_edit: Edit | None = None
        self.proposal: Finding | None = None  # under review
        self.cue: Mark | None = None
        self.stretch: Mark | None = None  # of time, in all channels
        self.versions: dict[str, Version] = {}
        self._preview: Version | None = None
        self._previewed: Sequence[Edit] = ()
        self._edits: tuple[Edit, ...] | None = None  # those that `committed` was built from
        self._left_with: WeakKeyDictionary[Document, Settings] = WeakKeyDictionary()
        self._step_settings: WeakKeyDictionary[Entry, tuple[Settings, Settings]] = WeakKeyDictionary()
        self._adopt(None)

    @property
    def source(self) -> Audio:
        return self.document.source

    @property
    def state(self) -> State:
        return self.document.state

    @property
    def loss_grid(self) -> CellGrid | None:
        """The cells that marks knock out, where the loss is simulated."""
        return CellGrid.of(self.source, self.settings) if self.settings.simulate_loss else None

    @property
    def shown(self) -> Version:
        if self.listening == REMOVED:
            return _removed(self.source, self.versions[REPAIRED])
        return self.versions.get(
            ORIGINAL if self.listening == SOLO else self.listening, self.versions[REPAIRED]
        )

    @property
    def regions(self) -> tuple[Mark, ...]:
        """What the commands act on, whichever way it was selected."""
        proposal, edit = self.proposal, self.current_edit
        one = proposal.mark if proposal else self.stretch or self.cue or (edit and area_of(edit.mark))
        return self.selection or ((one,) if one else ())

    @property
    def selected(self) -> Mark | None:
        return bounds(self.regions) if self.regions else None

    @property
    def selected_time(self) -> Mark | None:
        """None also where only an instant is selected."""
        selected = self.selected
        return Mark(selected.start, selected.end) if selected and selected.end > selected.start else None

    @property
    def focus(self) -> Mark | None:
        """The bounds of what is selected, or else of the latest repair or mark."""
        latest = [edit.mark for edit in self.state.edits[-1:]] or self.state.marks[-1:]
        return self.selected or (bounds(latest) if latest else None)

    def open(self, document: Document | None) -> None:
        self._left_with[self.document], self.listening = self.settings, REPAIRED
        self._adopt(document)
        # These say something about another recording: two times in it, and that it counts as clean.
        fresh = replace(self.settings, simulate_loss=False).with_values(
            {PATCH_SOURCE: None, NOISE_SAMPLE: None}
        )
        if simulated := self.document.history.simulated:
            fresh = with_meaning(fresh, simulated)
        self.set_settings(self._left_with.get(self.document, fresh))
        for signal in (self.opened, self.changed, self.selection_changed, self.versions_changed):
            signal.emit()
        self.listening_changed.emit()

    def select(self, marks: Iterable[Mark] = (), edit: Edit | None = None, *, chosen: bool = True) -> None:
        """What is not `chosen` only follows the work: it replaces nothing else, and Space plays as before."""
        present = set(self.state.marks)
        selection = tuple(mark for mark in dict.fromkeys(marks) if mark in present)
        if chosen or not (self.stretch or self.cue or self.proposal):
            self._set_selection(selection, edit)
        if chosen and (selection or edit):
            self.chosen.emit()

    def select_stretch(self, stretch: Mark) -> None:
        self._set_selection(stretch=stretch)
        self.chosen.emit()

    def select_cue(self, cue: Mark) -> None:
        self._set_selection(cue=cue)
        self.chosen.emit()

    def select_proposal(self, proposal: Finding | None) -> None:
        if proposal or self.proposal:
            self._set_selection(proposal=proposal)

    def _set_selection(
        self,
        marks: tuple[Mark, ...] = (),
        edit: Edit | None = None,
        *,
        stretch: Mark | None = None,
        cue: Mark | None = None,
        proposal: Finding | None = None,
    ) -> None:
        new = marks, edit, stretch, cue, proposal
        if new != (self.selection, self.current_edit, self.stretch, self.cue, self.proposal):
            self.selection, self.current_edit, self.stretch, self.cue, self.proposal = new
            self.selection_changed.emit()

    def set_settings(self, settings: Settings) -> None:
        self.document.history.simulated = simulation_of(settings)
        if settings != self.settings:
            self.settings = settings
            self._refresh_versions()
            self.settings_changed.emit()

    def set_state_and_settings(self, action: str, state: State, settings: Settings) -> None:
        """Change both as one step, so that undo brings both back."""
        history, before = self.document.history, self.settings
        latest = history.entries[history.position]
        self.set_settings(settings)
        self.document.set_state(action, state)
        if (step := history.entries[history.position]) is not latest and settings != before:
            self._step_settings[step] = before, settings

    def go_to_step(self, position: int) -> None:
        history = self.document.history
        forward = position > history.position
        crossed = history.entries[min(position, history.position) + 1 : max(position, history.position) + 1]
        changes = [self._step_settings[step] for step in crossed if step in self._step_settings]
        self.document.go_to(position)
        if changes:
            self.set_settings(changes[-1][1] if forward else changes[0][0])

    def listen_to(self, name: str) -> None:
        self.listening = name if name in (*self.versions, REMOVED, SOLO) else REPAIRED
        self.listening_changed.emit()

    def set_preview(self, preview: Version | None, edits: Sequence[Edit] = ()) -> None:
        """Show and play something else as the repaired version, without changing the document.

        Lost cells stay holes in it, but for those of the `edits` that it holds.
        """
        if preview is not self._preview:
            self._preview, self._previewed = preview, edits
            self.versions = {**self.versions, REPAIRED: self._repaired()}
            self.versions_changed.emit()

    def to_export(self, document: Document) -> PatchedAudio:
        """Return B of any open document, without a preview."""
        settings = self.settings if document is self.document else self._left_with.get(document, Settings())
        source, state = document.source, document.state
        holes = state.marks if settings.simulate_loss else ()
        version = versions.holed(versions.repaired(source, state.edits), holes, CellGrid.of(source, settings))
        return PatchedAudio(source, versions.as_patches(version))

    def _repaired(self) -> Version:
        version, marks, grid = self._preview or self.committed, self.state.marks, self.loss_grid
        if grid is None:
            return version
        return versions.holed(version, unrepaired(marks, self._previewed) if self._preview else marks, grid)

    def _adopt(self, document: Document | None) -> None:
        self.is_open = document is not None
        document = document or Document(ArrayAudio(np.zeros(8_000), 8_000))  # spares every reader a check
        self.document, document.on_change = document, self._follow_document
        self.selection, self.current_edit, self._preview, self._edits = (), None, None, None
        self.proposal = self.cue = self.stretch = None
        self.versions = {ORIGINAL: Version(ORIGINAL, document.source)}
        self.committed = self.versions[ORIGINAL]  # the repaired version, without any preview
        self._build_versions()

    def _follow_document(self) -> None:
        self._refresh_versions()
        self.changed.emit()
        edit = self.current_edit if self.current_edit in self.state.edits else None
        self.select(self.selection, edit, chosen=False)

    def _refresh_versions(self) -> None:
        self._build_versions()
        self.versions_changed.emit()
        if self.listening == CORRUPTED and CORRUPTED not in self.versions:
            self.listen_to(REPAIRED)

    def _build_versions(self) -> None:
        state = self.state
        if state.edits is not self._edits:
            self._edits, self.committed = state.edits, versions.repaired(self.source, state.edits)
            self.time_map = time_map_of(self.source, state.edits)
            self._preview = None  # it lay over other repairs, and may lack a gap that is no longer waiting
        self.versions = {ORIGINAL: self.versions[ORIGINAL], REPAIRED: self._repaired()}
        if grid := self.loss_grid:
            self.versions[CORRUPTED] = versions.corrupted(self.source, state.edits, state.marks, grid)
