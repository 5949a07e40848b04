"""The queue of repairs. One runs at a time, and the document changes only when it has finished."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from spectroedit.document import versions
from spectroedit.document.restoration import Restoration, is_removal
from spectroedit.document.revision import Wanted, beneath, revise, rework
from spectroedit.document.versions import REPAIRED
from spectroedit.engine.driver import Progress, Result, repair_marks
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.orders import Order, Run, gaps_summary, refused, summary
from spectroedit.gui.control.slow_methods import Attempt
from spectroedit.gui.jobs import Job, Report
from spectroedit.gui.messages import Banner
from spectroedit.gui.quantities import clock
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.methods import PASTE_OFFSET, REPAIR_METHODS
from spectroedit.model.history import Edit
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings, with_meaning, with_method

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
        self._job: Job | None = None
        self.running: Run | None = None
        self.latest: Run | None = None  # running or not
        commands.bind(
            repair=lambda: self.repair(session.state.marks),
            repair_selected=lambda: self.repair(session.selection),
            redo_repair=self._redo_current,
            repaint=self._repaint_current,
            delete=self._delete_current,
            reopen=lambda: self._delete_current(reopens=True),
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
        self._enqueue(Order("Repair", tuple(mark for mark in marks if mark not in busy), self._attempt()))

    def repair_stroke(self, mark: Mark) -> None:
        self._enqueue(Order("Repair", (mark,), self._attempt(), joins=self._session.state))

    def repair_proposed(self, marks: Sequence[Mark]) -> None:
        attempt = Attempt(replace(self._session.settings, simulate_loss=False))
        self._enqueue(Order("Accept", tuple(marks), attempt, proposed=True))

    def apply(self, action: str, marks: Sequence[Mark], settings: Settings) -> None:
        """Run other settings than the panel's, on marks that need not be in the document."""
        self._enqueue(Order(action, tuple(marks), Attempt(settings), proposed=True))

    def remake(self, action: str, edit: Edit, settings: Settings) -> None:
        self._enqueue(Order(action, (edit.mark,), Attempt(settings), target=edit))

    def reshape(self, edit: Edit, mark: Mark) -> None:
        old, settings = edit.mark, edit.settings
        if settings[PASTE_OFFSET] and old.start != mark.start and old.end != mark.end:  # its sound moves too
            settings = settings.with_values({PASTE_OFFSET: settings[PASTE_OFFSET] + old.start - mark.start})
        self._enqueue(Order("Reshape the repair", (old,), Attempt(settings), target=edit, reshaped=mark))

    def restore(self, restoration: Restoration, marks: Sequence[Mark]) -> None:
        self._enqueue(Order("Restore", tuple(marks), self._attempt(), restoration=restoration))

    def take_patches_from(self, seconds: float) -> None:
        session = self._session
        session.set_settings(replace(with_method(session.settings, "patch"), patch_source=seconds))
        self._banner.tell(f"Patches come from {clock(seconds)}. Enter repairs; Ctrl+R redoes a repair.")

    def switch(self, edit: Edit, is_on: bool) -> None:
        action = f"Switch {'on' if is_on else 'off'} the repair"
        self._enqueue(Order(action, (edit.mark,), self._attempt(), target=edit, switch=is_on))

    def cancel(self) -> None:
        self._waiting.clear()
        if self.running:
            self._abandon()
            self._banner.tell("Cancelled. The audio is as it was.")

    def _attempt(self) -> Attempt:
        return Attempt(self._session.settings)

    def _redo_current(self) -> None:
        if edit := self._session.current_edit:
            settings = with_meaning(self._session.settings, edit.settings)
            self.remake("Redo the repair", edit, settings)

    def _repaint_current(self) -> None:
        """A named method does as it is told, whatever the reader makes of the mark."""
        if edit := self._session.current_edit:
            attempt = Attempt(with_method(edit.settings, "janssen-tf"))
            self._enqueue(Order("Repaint", (edit.mark,), attempt, target=edit))

    def _delete_current(self, *, reopens: bool = False) -> None:
        if edit := self._session.current_edit:
            action = "Reopen the repair" if reopens else "Delete the repair"
            self._enqueue(
                Order(action, (edit.mark,), self._attempt(), target=edit, deletes=True, reopens=reopens)
            )

    def _enqueue(self, order: Order) -> None:
        self._banner.clear()
        self._waiting.append(order)
        self._advance()

    def _advance(self) -> None:
        while self._waiting and not self.running:
            if order := self._as_it_applies(self._waiting.popleft()):
                self._start(order)
        self.changed.emit()

    def _as_it_applies(self, order: Order) -> Order | None:
        """The document may have changed while the order waited."""
        state = self._session.state
        if order.restoration:
            return order
        if order.target:
            successors = (edit for edit in state.edits if edit.mark == order.marks[0])
            target = order.target if order.target in state.edits else next(successors, None)
            return replace(order, target=target) if target else None
        present = set(order.marks if order.proposed else state.marks)
        marks = tuple(mark for mark in order.marks if mark in present)
        return replace(order, marks=marks) if marks else None

    def _start(self, order: Order) -> None:
        session, state, own = self._session, self._session.state, set(order.marks)
        others = [mark for mark in state.marks if mark not in own]
        source, base = session.source, session.committed
        if order.target:
            without = (replace(edit, enabled=False) if edit is order.target else edit for edit in state.edits)
            base = versions.repaired(source, without)
        run = self.running = self.latest = Run(order, state, base)

        def work(report: Report) -> tuple[Result, list[Edit]]:
            def on_step(progress: Progress) -> bool:
                is_own = order.solves and order.revised in (None, progress.edit.mark)
                report(progress if is_own or not order.solves else None)
                return is_own and run.keep.is_set()

            settings = order.attempt.settings
            if order.solves:
                order.attempt.check_length(base.audio, order.marks)
                run.began = time.monotonic()
            if order.target and order.reshaped:
                wanted = {order.target: Wanted(order.reshaped, settings)}
                return Result(()), rework(source, state.edits, wanted, [], on_step, others)
            if order.target:
                change = settings if order.solves else order.switch
                return Result(()), revise(source, state.edits, order.target, change, on_step, others)
            if order.restoration:
                return Result(()), order.restoration.applied(source, state.edits, on_step, others)
            result = repair_marks(
                beneath(source, state.edits, settings),
                order.marks,
                settings,
                on_step,
                waiting=others,
                make_way=lambda: self._picture.is_moving,
            )
            return result, rework(source, state.edits, {}, result.edits, lambda _: report(None), others)

        self._job = Job(self, work, on_done=self._land, on_error=self._fail, on_reports=self._show_estimates)
        if order.solves and not order.joins:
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

    def _land(self, outcome: tuple[Result, list[Edit]]) -> None:
        session, run, result, edits = self._session, self.running, outcome[0], tuple(outcome[1])
        assert run is not None
        self.running = self._job = None
        order, run.is_active = run.order, False
        if order.target:
            marks = tuple(dict.fromkeys(session.state.marks + order.marks * order.reopens))
            session.document.set_state(order.step_name, replace(session.state, marks=marks, edits=edits))
            made = [edit for edit in edits if edit.mark == order.revised and edit not in run.before.edits]
        elif (made := list(result.edits)) or order.restoration:
            session.document.finish_repair(
                order.step_name, order.marks, made or edits, joins=order.joins, stack=edits
            )
        run.result = session.state.edits
        session.set_preview(None)
        if order.reopens:
            session.select(order.marks)
        elif made and not session.selection:
            session.select(edit=made[0 if order.target else -1], chosen=False)
        if result.refusals:
            self._banner.warn(refused(result))
        elif order.solves and order.attempt.settings.simulate_loss and not order.target:
            self._banner.tell(gaps_summary(run, len(made)))
        elif order.solves:
            self._banner.tell(summary(made, time.monotonic() - run.began))
        self.finished.emit()
        self._advance()

    def _fail(self, error: Exception) -> None:
        assert self.running is not None
        order = self.running.order
        self._abandon()
        if attempt := order.attempt.after(error, self._picture.window()):
            self._waiting.appendleft(replace(order, attempt=attempt))
        else:
            self._banner.fail(error)
        self._advance()

    def _abandon(self) -> None:
        if self._job and self.running:
            self._job.cancel()
            self.running.is_active = False
        self.running = self._job = None
        self._session.set_preview(None)
        self.changed.emit()

    def forget(self) -> None:
        self._waiting.clear()
        self.latest = None
        self._abandon()
        self.progressed.emit()

    def _follow_document(self) -> None:
        run, state = self.running, self._session.state
        if run and (state.edits != run.before.edits or self._as_it_applies(run.order) != run.order):
            self._abandon()
            self._banner.warn("The repair was cancelled, as what it worked on has changed.")
            self._advance()

    def _update_commands(self) -> None:
        session, busy, edit = self._session, self.busy_marks, self._session.current_edit
        mends = edit and edit.settings.method in REPAIR_METHODS and not is_removal(edit)
        self._commands["simulate" if session.settings.simulate_loss else "real"].setChecked(True)
        self._commands.enable(
            repair=not busy.issuperset(session.state.marks),
            repair_selected=not busy.issuperset(session.selection),
            redo_repair=mends,
            repaint=edit and mends and not edit.patches,
            reopen=edit and not is_removal(edit),
            keep=self.running and self.running.order.solves,
        )
