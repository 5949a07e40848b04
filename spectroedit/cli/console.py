"""What a command prints: results on standard output; the bar, warnings and errors on standard error."""

import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from spectroedit.batch.jobs import Job
from spectroedit.batch.outcome import Outcome, Repair, Status
from spectroedit.batch.planning import Plan
from spectroedit.cli.exits import complain, print_line
from spectroedit.model.chain import Verdict
from spectroedit.model.marks import Mark
from spectroedit.processors.wording import counted

_BAR_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
# Where in a file's share of a batch's bar each activity begins, and how much it takes. A guess will do.
_ACTIVITY_SHARES = {
    "Removing clipping": (0.1, 0.2),
    "Scanning": (0.3, 0.15),
    "Repairing": (0.45, 0.15),
    "Removing crackle": (0.6, 0.15),
    "Removing hum": (0.75, 0.05),
    "Removing background noise": (0.8, 0.05),
    "Removing hiss": (0.85, 0.05),
    "Writing": (0.9, 0.1),
}


class Console:
    def __init__(self, plan: Plan, noun: str, *, quiet: bool) -> None:
        self._total, self._is_batch = len(plan.jobs), plan.folder is not None
        self._noun, self._quiet = noun, quiet
        self._finished = 0
        self._running: dict[Job, float] = {}
        self._bar: Any = None
        self._activity = ""

    def show_progress(self, job: Job, activity: str, fraction: float) -> None:
        if not self._is_batch:
            self._draw(activity, fraction, restart=activity != self._activity)
            self._activity = activity
            return
        begins, share = _ACTIVITY_SHARES.get(activity, (0.0, 0.1))
        self._running[job] = max(self._running.get(job, 0.0), begins + share * fraction)
        done = (self._finished + sum(self._running.values())) / self._total
        self._draw(f"{self._finished} of {self._total} files", done)

    def _draw(self, title: str, fraction: float, *, restart: bool = False) -> None:
        if self._quiet or not (sys.stderr and sys.stderr.isatty()):
            return
        if restart:
            self.close()
        if self._bar is None:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # its watchdog thread would outlive the bar
            self._bar = tqdm(
                desc=title, total=1, leave=False, miniters=0, smoothing=0, bar_format=_BAR_FORMAT
            )
        self._bar.set_description_str(title, refresh=False)
        self._bar.update(min(max(fraction, 0), 0.9999) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    @contextmanager
    def _bar_hidden(self) -> Iterator[None]:
        if self._bar is not None:
            self._bar.clear()
        yield
        if self._bar is not None:
            self._bar.refresh()

    def say(self, line: str) -> None:
        if not self._quiet:
            with self._bar_hidden():
                print_line(line, sys.stdout)

    def confirm(self, question: str) -> bool:
        """Ask on a terminal; with nobody to ask, the answer is yes."""
        if not (sys.stdin and sys.stdin.isatty() and sys.stderr and sys.stderr.isatty()):
            return True
        self.close()
        print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
        return sys.stdin.readline().strip().lower() in ("y", "yes")

    def show_outcome(self, outcome: Outcome) -> None:
        self._running.pop(outcome.job, None)
        self._finished += 1
        if not self._is_batch:
            self.close()
        with self._bar_hidden():
            if outcome.error:
                complain(outcome.error)
            for warning in outcome.warnings:
                named = outcome.job.source.name in warning
                complain(f"warning: {warning}" if named else f"warning: {outcome.job.source}: {warning}")
        if outcome.error:
            return
        if self._noun == "repair":
            lines = [_repair_line(repair) for repair in outcome.repairs]
        else:
            lines = [f"{_place(found.mark)}: {found.kind}, {found.confidence:.2f}" for found in outcome.found]
        short = Counter[Verdict](
            each.verdict for each in outcome.repairs if each.verdict is not Verdict.REPAIRED
        )
        totals = [counted(len(lines) - short.total(), self._noun)]
        totals += [f"{counted(short[each], 'mark')} {each}" for each in Verdict if each in short]
        if outcome.delivered.gain:
            totals.append(f"gain {outcome.delivered.gain:+.2f} dB")
        totals += filter(None, [outcome.delivered.account])
        total = ", ".join(totals)
        self.say(f"{outcome.job.source} -> {outcome.output}: {total}")
        for line in lines:
            self.say(f"  {line}")
        if any(repair.changed is None and not repair.treat_as for repair in outcome.repairs):
            self.say("  To repaint a mark whatever it holds, give --method janssen-tf or --treat-as.")

    def show_totals(self, outcomes: Sequence[Outcome]) -> None:
        if self._total > 1:
            done = sum(outcome.status is Status.DONE for outcome in outcomes)
            failed = f", {len(outcomes) - done} failed" if done < len(outcomes) else ""
            self.say(f"{counted(done, 'file')} written{failed}.")


def _repair_line(repair: Repair) -> str:
    label = f" ({repair.mark.label})" if repair.mark.label else ""
    snr = "" if repair.snr is None else f"; SNR {repair.snr:.1f} dB"
    return f"{_place(repair.mark)}{label}: {repair.note or repair.method}{snr}"


def _place(mark: Mark) -> str:
    parts = [str(mark)]
    if math.isfinite(mark.high):
        parts.append(f"{mark.low:.0f} to {mark.high:.0f} Hz")
    elif mark.low:
        parts.append(f"above {mark.low:.0f} Hz")
    if mark.channels:
        parts.append("channel " + "+".join(str(channel + 1) for channel in mark.channels))
    return ", ".join(parts)
