"""A repair that waits in the queue, one that has started, and what is said when it ends."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from operator import is_

from spectroedit.document import versions
from spectroedit.document.commands import Add, Command, Remake, is_removal
from spectroedit.document.run_log import RunLog, keeps_course
from spectroedit.document.scores import Scores
from spectroedit.document.versions import Version
from spectroedit.engine.driver import Progress
from spectroedit.engine.render import Rendering
from spectroedit.gui.control.slow_methods import Attempt
from spectroedit.gui.quantities import clock, length
from spectroedit.model.audio import Audio
from spectroedit.model.chain import Chain, Edit, Verdict
from spectroedit.model.history import State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors import find_processor
from spectroedit.processors.wording import counted, tally


@dataclass(frozen=True)
class Order:
    action: str
    command: Command
    may_take_long: bool = False  # the user has agreed to wait

    @property
    def marks(self) -> tuple[Mark, ...]:
        return self.command.marks

    @property
    def step_name(self) -> str:
        """For the history."""
        if len(self.marks) == 1:
            return f"{self.action} at {clock(self.marks[0].start)}"
        return f"{self.action}: {counted(len(self.marks), 'mark')}" if self.marks else self.action

    @property
    def solves(self) -> bool:
        """Whether its iterates are shown, so that it can be stopped early and replayed."""
        return isinstance(self.command, Add | Remake)

    @property
    def attempt(self) -> Attempt:
        """Only a command that solves has settings."""
        settings = self.command.settings if isinstance(self.command, Add | Remake) else Settings()
        return Attempt(settings, self.may_take_long)

    def with_attempt(self, attempt: Attempt) -> "Order":
        assert isinstance(self.command, Add | Remake)
        return Order(self.action, replace(self.command, settings=attempt.settings), attempt.may_take_long)


@dataclass
class Run:
    order: Order
    before: State
    base: Version  # what the estimates are laid over
    log: RunLog = field(default_factory=RunLog)
    began: float = field(default_factory=time.monotonic)
    keep: threading.Event = field(default_factory=threading.Event)
    next_preview: float = 0.0
    is_active: bool = True
    seconds: float = 0.0  # that it took, once it has finished
    result: tuple[Edit, ...] | None = None  # all the document's edits, once it has finished


def with_courses(run: Run, rendering: Rendering) -> Rendering:
    if not (run.order.solves and keeps_course(run.order.attempt.settings)):
        return rendering
    kept = run.log.with_courses(rendering.made, run.seconds)
    made = {kept.get(edit, edit): facts for edit, facts in rendering.made.items()}
    return replace(rendering, edits=tuple(kept.get(edit, edit) for edit in rendering.edits), made=made)


def earlier_run(source: Audio, state: State) -> Run | None:
    """Return a run of the edits that kept their course, as after opening a project."""
    edits = [edit for edit in state.edits if edit.course and edit.enabled]
    if not edits:
        return None
    order = Order("Replay", Add(tuple(edit.mark for edit in edits), edits[-1].settings))
    base = versions.repaired(source, (edit for edit in state.edits if edit not in edits))
    seconds = sum({edit.course.seconds for edit in edits if edit.course})
    return Run(order, state, base, RunLog.of(edits), is_active=False, seconds=seconds, result=state.edits)


def outcome_caption(run: Run, scores: Scores | None) -> str:
    """Sum a finished run up."""
    title, took = find_processor(run.order.attempt.settings.method).title, length(run.seconds)
    if scores:
        return f"{title} took the clip's SNR from {scores.lost:.1f} to {scores.filled:.1f} dB, in {took}."
    notes = "; ".join(dict.fromkeys(edit.note for edit in run.log.edits()))
    return f"{notes[:1].upper()}{notes[1:]}, in {took}."


def refused(result: Rendering) -> str:
    first, *others = result.refusals
    repaired = f"Repaired: {tally(result.made)}. " if result.made else ""
    return f"{repaired}{first}" + (f" So it is with {counted(len(others), 'other mark')}." if others else "")


def gaps_summary(run: Run, kept: int) -> str:
    filled, count = run.log.finished, run.log.latest.count if run.log.latest else 0
    took = length(time.monotonic() - run.began)
    if filled == count:
        return f"Filled {counted(count, 'gap')} in {took}. Space plays; A and C flip; F6 replays the steps."
    holes = "1 still a hole" if count - kept == 1 else f"{count - kept:,} still holes"
    rest = [f"{kept - filled:,} stopped early"] * (kept > filled) + [holes] * (count > kept)
    return f"Filled {filled:,} of {counted(count, 'gap')} in {took}: {', '.join(rest)}."


def summary(edits: Sequence[Edit], seconds: float) -> str:
    if not edits:
        return "Stopped before anything was repaired."
    what, verdicts = (
        edits[0].note if len(edits) == 1 else tally(edits),
        Counter(edit.verdict for edit in edits),
    )
    whole, partly = verdicts[Verdict.REPAIRED], verdicts[Verdict.PARTLY_REPAIRED]
    if any(find_processor(edit.settings.method).is_plain_edit for edit in edits):
        if not (whole or partly):
            return f"Nothing was changed by that: {what}."
        return f"Applied: {what}. P plays it; its tick under Repairs switches it off."
    if not (whole or partly):
        return f"Nothing was changed: {what}. Shift+R repaints it anyway."
    if not whole:
        return f"Only partly repaired: {what}. P plays it; D plays what was removed."
    share = counted(whole, "mark") if whole == len(edits) else f"{whole:,} of {len(edits):,} marks"
    return f"Repaired {share} in {length(seconds)}: {what}. P plays it; A flips A/B."


def over_all_removals(old: Sequence[Edit], new: Chain) -> Callable[[Progress], Progress]:
    """Return what gives each removal from the first changed step on an equal share of the progress."""
    same = sum(takewhile(bool, map(is_, old, new)))
    marks = [step.mark for step in new[same:] if is_removal(step) and step.enabled]
    reached = 0.0

    def restated(progress: Progress) -> Progress:
        nonlocal reached
        if progress.edit.mark not in marks:
            return replace(progress, overall=reached if marks else progress.overall)
        index = marks.index(progress.edit.mark)
        reached = max(reached, (index + progress.fraction) / len(marks))
        return replace(progress, index=index, count=len(marks), overall=reached)

    return restated
