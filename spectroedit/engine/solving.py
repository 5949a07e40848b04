"""One repair, from its task to its checked estimates."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Protocol, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from spectroedit.model.audio import Patch
from spectroedit.model.errors import SpectroEditError
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors import Processor, processor_of
from spectroedit.processors.simulation import SimulatedLoss, snr_of_patches

_T = TypeVar("_T")


@dataclass(frozen=True)
class Solved:
    """An iterate, and where the loss is simulated, what was lost and how near the truth the iterate is."""

    iterate: Iterate
    knocked_out: tuple[Patch, ...] = ()
    snr: float | None = None
    profile: Profile | None = None  # where the mark has several blocks


class Runner(Protocol):
    """Does `work` in this process or in a helper, so `work` and what it yields must pickle."""

    def __call__(self, work: Callable[[Task], Iterator[_T]], task: Task, /) -> Iterator[_T]: ...


def run_here(work: Callable[[Task], Iterator[_T]], task: Task) -> Iterator[_T]:
    return work(task)


def solve(task: Task) -> Iterator[Solved]:
    """Repair a mark of one block, in this process."""
    processor = processor_of(task.settings)
    loss = SimulatedLoss(task) if task.settings.simulate_loss else None
    iterates = (
        loss.iterates(processor) if loss else processor.load().analyse(task).process(task, span_of(task))
    )
    for iterate in iterates:
        if not all(np.isfinite(patch.samples[:]).all() for patch in iterate.patches):
            raise SpectroEditError(f"{processor.title} diverged at {task.mark}; try another method.")
        if loss:
            yield Solved(
                iterate, loss.knocked_out, snr_of_patches(task.audio, iterate.patches, loss.knocked_out)
            )
        else:
            yield Solved(iterate)


@contextmanager
def single_threaded_blas(method: Processor) -> Iterator[None]:
    """BLAS sums in another order on more threads, and they would fight our processes for the cores."""
    method.load()
    with _thread_pools(method.name).limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools(_loaded_method: str) -> ThreadpoolController:
    """Finding the pools takes milliseconds, and only loading another method can add one."""
    return ThreadpoolController()
