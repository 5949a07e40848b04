"""Shares independent jobs among the cores.

Threads gain nothing, as SciPy's Levinson recursion holds the GIL. So the caller starts on the jobs at
once, and helper processes join in if there is enough left to be worth their start.
"""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from queue import SimpleQueue
from typing import Generic, TypeVar

from spectroedit.methods.remote import RemoteSolver
from spectroedit.methods.solving import Solver, solve

_Report = TypeVar("_Report")

_SECONDS_BETWEEN_HELPERS = 0.2  # so a short run starts none, and a long one all


class Crew(Generic[_Report]):
    def __init__(self, jobs: Iterable[Callable[[Solver], Iterator[_Report]]], method: str) -> None:
        self._jobs, self._method = deque(jobs), method
        self._reports: SimpleQueue[_Report | Exception | None] = SimpleQueue()  # None: a helper is idle
        self._dismissed, self._lock = threading.Event(), threading.Lock()
        self._solvers: list[RemoteSolver] = []
        self._working = 0  # helpers whose last report has not been passed on

    def run(self, helpers: int, make_way: Callable[[], bool]) -> Generator[_Report, None, None]:
        """Yield the reports of all jobs, each job's in order. Close the generator to cancel.

        While `make_way` says so, this process leaves the work to the helpers, if it has any.
        """
        threads = [
            threading.Thread(target=self._help, args=(rank,), name="repair", daemon=True)
            for rank in range(1, min(helpers + 1, len(self._jobs)))
        ]
        try:
            for thread in threads:
                thread.start()
            for report in self._work(solve):
                yield report
                while not self._reports.empty() or (self._working and make_way()):
                    yield from self._next_report()
            while self._working:
                yield from self._next_report()
        finally:
            with self._lock:
                self._dismissed.set()
                for solver in self._solvers:
                    solver.kill()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()

    def _work(self, solver: Solver) -> Iterator[_Report]:
        while True:
            with self._lock:
                if not self._jobs:
                    return
                job = self._jobs.popleft()
            yield from job(solver)

    def _next_report(self) -> Iterator[_Report]:
        report = self._reports.get()
        if isinstance(report, Exception):
            raise report
        if report is None:
            with self._lock:
                self._working -= 1
        else:
            yield report

    def _help(self, rank: int) -> None:
        self._dismissed.wait(rank * _SECONDS_BETWEEN_HELPERS)
        # A helper that cannot start leaves its share to the others.
        with suppress(OSError):
            with self._lock:
                if self._dismissed.is_set() or len(self._jobs) < rank:
                    return
                self._solvers.append(solver := RemoteSolver(self._method))
            with closing(solver):
                if solver.wait_until_ready():
                    self._work_remotely(solver)

    def _work_remotely(self, solver: RemoteSolver) -> None:
        with self._lock:
            self._working += 1
        try:
            for report in self._work(solver.solve):
                self._reports.put(report)
        except Exception as failure:
            self._reports.put(failure)
        self._reports.put(None)
