"""The steps of one run of repairs, kept for the live picture, the curves and the replay."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spectroedit.engine.driver import Progress
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Course, Edit, Snapshot
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors import find_processor
from spectroedit.processors.wording import counted

_REPLAY_BYTES = 48 * 2**20
_NOTICED_DB = 0.005
_KEPT_STEPS, _KEPT_BYTES = 24, 16 * 2**20  # of each edit, and of all, in the document


@dataclass
class Curve:
    """The course of one repair, by step; step 0 is the damage. A value is None where there is none."""

    mark: Mark
    objectives: list[float | None] = field(default_factory=lambda: [None])
    snrs: list[float | None] = field(default_factory=lambda: [None])
    notes: list[str] = field(default_factory=lambda: ["the damage"])

    @property
    def steps(self) -> int:
        return len(self.notes) - 1


class RunLog:
    def __init__(self, budget: int = _REPLAY_BYTES) -> None:
        self.curves: dict[int, Curve] = {}
        self.latest: Progress | None = None
        self._newest: dict[int, Progress] = {}
        self._estimates: dict[int, dict[int, Edit]] = {}  # by repair, then by step
        self._stride, self._bytes, self._budget = 1, 0, budget

    @classmethod
    def of(cls, edits: Sequence[Edit]) -> "RunLog":
        """Return the log of an earlier run, from the courses that its edits kept."""
        log = cls()
        for index, edit in enumerate(edits):
            snapshots = edit.course.snapshots if edit.course else ()
            for step, each in enumerate(snapshots):
                shown, fraction = (
                    replace(edit, patches=each.patches, note=each.note),
                    step / (len(snapshots) - 1),
                )
                log.add(
                    [
                        Progress(
                            index, len(edits), fraction, shown, each.objective, each.snr, is_damage=not step
                        )
                    ]
                )
        return log

    def with_courses(self, edits: Iterable[Edit], seconds: float) -> dict[Edit, Edit]:
        """Return each of this run's `edits` with its course. Early steps change most, so most are early."""
        by_mark = {curve.mark: index for index, curve in self.curves.items()}
        count = min(
            _KEPT_STEPS, _KEPT_BYTES // max(sum(_size(each.edit) for each in self._newest.values()), 1)
        )
        kept = {}
        for edit in (
            each for each in edits if each.mark in by_mark and self.curves[by_mark[each.mark]].steps
        ):
            curve, estimates = self.curves[by_mark[edit.mark]], self._estimates.get(by_mark[edit.mark], {})
            steps = [step for step in estimates if step < curve.steps]
            if len(steps) > count:
                places = (
                    np.arange(count) + np.geomspace(1, len(steps) - count + 1, count).round().astype(int) - 1
                )
                steps = [steps[place] for place in places.tolist()]
            patches = {0: edit.knocked_out} | {step: estimates[step].patches for step in steps}
            snapshots = (
                Snapshot(own, curve.notes[step], curve.objectives[step], curve.snrs[step])
                for step, own in (patches | {curve.steps: edit.patches}).items()
            )
            kept[edit] = replace(edit, course=Course(tuple(snapshots), seconds))
        return kept

    def add(self, reports: Iterable[Progress]) -> None:
        for report in reports:
            self.latest = self._newest[report.index] = report
            if report.finished:
                continue
            curve = self.curves.setdefault(report.index, Curve(report.edit.mark))
            if report.is_damage:
                curve.snrs[0], curve.notes[0] = report.snr, report.edit.note
                continue
            curve.objectives.append(report.objective)
            curve.snrs.append(report.snr)
            curve.notes.append(report.edit.note)
            if self._is_kept(curve.steps):
                self._estimates.setdefault(report.index, {})[curve.steps] = report.edit
                self._bytes += _size(report.edit)
                if self._bytes > self._budget:
                    self._thin_out()

    @property
    def fraction(self) -> float:
        return self.latest.overall if self.latest else 0.0

    @property
    def steps(self) -> int:
        return max((curve.steps for curve in self.curves.values()), default=0)

    @property
    def finished(self) -> int:
        return sum(report.fraction >= 1 and not report.refusal for report in self._newest.values())

    def edits(self) -> list[Edit]:
        """Return the newest estimate of each repair that has begun."""
        return [report.edit for _, report in sorted(self._newest.items()) if not report.refusal]

    def patches_after(self, steps: int) -> list[Patch]:
        """Return the run as it stood after that many steps of each repair; 0 is the damage itself."""
        patches: list[Patch] = []
        for index, newest in sorted(self._newest.items()):
            if newest.refusal or not newest.fraction:  # its mark still waits
                continue
            kept = [edit for step, edit in self._estimates.get(index, {}).items() if step <= steps]
            if index not in self.curves or steps >= self.curves[index].steps:
                patches += newest.edit.patches
            else:
                patches += kept[-1].patches if kept else newest.edit.knocked_out
        return patches

    def caption(self, step: int) -> str:
        """Say what a step did, and what came of it where the truth is known."""
        curves = [curve for curve in self.curves.values() if curve.steps >= step]
        if not curves:
            return ""
        note = max(curves, key=lambda curve: curve.steps).notes[step]
        pairs = [curve.snrs[step - 1 : step + 1] for curve in curves] if step else []
        changes = [after - before for before, after in pairs if before is not None and after is not None]
        return ". ".join(filter(None, [note[:1].upper() + note[1:], _effect(changes)]))

    def _is_kept(self, step: int) -> bool:
        return (step - 1) % self._stride == 0

    def _thin_out(self) -> None:
        self._stride *= 2
        self._estimates = {
            index: {step: edit for step, edit in kept.items() if self._is_kept(step)}
            for index, kept in self._estimates.items()
        }
        self._bytes = sum(_size(edit) for kept in self._estimates.values() for edit in kept.values())
        if self._bytes > self._budget:  # even the first steps are too many: replay only the results
            self._estimates, self._bytes = {}, 0


def keeps_course(settings: Settings) -> bool:
    """An experiment, and a run that is too slow to repeat on stage, keep their iterates for a replay."""
    return settings.simulate_loss or find_processor(settings.method).slow


def _effect(changes: list[float]) -> str:
    rose, fell = (sum(sign * change >= _NOTICED_DB for change in changes) for sign in (1, -1))
    if not (rose or fell):
        return "SNR unchanged" if changes else ""
    if len(changes) == 1:
        return f"SNR {'rose' if rose else 'fell'} by {abs(changes[0]):.2f} dB"
    if rose and fell:
        return f"SNR rose in {counted(rose, 'gap')}, fell in {fell:,}"
    return f"SNR {'rose' if rose else 'fell'} in {counted(rose or fell, 'gap')}"


def _size(edit: Edit) -> int:
    return sum(patch.nbytes for patch in edit.patches)
