"""A repair that waits in the queue, one that has started, and what is said when it ends."""

import re
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from spectroedit.document.run_log import RunLog
from spectroedit.document.versions import Version
from spectroedit.gui.control.consent import Attempt
from spectroedit.gui.wording import counted, length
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

    @property
    def solves(self) -> bool:
        return self.switch is None and not self.deletes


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


def summary(edits: Sequence[Edit], seconds: float) -> str:
    if len(edits) == 1:
        what = edits[0].note
    else:
        kinds: Counter[str] = Counter()
        for edit in edits:
            kind = edit.note.partition(",")[0]
            several = re.fullmatch(r"(\d+) (\w+)s", kind)  # "2 clicks"
            kinds[several[2] if several else kind] += int(several[1]) if several else 1
        what = ", ".join(f"{count} × {kind}" for kind, count in kinds.most_common(4))
    return f"Repaired {counted(len(edits), 'mark')} in {length(seconds)}: {what}. P plays it; A flips A/B."
