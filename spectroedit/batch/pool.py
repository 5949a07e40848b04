"""Runs jobs in worker processes.

Unlike the standard library's pools, this one outlives a worker that crashes on a bad file, and can
stop a job midway so that it clears its temporary files away.
"""

import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import cast

from spectroedit.batch.jobs import Job
from spectroedit.batch.outcome import Outcome, Status
from spectroedit.batch.signals import interrupts_ignored, kills_as_interrupts
from spectroedit.batch.work import Work, attempt

_PROGRESS_SECONDS = 0.1  # between a worker's reports, which is also when it learns that it is to stop
_GRACE_SECONDS = 10.0

BatchWatcher = Callable[[Job, str, float], None]


def run_jobs(
    work: Work, jobs: Sequence[Job], watch: BatchWatcher, *, cores: int, processes: int
) -> Generator[Outcome, None, None]:
    """Yield each job's outcome as it ends. With no `processes`, they run in this one. Close it to cancel."""
    if not processes:
        for job in jobs:
            yield attempt(work, job, partial(watch, job), cores)
        return
    waiting = deque(jobs)
    workers: list[_Worker] = []
    try:
        while waiting and len(workers) < processes:
            workers.append(_Worker(work, max(1, cores // processes)))
            workers[-1].give(waiting.popleft())
        while busy := {worker.pipe: worker for worker in workers if worker.job}:
            for pipe in wait(list(busy)):
                worker = busy[cast(Connection, pipe)]
                if outcome := worker.receive(watch):
                    if waiting:
                        worker.give(waiting.popleft())
                    yield outcome
    finally:
        with interrupts_ignored():
            for worker in workers:
                worker.pipe.close()
            for worker in workers:
                worker.join()


class _Worker:
    def __init__(self, work: Work, cores: int) -> None:
        self._work, self._cores = work, cores
        self.job: Job | None = None
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # forking a process with threads is unsafe
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, self._work, self._cores), daemon=True)
        # A terminal sends Ctrl-C to the workers too, which would print a traceback if still starting.
        with far_end, interrupts_ignored():
            self._process.start()

    def give(self, job: Job) -> None:
        if self.pipe.closed:
            self._start()
        self.job = job
        with suppress(OSError):  # `receive` reports a dead worker
            self.pipe.send(job)

    def receive(self, watch: BatchWatcher) -> Outcome | None:
        job = cast(Job, self.job)
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            self.join()
            cause = f"The process that worked on it ended with status {self._process.exitcode}"
            message = Outcome(job, Status.FAILED, f"{job.source}: {cause}; try this file alone.")
        if isinstance(message, Outcome):
            self.job = None
            return message
        watch(job, *message)
        return None

    def join(self) -> None:
        self._process.join(_GRACE_SECONDS)
        self._process.kill()
        self._process.join()


def _serve(pipe: Connection, work: Work, cores: int) -> None:
    """Work until the other end of the pipe closes, be it on purpose or because that process was killed."""
    reported = 0.0

    def watch(stage: str, fraction: float) -> None:
        nonlocal reported
        if time.monotonic() - reported >= _PROGRESS_SECONDS:
            reported = time.monotonic()
            try:
                pipe.send((stage, fraction))
            except OSError:
                raise KeyboardInterrupt from None

    with suppress(KeyboardInterrupt, EOFError, OSError), interrupts_ignored(), kills_as_interrupts(), pipe:
        while True:
            pipe.send(attempt(work, pipe.recv(), watch, cores))
