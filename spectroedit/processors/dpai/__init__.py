"""DPAI, deep prior audio inpainting (Miotello et al.): an untrained network is fitted to the reliable
part of a spectrogram, and what it draws in the rest is the estimate.

Importing this package does not import torch; the functions that need it do, on their caller's thread.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING

from spectroedit.model.arrays import Span
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError, RepairRefusedError
from spectroedit.model.marks import Mark, merge_overlapping
from spectroedit.model.settings import Settings
from spectroedit.model.task import Estimate, Iterate, LostCells, Profile, Task
from spectroedit.processors.dpai.problems import Damaged, damaged_spectrogram, lost_spectrogram
from spectroedit.processors.dpai.tiling import Spectrogram, tiles
from spectroedit.processors.simulation import SimulatedLoss
from spectroedit.resources import is_bundled

if TYPE_CHECKING:
    from spectroedit.processors.dpai.deep_prior import DeepPrior
    from spectroedit.processors.dpai.presets import Preset

_SAMPLED_MARKS = 12
_NEAR_SECONDS = 5.0


def inpaint(problem: LostCells) -> Iterator[Estimate]:
    prior = _prior(problem.settings)
    for filled in prior.fill(lost_spectrogram(problem, prior.preset)):
        note = f"DPAI, {prior.title}, step {filled.steps:,}"
        yield Estimate(filled.fraction, filled.loss, filled.signal[0], note)


@dataclass(frozen=True)
class DeepPriorProfile(Profile):
    prior: "DeepPrior"
    damaged: Damaged

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        for filled in self.prior.fill(self.damaged.spectrogram):
            patches = self.damaged.patches(filled.signal, filled.reached)
            yield Iterate(filled.fraction, filled.loss, patches, f"DPAI, {self.prior.title}")


def analyse(task: Task) -> DeepPriorProfile:
    prior = _prior(task.settings)
    return DeepPriorProfile(prior, damaged_spectrogram(task, prior.preset))


def unavailable_reason() -> str | None:
    """Return why DPAI cannot run and what to do about it, or None if it can. Quick: it loads nothing."""
    return None if find_spec("torch") else f"DPAI needs PyTorch; {_how_to_install()}"


def _how_to_install() -> str:
    if is_bundled():
        return "install SpectroEdit's DPAI edition, which has it."
    return 'install it with `pip install ".[dpai]"` in SpectroEdit\'s folder, or with `pip install torch`.'


def describe_device(settings: Settings) -> str:
    """Return what `settings` come to on this machine, such as "quick preset on CPU". Loads torch."""
    prior = _prior(settings)
    return f"{prior.title}, as {prior.gpu_problem}" if prior.gpu_problem else prior.title


def estimate_seconds(audio: Audio, marks: Sequence[Mark], settings: Settings) -> float:
    """Return about how long repairing `marks` would take, by timing a few steps. Loads torch."""
    prior, merged = _prior(settings), merge_overlapping(marks)
    sample = merged[:: len(merged) // _SAMPLED_MARKS + 1]
    work, probe = 0, None
    for mark in sample:
        neighbours = tuple(other for other in merged if other is not mark and _near(mark, other))
        for spectrogram in _spectrograms(Task(audio, mark, settings, neighbours), prior.preset):
            work += prior.work(spectrogram)
            probe = probe or next(tiles(spectrogram, prior.preset), None)
    return prior.seconds_per_work(probe) * work * len(merged) / len(sample) if probe else 0.0


def _near(mark: Mark, other: Mark) -> bool:
    return other.end > mark.start - _NEAR_SECONDS and other.start < mark.end + _NEAR_SECONDS


def _spectrograms(task: Task, preset: "Preset") -> list[Spectrogram]:
    try:
        if task.settings.simulate_loss:
            return [lost_spectrogram(problem, preset) for problem in SimulatedLoss(task).problems]
        return [damaged_spectrogram(task, preset).spectrogram]
    except RepairRefusedError:
        return []  # the repair itself will say why


def _prior(settings: Settings) -> "DeepPrior":
    if reason := unavailable_reason():
        raise InputError(reason)
    try:
        from spectroedit.processors.dpai.deep_prior import DeepPrior
    except (ImportError, OSError) as failure:
        cause = str(failure).partition("\n")[0]
        raise InputError(f"PyTorch does not load ({cause}); re{_how_to_install()}") from failure
    return DeepPrior(settings)
