"""One repair, from its task to its checked estimates."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Protocol, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from spectroedit.methods import Method, find_method
from spectroedit.methods.simulation import SimulatedLoss, snr_of_patches
from spectroedit.model.audio import Patch
from spectroedit.model.errors import SpectroEditError
from spectroedit.model.task import Step, Task

_T = TypeVar("_T")


@dataclass(frozen=True)
class Solved:
    """A step, and where the loss is simulated, what was lost and how near the truth the step is."""

    step: Step
    knocked_out: tuple[Patch, ...] = ()
    snr: float | None = None
    learnt: object = None  # the remedy, where the fault runs throughout


class Runner(Protocol):
    """Does `work` in this process or in a helper, so `work` and what it yields must pickle."""

    def __call__(self, work: Callable[[Task], Iterator[_T]], task: Task, /) -> Iterator[_T]: ...


def run_here(work: Callable[[Task], Iterator[_T]], task: Task) -> Iterator[_T]:
    return work(task)


def solve(task: Task) -> Iterator[Solved]:
    method = find_method(task.settings.method)
    loss = SimulatedLoss(task) if task.settings.simulate_loss else None
    steps: Iterator[Step] = loss.steps(method) if loss else method.load().repair(task)
    for step in steps:
        if not all(np.isfinite(patch.samples[:]).all() for patch in step.patches):
            raise SpectroEditError(f"{method.title} diverged at {task.mark}; try another method.")
        if loss:
            yield Solved(step, loss.knocked_out, snr_of_patches(task.audio, step.patches, loss.knocked_out))
        else:
            yield Solved(step)


@contextmanager
def single_threaded_blas(method: Method) -> Iterator[None]:
    """BLAS sums in another order on more threads, and they would fight our processes for the cores."""
    method.load()
    with _thread_pools(method.name).limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools(_loaded_method: str) -> ThreadpoolController:
    """Finding the pools takes milliseconds, and only loading another method can add one."""
    return ThreadpoolController()
