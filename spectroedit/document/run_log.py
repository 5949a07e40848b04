"""The steps of one run of repairs, kept for the live picture, the curve and the replay."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from spectroedit.engine.driver import Progress
from spectroedit.model.audio import Patch
from spectroedit.model.history import Edit

_REPLAY_BYTES = 48 * 2**20


@dataclass
class Curve:
    """The course of one repair. A value is None where the method reports none."""

    objectives: list[float | None] = field(default_factory=list)
    snrs: list[float | None] = field(default_factory=list)


class RunLog:
    def __init__(self, budget: int = _REPLAY_BYTES) -> None:
        self.curves: dict[int, Curve] = {}
        self.latest: Progress | None = None
        self._newest: dict[int, Progress] = {}
        self._estimates: dict[int, dict[int, Edit]] = {}  # by repair, then by step
        self._stride, self._bytes, self._budget = 1, 0, budget

    def add(self, reports: Iterable[Progress]) -> None:
        for report in reports:
            self.latest = self._newest[report.index] = report
            if report.finished:
                continue
            curve = self.curves.setdefault(report.index, Curve())
            step = len(curve.snrs)
            curve.objectives.append(report.objective)
            curve.snrs.append(report.snr)
            if step % self._stride == 0:
                self._estimates.setdefault(report.index, {})[step] = report.edit
                self._bytes += _size(report.edit)
                if self._bytes > self._budget:
                    self._thin_out()

    @property
    def fraction(self) -> float:
        return self.latest.overall if self.latest else 0.0

    @property
    def steps(self) -> int:
        return max((len(curve.snrs) for curve in self.curves.values()), default=0)

    def mean_snr(self, steps: int | None = None) -> float | None:
        """Return the mean over the repairs, now or after that many steps of each."""
        snrs = [snr for curve in self.curves.values() for snr in curve.snrs[:steps][-1:] if snr is not None]
        return sum(snrs) / len(snrs) if snrs else None

    def edits(self) -> list[Edit]:
        """Return the newest estimate of each repair that has begun."""
        return [self._newest[index].edit for index in sorted(self._newest)]

    def patches_after(self, steps: int) -> list[Patch]:
        """Return the run as it stood after that many steps of each repair; 0 is the damage itself."""
        patches: list[Patch] = []
        for index, newest in sorted(self._newest.items()):
            kept = [edit for step, edit in self._estimates.get(index, {}).items() if step < steps]
            if index not in self.curves or steps >= len(self.curves[index].snrs):
                patches += newest.edit.patches
            else:
                patches += kept[-1].patches if kept else newest.edit.knocked_out
        return patches

    def _thin_out(self) -> None:
        self._stride *= 2
        self._estimates = {
            index: {step: edit for step, edit in kept.items() if step % self._stride == 0}
            for index, kept in self._estimates.items()
        }
        self._bytes = sum(_size(edit) for kept in self._estimates.values() for edit in kept.values())
        if self._bytes > self._budget:  # even the first steps are too many: replay only the results
            self._estimates, self._bytes = {}, 0


def _size(edit: Edit) -> int:
    return sum(patch.nbytes for patch in edit.patches)
