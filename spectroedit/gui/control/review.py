"""Scans for damage, and the review of what they propose."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from spectroedit.document import versions
from spectroedit.document.revision import unrepaired
from spectroedit.document.shapes import touches
from spectroedit.document.versions import ORIGINAL, REPAIRED
from spectroedit.engine.driver import repair_marks
from spectroedit.faults.wording import counted
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.jobs import Job, Report
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.methods import METHODS
from spectroedit.model.audio import Audio
from spectroedit.model.findings import DEFAULT_SENSITIVITY, Finding, ScanStep, accepted
from spectroedit.model.history import Edit
from spectroedit.model.marks import Mark


class Review(QObject):
    """Proposals are no part of the document: nothing changes until one is accepted."""

    changed = Signal()  # the list
    moved = Signal()  # the current proposal
    progressed = Signal()

    def __init__(
        self, session: Session, commands: Commands, banner: Banner, repairs: Repairs, transport: Transport
    ) -> None:
        super().__init__(session)
        self._session, self._commands, self._banner = session, commands, banner
        self._repairs, self._transport = repairs, transport
        self._found: list[Finding] = []
        self._accepted: set[Mark] = set()
        self._scan: Job | None = None
        self._trial: Job | None = None
        self.listed: tuple[Finding, ...] = ()
        self.current: Finding | None = None
        self.sensitivity = DEFAULT_SENSITIVITY
        self.fraction: float | None = None  # of a running scan
        commands.bind(
            find=lambda: self._find_damage(None),
            find_selected=lambda: self._find_damage(transport.stretch or session.focus),
            find_similar=self._find_similar,
            next=lambda: self._step(1),
            previous=lambda: self._step(-1),
            audition=self._audition,
            accept=self._accept,
            reject=self._reject,
            accept_all=lambda: self._repair(self.listed),
            cancel=self.cancel,
        )
        repairs.changed.connect(self._relist)
        session.changed.connect(self._relist)
        session.opened.connect(self._forget)
        session.selection_changed.connect(self._update_commands)
        transport.changed.connect(self._update_commands)
        self._update_commands()

    def set_sensitivity(self, sensitivity: float) -> None:
        self.sensitivity = sensitivity
        self._relist()

    def go_to(self, proposal: Finding | None) -> None:
        if proposal != self.current:
            self._end_trial()
            self.current = proposal
            self._update_commands()
            self.moved.emit()

    def cancel(self) -> None:
        if self._scan:
            self._scan.cancel()
            self._end_scan()

    def _find_damage(self, within: Mark | None) -> None:
        def steps(audio: Audio) -> Iterator[ScanStep]:
            from spectroedit.reader.scan import scan

            return scan(audio, within.start, within.end) if within else scan(audio)

        self._begin(steps, self._session.committed.audio)

    def _find_similar(self) -> None:
        session = self._session
        example = (
            session.selection[-1] if session.selection else session.current_edit and session.current_edit.mark
        )

        known = (*session.state.marks, *(edit.mark for edit in session.state.edits if edit.enabled))

        def steps(audio: Audio) -> Iterator[ScanStep]:
            from spectroedit.reader.similar import find_similar

            for step in find_similar(audio, example) if example else ():
                new = (each for each in step.found if not any(touches(mark, each.mark) for mark in known))
                yield replace(step, found=tuple(new))

        # A repaired example is only to be found in the original.
        self._begin(steps, session.committed.audio if session.selection else session.source)

    def _begin(self, steps: Callable[[Audio], Iterator[ScanStep]], audio: Audio) -> None:
        def work(report: Report) -> None:
            for step in steps(audio):
                report(step)

        self._forget()
        self._scan = Job(self, work, on_done=self._finish, on_error=self._fail, on_reports=self._gather)
        self._gather([ScanStep(0.0, ())])

    def _gather(self, steps: list[ScanStep]) -> None:
        self.fraction = steps[-1].fraction
        if found := [proposal for step in steps for proposal in step.found]:
            self._found += found
            self._relist()
        self._update_commands()
        self.progressed.emit()

    def _finish(self, _: None) -> None:
        self._end_scan()
        if self.listed:
            keys = "N goes to the next, H plays before and after, Y accepts, X rejects."
            self._banner.tell(f"Found {counted(len(self.listed), 'fault')}. {keys}")
        else:
            self._banner.tell("Found nothing" + (" at this sensitivity." if self._found else "."))

    def _fail(self, error: Exception) -> None:
        self._end_scan()
        self._banner.fail(error)

    def _end_scan(self) -> None:
        self._scan = self.fraction = None
        self._update_commands()
        self.progressed.emit()

    def _forget(self) -> None:
        self.cancel()
        self._found, self._accepted = [], set()
        self._relist()

    def _relist(self) -> None:
        """An accepted proposal returns to the list if its repair is cancelled or undone."""
        edits = (edit for edit in self._session.state.edits if edit.enabled)
        settled = self._accepted.difference(unrepaired(self._accepted, edits)) if self._accepted else set()
        settled |= self._repairs.busy_marks
        listed = tuple(each for each in accepted(self._found, self.sensitivity) if each.mark not in settled)
        if listed != self.listed:
            self.listed = listed
            self.changed.emit()
            self.go_to(self.current if self.current in listed else None)
        self._update_commands()

    def _neighbour(self, offset: int) -> Finding:
        if self.current is None:
            return self.listed[0 if offset > 0 else -1]
        return self.listed[(self.listed.index(self.current) + offset) % len(self.listed)]

    def _step(self, offset: int) -> None:
        self.go_to(self._neighbour(offset))

    def _leave_current(self) -> Finding:
        proposal, following = self.current, self._neighbour(1)
        assert proposal is not None
        self.go_to(None if following is proposal else following)
        return proposal

    def _accept(self) -> None:
        self._repair((self._leave_current(),))

    def _reject(self) -> None:
        self._found.remove(self._leave_current())
        self._relist()

    def _repair(self, proposals: tuple[Finding, ...]) -> None:
        self._end_trial()
        self._accepted.update(proposal.mark for proposal in proposals)
        self._repairs.repair_proposed([proposal.mark for proposal in proposals])

    def _audition(self) -> None:
        """Play the proposal as it is, and then with a repair that is made only for the hearing."""
        self._end_trial()
        session, proposal, base = self._session, self.current, self._session.committed
        assert proposal is not None
        settings = replace(session.settings, simulate_loss=False)
        if METHODS[settings.method].slow:  # this is to be a quick listen
            settings = replace(settings, method="auto")
        others = session.state.marks

        def play_after(edits: list[Edit], reached_end: bool) -> None:
            if not reached_end:
                self._end_trial()
            else:
                patches = (patch for edit in edits for patch in edit.patches)
                session.set_preview(versions.patched(REPAIRED, base, patches))
                session.listen_to(REPAIRED)
                self._transport.play_around(proposal.mark, afterwards=lambda _: self._end_trial())

        def play_before(edits: list[Edit]) -> None:
            session.listen_to(ORIGINAL)
            self._transport.play_around(proposal.mark, afterwards=partial(play_after, edits))

        def work(report: Report) -> list[Edit]:
            return list(repair_marks(base.audio, [proposal.mark], settings, report, waiting=others).edits)

        self._trial = Job(self, work, on_done=play_before, on_error=self._banner.fail)

    def _end_trial(self) -> None:
        if trial := self._trial:
            self._trial = None
            trial.cancel()
            self._transport.stop()
            self._session.set_preview(None)
            self._session.listen_to(REPAIRED)

    def _update_commands(self) -> None:
        session, current = self._session, self.current
        self._commands.enable(
            find=session.is_open,
            find_selected=session.selection or self._transport.stretch,
            find_similar=session.selection or session.current_edit,
            next=self.listed,
            previous=self.listed,
            audition=current,
            accept=current,
            reject=current,
            accept_all=self.listed,
        )
