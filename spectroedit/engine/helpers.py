"""Shares independent assignments among the cores.

Threads gain nothing, as SciPy's Levinson recursion holds the GIL. So the caller starts on the assignments at
once, and helper processes join in if there is enough left to be worth their start. They ask
the caller for the audio that they need.
"""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Generic, TypeVar, cast

from spectroedit.engine.solving import Runner, run_here, single_threaded_blas
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio
from spectroedit.model.errors import SpectroEditError
from spectroedit.model.marks import Mark
from spectroedit.model.task import Task
from spectroedit.processes import Channel, channel_to_parent, start_helper, usable_cores
from spectroedit.processors import Processor, find_processor
from spectroedit.scratch import PatchStore

_Report = TypeVar("_Report")
_T = TypeVar("_T")

_SECONDS_BETWEEN_HELPERS = 0.2  # so a short run starts none, and a long one all
_READY = "ready"  # for a task: after starting, and after each
_BROUGHT_SECONDS = 0.3  # on each side of a mark's start: all that a click or a short dropout needs
_MOST_CORES = 12  # one process reads the audio for all, and each helper takes about 90 MB

Assignment = Callable[[Runner], Iterator[_Report]]


class Executor:
    """Runs one processor's assignments on this core and on helpers, and keeps the samples that they make."""

    def __init__(
        self, processor: Processor, cores: int | None, ui_is_busy: Callable[[], bool] | None = None
    ) -> None:
        self._name, self._ui_is_busy = processor.name, ui_is_busy
        self._helpers = min(cores or usable_cores(), _MOST_CORES) - 1 if processor.parallel else 0
        self.keep = PatchStore().keep

    def run(self, assignments: Iterable[Assignment[_Report]]) -> Generator[_Report, None, None]:
        return _SharedWork(assignments, self._name).run(self._helpers, self._ui_is_busy)


class _SharedWork(Generic[_Report]):
    def __init__(self, assignments: Iterable[Assignment[_Report]], method: str) -> None:
        self._assignments, self._method = deque(assignments), method
        self._reports: SimpleQueue[_Report | Exception | None] = SimpleQueue()  # None: a helper is idle
        self._dismissed, self._lock = threading.Event(), threading.Lock()
        self._solvers: list[RemoteSolver] = []
        self._working = 0  # helpers whose last report has not been passed on

    def run(self, helpers: int, ui_is_busy: Callable[[], bool] | None) -> Generator[_Report, None, None]:
        """Yield the reports of all assignments, each assignment's in order. Close the generator to cancel.

        While `ui_is_busy` says so, this process leaves the work to the helpers, if it has any.
        """
        threads = [
            threading.Thread(target=self._help, args=(rank,), name="repair", daemon=True)
            for rank in range(1, min(helpers + 1, len(self._assignments)))
        ]
        try:
            for thread in threads:
                thread.start()
            for report in self._work(run_here):
                yield report
                while not self._reports.empty() or (self._working and ui_is_busy and ui_is_busy()):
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

    def _work(self, run: Runner) -> Iterator[_Report]:
        while True:
            with self._lock:
                if not self._assignments:
                    return
                assignment = self._assignments.popleft()
            yield from assignment(run)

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
                if self._dismissed.is_set() or len(self._assignments) < rank:
                    return
                self._solvers.append(solver := RemoteSolver(self._method))
            with closing(solver):
                if solver.wait_until_ready():
                    self._work_remotely(solver)

    def _work_remotely(self, solver: "RemoteSolver") -> None:
        with self._lock:
            self._working += 1
        try:
            for report in self._work(solver.solve):
                self._reports.put(report)
        except Exception as failure:
            self._reports.put(failure)
        self._reports.put(None)


class RemoteSolver:
    """This process's end. It belongs to one thread, but any may `kill` it."""

    def __init__(self, method: str) -> None:
        self._process, self._channel = start_helper(__name__)
        self._messages = self._channel.messages()
        self._channel.send(method)

    def wait_until_ready(self) -> bool:
        return next(self._messages, None) == _READY

    def solve(self, work: Callable[[Task], Iterator[_T]], task: Task) -> Iterator[_T]:
        audio = task.audio
        self._channel.send((work, replace(task, audio=_ParentsAudio(audio, task.mark))))
        for message in self._messages:
            if isinstance(message, slice):
                self._channel.send(audio.read(message.start, message.stop))
            elif isinstance(message, list):  # results come wrapped in a list
                yield message[0]
            elif isinstance(message, Exception):
                raise message
            else:
                return
        raise SpectroEditError(f"The process that repaired {task.mark} ended; the memory may have run out.")

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._channel.hang_up()
        for _ in self._messages:  # reaching their end closes the pipe
            pass
        self._process.wait()


class _ParentsAudio:
    """Stands for the recording in the helper. It brings the sound near the mark, as asking is slow."""

    ask: Callable[[slice], Floats]

    def __init__(self, audio: Audio, mark: Mark) -> None:
        self.rate, self.frames, self.channels = audio.rate, audio.frames, audio.channels
        reach = round(_BROUGHT_SECONDS * audio.rate)
        self._first = round(mark.start * audio.rate) - reach
        self._near = audio.read(self._first, self._first + 2 * reach)

    def read(self, start: int, stop: int) -> Floats:
        if self._first <= start <= stop <= self._first + len(self._near):
            return self._near[start - self._first : stop - self._first].copy()
        return self.ask(slice(start, stop))


def _serve(channel: Channel) -> None:
    def ask(frames: slice) -> Floats:
        channel.send(frames)
        if (samples := next(messages, None)) is None:
            raise SystemExit
        return cast(Floats, samples)

    messages = channel.messages()
    method = find_processor(str(next(messages, "auto")))
    with single_threaded_blas(method):
        channel.send(_READY)
        for work, task in cast(Iterator[tuple[Callable[[Task], Iterator[object]], Task]], messages):
            cast(_ParentsAudio, task.audio).ask = ask
            try:
                for result in work(task):
                    channel.send([result])
            except Exception as failure:
                channel.send(failure)
            channel.send(_READY)


if __name__ == "__main__":
    _serve(channel_to_parent())
