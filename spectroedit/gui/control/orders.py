"""A repair that waits in the queue, one that has started, and what is said when it ends."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from spectroedit.document.restoration import Restoration
from spectroedit.document.run_log import RunLog
from spectroedit.document.versions import Version
from spectroedit.engine.driver import Result
from spectroedit.faults.wording import counted, tally
from spectroedit.gui.control.slow_methods import Attempt
from spectroedit.gui.quantities import clock, length
from spectroedit.methods import find_method
from spectroedit.model.history import Edit, State
from spectroedit.model.marks import Mark


@dataclass(frozen=True)
class Order:
    action: str
    marks: tuple[Mark, ...]
    attempt: Attempt
    proposed: bool = False  # the marks are not in the document
    joins: State | None = None  # the stroke that is undone along with this repair
    target: Edit | None = None  # an earlier repair to revise, instead of a new one
    switch: bool | None = None  # turns the target on or off
    deletes: bool = False
    restoration: Restoration | None = None  # instead of a repair; it uses up the marks
    reopens: bool = False  # the deleted target's mark waits again
    reshaped: Mark | None = None  # where the target is to be instead

    @property
    def revised(self) -> Mark | None:
        """The target's mark, once this is done."""
        return self.reshaped or (self.target.mark if self.target else None)

    @property
    def step_name(self) -> str:
        """For the history."""
        if len(self.marks) == 1:
            return f"{self.action} at {clock(self.marks[0].start)}"
        return f"{self.action}: {counted(len(self.marks), 'mark')}" if self.marks else self.action

    @property
    def solves(self) -> bool:
        return self.switch is None and not (self.deletes or self.restoration)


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
    result: tuple[Edit, ...] | None = None  # all the document's edits, once it has finished


def refused(result: Result) -> str:
    first, *others = result.refusals
    repaired = f"Repaired: {tally(result.edits)}. " if result.edits else ""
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
    what, changed = (
        edits[0].note if len(edits) == 1 else tally(edits),
        sum(bool(edit.patches) for edit in edits),
    )
    if any(find_method(edit.settings.method).as_told for edit in edits):
        if not changed:
            return f"Nothing was changed by that: {what}."
        return f"Applied: {what}. P plays it; its tick under Repairs switches it off."
    if not changed:
        return f"Nothing was changed: {what}. Shift+R repaints it anyway."
    share = counted(changed, "mark") if changed == len(edits) else f"{changed:,} of {len(edits):,} marks"
    return f"Repaired {share} in {length(seconds)}: {what}. P plays it; A flips A/B."
