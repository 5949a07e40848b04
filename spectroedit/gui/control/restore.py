"""What the Restore panel is set to, its preview, and the order that applies it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from spectroedit.document import versions
from spectroedit.document.commands import SetRemovals, area_of, covers_all, is_removal, removals_in
from spectroedit.document.shapes import bounds
from spectroedit.document.trial import Trial, try_out
from spectroedit.document.versions import REPAIRED
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.messages import Banner
from spectroedit.gui.quantities import length
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.gui.worker import Report, Worker
from spectroedit.model.chain import Edit
from spectroedit.model.marks import Mark, merge_overlapping, parts, whole_recording
from spectroedit.model.options import Option
from spectroedit.model.settings import Settings
from spectroedit.processors import REMOVALS, removal_kind
from spectroedit.processors.options import NOISE_PRINT, NOISE_SAMPLE
from spectroedit.processors.wording import tally

PREVIEW_SECONDS = 4.0
_TAUGHT = [kind for kind, processor in REMOVALS.items() if NOISE_SAMPLE in processor.options]
_SETTLE_MS = 120  # a slider or the view that still moves would start a preview at each pixel


@dataclass(frozen=True)
class Row:
    settings: Settings
    is_on: bool = False


def _fresh_rows(taught: Mapping[Option, Any]) -> dict[str, Row]:
    return {
        kind: Row(Settings(method=processor.name).with_values(taught if kind in _TAUGHT else {}))
        for kind, processor in REMOVALS.items()
    }


class Restore(QObject):
    changed = Signal()
    called_for = Signal()  # the panel should come to the front

    def __init__(
        self,
        session: Session,
        commands: Commands,
        banner: Banner,
        controllers: tuple[Repairs, Transport],
        viewport: Viewport,
    ) -> None:
        super().__init__(session)
        self._session, self._commands, self._banner, self._viewport = session, commands, banner, viewport
        self._repairs, self._transport = controllers
        self.rows = _fresh_rows({})
        self.in_selection = False
        self.noise_print: tuple[float, ...] | None = None  # what was learnt last, for other takes
        self.trial: Trial | None = None
        self.previewed: Mark | None = None  # the stretch of the trial, be it finished or not
        self._asked: object = None  # all that the trial depends on
        self._mirrored: list[Edit] = []
        self._worker: Worker | None = None
        self._soon = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._soon.timeout.connect(self._preview)
        commands.bind(restore=self.called_for.emit, apply_restoration=self._apply)
        commands["preview_restoration"].toggled.connect(self._toggle_preview)
        session.opened.connect(self._reset)
        session.selection_changed.connect(self._follow_selection)
        self._repairs.finished.connect(self._announce)
        for signal in (session.changed, self._repairs.changed, self._transport.changed):
            signal.connect(self._refresh)
        viewport.changed.connect(self._preview_soon)
        self._refresh()

    @property
    def selected(self) -> list[Mark]:
        """Neither an instant nor a removal that covers everything says where to listen."""
        edit, session = self._session.current_edit, self._session
        is_all = edit and covers_all(edit, session.source)
        return [] if is_all or not session.selected_time else list(session.regions)

    @property
    def areas(self) -> tuple[Mark, ...]:
        if not self.in_selection:
            return (whole_recording(self._session.source),)
        return tuple(map(area_of, merge_overlapping(parts(self._session.regions))))

    @property
    def restoration(self) -> SetRemovals:
        return SetRemovals(self.areas, tuple(row.settings for row in self.rows.values() if row.is_on))

    @property
    def is_previewing(self) -> bool:
        return self._commands["preview_restoration"].isChecked()

    @property
    def is_trying(self) -> bool:
        return self._worker is not None

    @property
    def unapplied(self) -> list[str]:
        """The removals that are ticked, and are not yet in the document as they are set."""
        applied = {edit.settings for edit in self._mirrored if edit.enabled}
        return [kind for kind, row in self.rows.items() if row.is_on and row.settings not in applied]

    def for_other_files(self) -> tuple[Settings, ...]:
        """Return the ticked removals. A noise sample names times in this file, so it becomes a print."""
        from spectroedit.processors.noise_sample import noise_print

        return tuple(
            each.with_values({NOISE_SAMPLE: None, NOISE_PRINT: noise_print(self._session.source, times)})
            if (times := each[NOISE_SAMPLE])
            else each
            for each in self.restoration.removals
        )

    def note_on(self, kind: str) -> str:
        """Return what the preview found, or else the applied removal while the row still describes it."""
        row = self.rows[kind]
        if not row.is_on:
            return ""
        if self.trial and kind in self.trial.notes:
            return f"Preview: {self.trial.notes[kind]}"
        return next((edit.note for edit in self._mirrored if edit.settings == row.settings), "")

    def switch(self, kind: str, is_on: bool) -> None:
        self.rows[kind] = replace(self.rows[kind], is_on=is_on)
        self._refresh()

    def set_option(self, kind: str, option: Option, value: Any) -> None:
        self.rows[kind] = Row(self.rows[kind].settings.with_values({option: value}), is_on=True)
        self._refresh()

    def learn_noise(self, from_selection: bool) -> None:
        """Teach the noise removals the selection, or make them forget what they were taught."""
        from spectroedit.processors.noise_sample import noise_print

        with self._banner.catching():
            sample = bounds(self.selected) if from_selection and self.selected else None
            times = (sample.start, sample.end) if sample else None
            self.noise_print = noise_print(self._session.source, times) if times else None
            self._teach({NOISE_SAMPLE: times, NOISE_PRINT: None})
        self._refresh()

    def load_noise(self, path: Path) -> None:
        from spectroedit.formats.noise_file import read_noise_print

        with self._banner.catching():
            self.noise_print = read_noise_print(path)
            self._teach({NOISE_SAMPLE: None, NOISE_PRINT: self.noise_print})
        self._refresh()

    @property
    def taught(self) -> Settings:
        """The settings that show what the noise removals were taught."""
        return max((self.rows[kind] for kind in _TAUGHT), key=lambda row: row.is_on).settings

    def _teach(self, values: Mapping[Option, Any]) -> None:
        for kind in _TAUGHT:
            self.rows[kind] = replace(self.rows[kind], settings=self.rows[kind].settings.with_values(values))
        if any(values.values()) and not any(self.rows[kind].is_on for kind in _TAUGHT):
            self.rows[_TAUGHT[0]] = replace(self.rows[_TAUGHT[0]], is_on=True)

    def set_scope(self, in_selection: bool) -> None:
        self.in_selection = in_selection
        self._refresh()

    def play(self) -> None:
        if self._transport.playing:
            self._transport.stop()
        elif stretch := self.previewed or self._stretch():
            self._transport.play(stretch)

    def stop_previewing(self) -> None:
        self._commands["preview_restoration"].setChecked(False)

    def _apply(self) -> None:
        self.stop_previewing()
        used_up = self._session.selection if self.in_selection else ()
        self._repairs.enqueue("Restore", replace(self.restoration, used_up=used_up))

    def _announce(self) -> None:
        run = self._repairs.latest
        if run and isinstance(run.order.command, SetRemovals):
            made = [edit for edit in removals_in(run.result or (), run.order.command.areas) if edit.enabled]
            if made and self.in_selection:
                self._session.select(edit=made[-1])
            old = {edit.mark for edit in run.before.edits}
            found = [edit for edit in run.result or () if edit.mark not in old and not is_removal(edit)]
            told = [*[tally(found)] * bool(found), *dict.fromkeys(edit.note for edit in made)]
            notes, made = "; ".join(told) or "nothing is removed any more", made + found
            took = length(time.monotonic() - run.began)
            if made and not any(edit.acts for edit in made):
                self._banner.warn(f"Nothing was changed: {notes}.")
            else:
                self._banner.tell(f"Restored in {took}: {notes}. A flips A/B; D plays what was removed.")

    def _reset(self) -> None:
        self.stop_previewing()
        self.rows = _fresh_rows({NOISE_PRINT: self.noise_print})
        self.in_selection, self._mirrored = False, []

    def _follow_selection(self) -> None:
        edit = self._session.current_edit
        if edit and is_removal(edit):
            self.in_selection = not covers_all(edit, self._session.source)
            self.called_for.emit()
        self._refresh()

    def _refresh(self) -> None:
        self._mirror_document()
        session, restoration, edits = self._session, self.restoration, self._session.state.edits
        is_idle = session.is_open and not any(
            isinstance(order.command, SetRemovals) for order in self._repairs.orders
        )
        self._commands.enable(
            restore=session.is_open,
            preview_restoration=is_idle and restoration.areas,
            apply_restoration=is_idle and restoration.chain(session.source, edits) != edits,
        )
        self._preview_soon()
        self.changed.emit()

    def _mirror_document(self) -> None:
        """The rows follow an undo, a switch in the list, or a project that opens."""
        present = removals_in(self._session.state.edits, self.areas)
        before, now = (
            {removal_kind(edit.settings): Row(edit.settings, edit.enabled) for edit in each}
            for each in (self._mirrored, present)
        )
        for kind, row in self.rows.items():
            if before.get(kind) != now.get(kind):
                self.rows[kind] = now.get(kind, replace(row, is_on=False))
        self._mirrored = present

    def _toggle_preview(self, is_on: bool) -> None:
        if is_on:
            self.called_for.emit()
            self._session.listen_to(REPAIRED)
            self._preview()
        else:
            self._end_trial()
        self.changed.emit()

    def _stretch(self) -> Mark | None:
        """Return the start of the selection, or else the middle of the view."""
        if chosen := list(self.areas) if self.in_selection else self.selected:
            whole = bounds(chosen)
            start, end = whole.start, min(whole.end, whole.start + PREVIEW_SECONDS)
        else:
            view = self._viewport.view
            spare = max(view.span - PREVIEW_SECONDS, 0) / 2
            start, end = view.start + spare, view.end - spare
        end = min(end, self._viewport.duration)
        return Mark(start, end) if start < end else None

    def _preview_soon(self) -> None:
        if self.is_previewing:
            self._soon.start()

    def _preview(self) -> None:
        session, restoration = self._session, self.restoration
        # The view follows the playhead, and what is being heard must not move away with it.
        stretch = self.previewed if self._transport.playing and self.previewed else self._stretch()
        if not (self.is_previewing and stretch) or self._repairs.running:
            self._end_trial()
            self.changed.emit()
            return
        source, edits, committed = session.source, session.state.edits, session.committed
        if self._asked == (asked := (restoration, stretch, committed)):
            return
        self._cancel_worker()
        self._asked, self.previewed, earlier = asked, stretch, self.trial

        def work(report: Report) -> Trial:
            return try_out(
                source, edits, restoration.chain(source, edits), stretch, lambda _: report(None), earlier
            )

        def show(trial: Trial) -> None:
            self._worker, self.trial = None, trial
            if committed is session.committed and not self._repairs.running:
                session.set_preview(versions.patched(REPAIRED, committed, trial.patches))
            self.changed.emit()

        self._worker = Worker(self, work, on_done=show, on_error=self._fail)
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        self.stop_previewing()
        self._banner.fail(error)

    def _cancel_worker(self) -> None:
        if self._worker:
            self._worker.cancel()
        self._worker = None

    def _end_trial(self) -> None:
        self._soon.stop()
        self._cancel_worker()
        if self.trial and not self._repairs.running:
            self._session.set_preview(None)
        self.trial = self.previewed = self._asked = None
