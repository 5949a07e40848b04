"""Runs jobs in helper processes.

Unlike the standard library's pools, this one outlives a helper that crashes on a bad file, and can
stop a job midway so that it clears its temporary files away.
"""

import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import cast

from spectroedit.batch.jobs import Job
from spectroedit.batch.outcome import Outcome, Status
from spectroedit.batch.signals import interrupts_ignored, kills_as_interrupts
from spectroedit.batch.work import Work, attempt
from spectroedit.processes import Channel, channel_to_parent, start_helper

_PROGRESS_SECONDS = 0.1  # between a helper's reports, which is also when it learns that it is to stop
_GRACE_SECONDS = 10.0

BatchWatcher = Callable[[Job, str, float], None]
_Report = Outcome | tuple[Job, str, float]


def run_jobs(
    work: Work, jobs: Sequence[Job], watch: BatchWatcher, *, cores: int, processes: int
) -> Generator[Outcome, None, None]:
    """Yield each job's outcome as it ends. With no `processes`, they run in this one. Close it to cancel."""
    if not processes:
        for job in jobs:
            yield attempt(work, job, partial(watch, job), cores)
        return
    waiting, reports = deque(jobs), SimpleQueue[_Report]()
    workers = [_Worker(work, max(1, cores // processes), waiting, reports) for _ in range(processes)]
    try:
        for worker in workers:
            worker.start()
        for _ in jobs:
            while not isinstance(report := reports.get(), Outcome):
                watch(*report)
            yield report
    finally:
        with interrupts_ignored():
            waiting.clear()
            for worker in workers:
                worker.dismissed = True
            for worker in filter(threading.Thread.is_alive, workers):
                worker.finish()


class _Worker(threading.Thread):
    """Gives jobs to one helper process, and to a new one if that ends."""

    def __init__(self, work: Work, cores: int, waiting: deque[Job], reports: SimpleQueue[_Report]) -> None:
        super().__init__(name="batch", daemon=True)
        self._work, self._cores, self._waiting, self._reports = work, cores, waiting, reports
        self._process: subprocess.Popen[bytes] | None = None
        self.dismissed = False

    def run(self) -> None:
        while job := self._next_job():
            try:
                self._process, channel = start_helper(__name__)
            except OSError as error:
                cause = f"No process could be started for it: {error.strerror}; use --jobs 1"
            else:
                job = self._converse(channel, job)
                status = self._process.wait()
                cause = f"The process that worked on it ended with status {status}; try this file alone"
            if job:
                self._reports.put(Outcome(job, Status.FAILED, f"{job.source}: {cause}."))

    def _converse(self, channel: Channel, job: Job | None) -> Job | None:
        """Return the job that the process was at when it ended, if any."""
        channel.send((self._work, job, self._cores))
        for report in cast(Iterator[_Report], channel.messages()):
            self._reports.put(report)
            if isinstance(report, Outcome):
                job = self._next_job()
            if job and not self.dismissed:
                channel.send((self._work, job, self._cores) if isinstance(report, Outcome) else True)
            else:
                channel.hang_up()
        channel.hang_up()
        return job

    def _next_job(self) -> Job | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def finish(self) -> None:
        self.join(_GRACE_SECONDS)
        if self._process and self.is_alive():
            self._process.kill()
        self.join()


def _serve(channel: Channel) -> None:
    """Work until the other end hangs up, be it on purpose or because that process was killed."""
    messages, reported = channel.messages(), 0.0

    def watch(job: Job, activity: str, fraction: float) -> None:
        nonlocal reported
        if time.monotonic() - reported >= _PROGRESS_SECONDS:
            reported = time.monotonic()
            channel.send((job, activity, fraction))
            if not next(messages, False):
                raise KeyboardInterrupt

    with suppress(KeyboardInterrupt), kills_as_interrupts():
        for work, job, cores in cast(Iterator[tuple[Work, Job, int]], messages):
            channel.send(attempt(work, job, partial(watch, job), cores))


if __name__ == "__main__":
    _serve(channel_to_parent())
