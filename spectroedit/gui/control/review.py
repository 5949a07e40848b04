"""Scans for damage, and the review of what they propose."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from spectroedit.document.shapes import touches
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.audition import Audition
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.messages import Banner
from spectroedit.gui.quantities import clock
from spectroedit.gui.session import Session
from spectroedit.gui.worker import Report, Worker
from spectroedit.model.audio import Audio
from spectroedit.model.findings import DEFAULT_SENSITIVITY, Finding, ScanStep, accepted
from spectroedit.model.marks import Mark, whole_recording
from spectroedit.model.phases import Phase
from spectroedit.model.strokes import shared_seconds
from spectroedit.processors.wording import counted


class Review(QObject):
    """Proposals wait in the document, apart from its marks: no repair sees one until it is accepted."""

    changed = Signal()  # the list
    moved = Signal()  # the current proposal
    progressed = Signal()

    def __init__(
        self, session: Session, commands: Commands, banner: Banner, repairs: Repairs, transport: Transport
    ) -> None:
        super().__init__(session)
        self._session, self._commands, self._banner = session, commands, banner
        self._repairs, self._transport = repairs, transport
        self._audition = Audition(session, banner, transport)
        self._scan: Worker | None = None
        self._scan_name = ""
        self._fresh: list[Finding] = []  # from the running scan, and not yet in the document
        self._scanned: Mark | None = None  # the time in which they take the place of the document's
        self._shown: Finding | None = None
        self._place = -1.0  # the time at which the review stands
        self.listed: tuple[Finding, ...] = ()
        self.sensitivity = DEFAULT_SENSITIVITY
        self.fraction: float | None = None  # of a running scan
        commands.bind(
            find=lambda: self._find_damage(None),
            find_selected=lambda: self._find_damage(session.selected),
            find_in_dialogue=lambda: self._find_damage(None, dialogue=True),
            find_similar=self._find_similar,
            next=lambda: self._step(1),
            previous=lambda: self._step(-1),
            audition=self._hear,
            accept=self._accept,
            reject=self._reject,
            delete=lambda: self._reject() if self.current else None,
            accept_all=lambda: self._repair(self.listed),
            cancel=self.cancel,
        )
        repairs.changed.connect(self._relist)
        session.changed.connect(self._relist)
        session.opened.connect(self._start_over)
        session.selection_changed.connect(self._follow_selection)
        self._update_commands()

    @property
    def current(self) -> Finding | None:
        return self._session.proposal

    def set_sensitivity(self, sensitivity: float) -> None:
        self.sensitivity = sensitivity
        self._relist()

    def go_to(self, proposal: Finding | None) -> None:
        self._session.select_proposal(proposal)

    def _follow_selection(self) -> None:
        self._update_commands()
        if (proposal := self.current) != self._shown:
            self._shown = proposal
            self._audition.end()
            if proposal:
                self._place = proposal.mark.start
                self._transport.follow_selection()
            self.moved.emit()

    def cancel(self) -> None:
        if self._scan:
            self._scan.cancel()
            self._store()
            self._end_scan()

    def _find_damage(self, within: Mark | None, *, dialogue: bool = False) -> None:
        def steps(audio: Audio) -> Iterator[ScanStep]:
            from spectroedit.reader.scan import scan

            return scan(audio, within.start, within.end) if within else scan(audio, dialogue=dialogue)

        audio = self._session.committed.audio
        self._begin("Find damage", steps, audio, within or whole_recording(audio))

    def _find_similar(self) -> None:
        session = self._session
        self.cancel()
        example, state = (
            session.current_edit.mark if session.current_edit else session.regions[-1],
            session.state,
        )
        repaired = (edit.mark for edit in state.edits if edit.enabled and edit.phase is Phase.SPOT)
        known = (example, *state.marks, *repaired, *(each.mark for each in self.listed))

        def steps(audio: Audio) -> Iterator[ScanStep]:
            from spectroedit.reader.similar import find_similar

            for step in find_similar(audio, example):
                new = (each for each in step.found if not any(touches(mark, each.mark) for mark in known))
                yield replace(step, found=tuple(new))

        # A repaired example is only to be found in the original.
        self._begin(
            "Find similar", steps, session.source if session.current_edit else session.committed.audio
        )

    def _begin(
        self,
        name: str,
        steps: Callable[[Audio], Iterator[ScanStep]],
        audio: Audio,
        scanned: Mark | None = None,
    ) -> None:
        def work(report: Report) -> None:
            for step in steps(audio):
                report(step)

        self.cancel()
        self._scan_name, self._scanned, self._place = name, scanned, -1.0
        self._relist()
        self._scan = Worker(self, work, on_done=self._finish, on_error=self._fail, on_reports=self._gather)
        self._gather([ScanStep(0.0, ())])

    def _gather(self, steps: list[ScanStep]) -> None:
        self.fraction = steps[-1].fraction
        if found := [replace(proposal, readings=()) for step in steps for proposal in step.found]:
            self._fresh += found
            self._relist()
        self._update_commands()
        self.progressed.emit()

    def _finish(self, _: None) -> None:
        self._store(even_nothing=True)
        self._end_scan()
        if self.listed:
            keys = "N goes to the next, H plays before and after, Y accepts, X rejects."
            self._banner.tell(f"Found {counted(len(self.listed), 'fault')}. {keys}")
        else:
            self._banner.tell(
                "Found nothing" + (" at this sensitivity." if self._session.state.found else ".")
            )

    def _fail(self, error: Exception) -> None:
        self._store()
        self._end_scan()
        self._banner.fail(error)

    def _end_scan(self) -> None:
        self._scan = self.fraction = self._scanned = None
        self._relist()
        self.progressed.emit()

    def _start_over(self) -> None:
        self._place = -1.0
        self.moved.emit()

    def _proposals(self) -> tuple[Finding, ...]:
        scanned, earlier = self._scanned, self._session.state.found
        kept = (each for each in earlier if not (scanned and shared_seconds(scanned, each.mark) > 0))
        return tuple(sorted((*kept, *self._fresh), key=lambda each: each.mark.start))

    def _store(self, *, even_nothing: bool = False) -> None:
        """Put what the scan has found so far into the document, as a step that can be undone."""
        if self._fresh or even_nothing:
            state = replace(self._session.state, found=self._proposals())
            self._fresh, self._scanned = [], None
            self._session.document.set_state(self._scan_name, state)

    def _relist(self) -> None:
        busy = self._repairs.busy_marks
        listed = tuple(
            each for each in accepted(self._proposals(), self.sensitivity) if each.mark not in busy
        )
        if listed != self.listed:
            self.listed = listed
            self.changed.emit()
            self.go_to(self.current if self.current in listed else None)
        self._update_commands()

    def _neighbour(self, offset: int) -> Finding:
        listed = self.listed
        if self.current is None:
            index = bisect_left(listed, self._place, key=lambda each: each.mark.start) + min(offset, 0)
        else:
            index = listed.index(self.current) + offset
        return listed[index % len(listed)]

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
        self._store()
        proposal, state = self._leave_current(), self._session.state
        others = tuple(each for each in state.found if each != proposal)
        self._banner.clear()
        self._session.document.set_state(
            f"Reject at {clock(proposal.mark.start)}", replace(state, found=others)
        )

    def _repair(self, proposals: tuple[Finding, ...]) -> None:
        self._audition.end()
        self._store()
        self._repairs.repair_proposed([proposal.mark for proposal in proposals])

    def _hear(self) -> None:
        assert self.current is not None
        self.moved.emit()  # which brings it back into view
        self._audition.begin(self.current.mark)

    def _update_commands(self) -> None:
        session, current = self._session, self.current
        self._commands.enable(
            find=session.is_open,
            find_selected=session.selected_time,
            find_in_dialogue=session.is_open,
            find_similar=session.regions,
            next=self.listed,
            previous=self.listed,
            audition=current,
            accept=current,
            reject=current,
            accept_all=self.listed,
            play_around=session.focus,
        )
