"""The queue of commands. One runs at a time, and the document changes only when it has finished."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from spectroedit.document import versions
from spectroedit.document.commands import (
    Add,
    ApplyPreset,
    Command,
    Delete,
    Remake,
    Reopen,
    RepairMarks,
    Revise,
    SetRemovals,
    Switch,
    is_removal,
)
from spectroedit.document.versions import REPAIRED
from spectroedit.engine.driver import Progress
from spectroedit.engine.render import Rendering, render
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.orders import (
    Order,
    Run,
    gaps_summary,
    over_all_removals,
    refused,
    summary,
    with_courses,
)
from spectroedit.gui.messages import Banner
from spectroedit.gui.quantities import clock
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.gui.worker import Report, Worker
from spectroedit.model.chain import Chain, Edit
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings, with_meaning, with_method
from spectroedit.processors import REPAIR_METHODS
from spectroedit.processors.options import PASTE_OFFSET, PATCH_SOURCE

# A preview holds every repair of the run so far, so a long run shows one less often.
_PREVIEW_SECONDS_PER_REPAIR = 0.002


class Repairs(QObject):
    changed = Signal()  # what runs or waits
    progressed = Signal()
    finished = Signal()

    def __init__(self, picture: PictureView, session: Session, commands: Commands, banner: Banner) -> None:
        super().__init__(session)
        self._picture, self._session, self._commands, self._banner = picture, session, commands, banner
        self._waiting: deque[Order] = deque()
        self._worker: Worker | None = None
        self.running: Run | None = None
        self.latest: Run | None = None  # running or not
        commands.bind(
            repair=lambda: self.repair(session.state.marks),
            repair_selected=self._repair_selected,
            redo_repair=self._redo_current,
            repaint=self._repaint_current,
            delete=partial(self._delete_current, "Delete the repair", Delete),
            reopen=partial(self._delete_current, "Reopen the repair", Reopen),
            keep=lambda: self.running.keep.set() if self.running else None,
            cancel=self.cancel,
            real=lambda: session.set_settings(replace(session.settings, simulate_loss=False)),
            simulate=lambda: session.set_settings(replace(session.settings, simulate_loss=True)),
        )
        session.opened.connect(self.forget)
        session.changed.connect(self._follow_document)
        for signal in (self.changed, session.changed, session.selection_changed, session.settings_changed):
            signal.connect(self._update_commands)
        self._update_commands()

    @property
    def orders(self) -> list[Order]:
        return [*([self.running.order] if self.running else []), *self._waiting]

    @property
    def busy_marks(self) -> set[Mark]:
        return {mark for order in self.orders for mark in order.marks}

    def repair(self, marks: Sequence[Mark]) -> None:
        busy = self.busy_marks
        self.enqueue(
            "Repair", RepairMarks(tuple(mark for mark in marks if mark not in busy), self._session.settings)
        )

    def _repair_selected(self) -> None:
        session = self._session
        if session.stretch:
            self.apply("Repair", [session.stretch], session.settings)
        else:
            self.repair(session.selection)

    def repair_stroke(self, mark: Mark) -> None:
        self.enqueue("Repair", RepairMarks((mark,), self._session.settings, joins=self._session.state))

    def repair_proposed(self, marks: Sequence[Mark]) -> None:
        self.apply("Accept", marks, replace(self._session.settings, simulate_loss=False))

    def apply(self, action: str, marks: Sequence[Mark], settings: Settings) -> None:
        """Run other settings than the panel's, on marks that need not be in the document."""
        self.enqueue(action, Add(tuple(marks), settings))

    def remake(self, action: str, edit: Edit, settings: Settings) -> None:
        self.enqueue(action, Remake(edit, edit.mark, settings))

    def reshape(self, edit: Edit, mark: Mark) -> None:
        old, settings = edit.mark, edit.settings
        if (
            settings.method == "paste" and old.start != mark.start and old.end != mark.end
        ):  # its sound moves too
            settings = settings.with_values({PASTE_OFFSET: settings[PASTE_OFFSET] + old.start - mark.start})
        self.enqueue("Reshape the repair", Remake(edit, mark, settings))

    def take_patches_from(self, seconds: float) -> None:
        session = self._session
        session.set_settings(with_method(session.settings, "patch").with_values({PATCH_SOURCE: seconds}))
        self._banner.tell(f"Patches come from {clock(seconds)}. Enter repairs; Ctrl+R redoes a repair.")

    def switch(self, edit: Edit, is_on: bool) -> None:
        self.enqueue(f"Switch {'on' if is_on else 'off'} the repair", Switch(edit, is_on))

    def enqueue(self, action: str, command: Command) -> None:
        self._banner.clear()
        self._waiting.append(Order(action, command))
        self._advance()

    def cancel(self) -> None:
        self._waiting.clear()
        if self.running:
            self._abandon()
            self._banner.tell("Cancelled. The audio is as it was.")

    def _redo_current(self) -> None:
        if edit := self._session.current_edit:
            self.remake("Redo the repair", edit, with_meaning(self._session.settings, edit.settings))

    def _repaint_current(self) -> None:
        """A named method treats the mark, whatever the reader makes of it."""
        if edit := self._session.current_edit:
            self.remake("Repaint", edit, with_method(edit.settings, "janssen-tf"))

    def _delete_current(self, action: str, command: type[Delete]) -> None:
        if edit := self._session.current_edit:
            self.enqueue(action, command(edit))

    def _advance(self) -> None:
        while self._waiting and not self.running:
            order = self._waiting.popleft()
            if command := order.command.updated(self._session.state):
                self._start(replace(order, command=command))
        self.changed.emit()

    def _start(self, order: Order) -> None:
        session, state, command, own = self._session, self._session.state, order.command, set(order.marks)
        others = [mark for mark in state.marks if mark not in own]
        source, base, picture = session.source, session.committed, self._picture
        if isinstance(command, Revise):
            without = (
                replace(edit, enabled=False) if edit is command.target else edit for edit in state.edits
            )
            base = versions.repaired(source, without)
        run = self.running = self.latest = Run(order, state, base)

        def work(report: Report) -> Rendering:
            def watched(old: Sequence[Edit], chain: Chain) -> Rendering:
                restated = over_all_removals(old, chain)

                def watch(progress: Progress) -> bool:
                    report((progress if progress.is_new else None) if order.solves else restated(progress))
                    return run.keep.is_set()

                return render(source, old, chain, watch, waiting=others, ui_is_busy=lambda: picture.is_moving)

            if order.solves:
                order.attempt.check_length(base.audio, order.marks)
                run.began = time.monotonic()
            rendering = command.rendered(source, state.edits, watched, lambda _: report(None))
            if rendering.refusals and not isinstance(command, Add | ApplyPreset):
                raise RepairRefusedError(str(rendering.refusals[0]))
            return rendering

        self._worker = Worker(
            self, work, on_done=self._land, on_error=self._fail, on_reports=self._show_estimates
        )
        if order.solves and not (isinstance(command, Add) and command.joins):
            session.listen_to(REPAIRED)

    def _show_estimates(self, reports: list[Progress | None]) -> None:
        if run := self.running:
            run.log.add(filter(None, reports))
            if run.order.solves and time.monotonic() >= run.next_preview:
                run.next_preview = time.monotonic() + _PREVIEW_SECONDS_PER_REPAIR * len(run.log.curves)
                edits = run.log.edits()
                patches = (patch for edit in edits for patch in edit.patches)
                self._session.set_preview(versions.patched(REPAIRED, run.base, patches), edits)
            self.progressed.emit()

    def _land(self, rendering: Rendering) -> None:
        session, run = self._session, self.running
        assert run is not None
        run.seconds = time.monotonic() - run.began
        rendering = with_courses(run, rendering)
        made = list(rendering.made)
        self.running = self._worker = None
        order, run.is_active = run.order, False
        order.command.commit(session.document, order.step_name, rendering)
        run.result = session.state.edits
        session.set_preview(None)
        if isinstance(order.command, Switch):
            made = [
                edit for edit in rendering.edits if edit.mark in order.marks and edit not in run.before.edits
            ]
        if isinstance(order.command, Reopen):
            session.select(order.marks)
        elif made and not session.selection and not isinstance(order.command, SetRemovals):
            session.select(edit=made[-1], chosen=session.stretch in order.marks)
        if rendering.refusals:
            self._banner.warn(refused(rendering))
        elif order.attempt.settings.simulate_loss and isinstance(order.command, Add):
            self._banner.tell(gaps_summary(run, len(made)))
        elif order.solves:
            self._banner.report(summary(made, run.seconds), made)
        self.finished.emit()
        self._advance()

    def _fail(self, error: Exception) -> None:
        assert self.running is not None
        order = self.running.order
        self._abandon()
        if again := order.attempt.after(error, self._picture.window()):
            self._waiting.appendleft(order.with_attempt(again))
        else:
            self._banner.fail(error)
        self._advance()

    def _abandon(self) -> None:
        if self._worker and self.running:
            self._worker.cancel()
            self.running.is_active = False
        self.running = self._worker = None
        self._session.set_preview(None)
        self.changed.emit()

    def forget(self) -> None:
        self._waiting.clear()
        self.latest = None
        self._abandon()
        self.progressed.emit()

    def _follow_document(self) -> None:
        run, state = self.running, self._session.state
        if run and (state.edits != run.before.edits or run.order.command.updated(state) != run.order.command):
            self._abandon()
            self._banner.warn("The repair was cancelled, as what it worked on has changed.")
            self._advance()

    def _update_commands(self) -> None:
        session, busy, edit = self._session, self.busy_marks, self._session.current_edit
        mends = edit and edit.settings.method in REPAIR_METHODS and not is_removal(edit)
        self._commands["simulate" if session.settings.simulate_loss else "real"].setChecked(True)
        self._commands.enable(
            repair=not busy.issuperset(session.state.marks),
            repair_selected=not busy.issuperset([session.stretch] if session.stretch else session.selection),
            redo_repair=mends,
            repaint=edit and mends and not edit.acts,
            reopen=edit and not is_removal(edit) and not edit.splices,
            keep=self.running and self.running.order.solves,
        )
