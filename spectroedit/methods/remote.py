"""Solves tasks in a helper process, which asks this one for the audio that it needs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

from spectroedit.methods import find_method
from spectroedit.methods.solving import Solved, single_threaded_blas, solve
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio
from spectroedit.model.errors import SpectroEditError
from spectroedit.model.marks import Mark
from spectroedit.model.task import Task
from spectroedit.processes import Channel, channel_to_parent, start_helper

_READY = "ready"  # for a task: after starting, and after each
_BROUGHT_SECONDS = 0.3  # on each side of a mark's start: all that a click or a short dropout needs


class RemoteSolver:
    """This process's end. It belongs to one thread, but any may `kill` it."""

    def __init__(self, method: str) -> None:
        self._process, self._channel = start_helper(__name__)
        self._messages = self._channel.messages()
        self._channel.send(method)

    def wait_until_ready(self) -> bool:
        return next(self._messages, None) == _READY

    def solve(self, task: Task) -> Iterator[Solved]:
        audio = task.audio
        self._channel.send(replace(task, audio=_ParentsAudio(audio, task.mark)))
        for message in self._messages:
            if isinstance(message, slice):
                self._channel.send(audio.read(message.start, message.stop))
            elif isinstance(message, Solved):
                yield message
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
    method = find_method(str(next(messages, "auto")))
    method.load()
    with single_threaded_blas(method):
        channel.send(_READY)
        for task in cast(Iterator[Task], messages):
            cast(_ParentsAudio, task.audio).ask = ask
            try:
                for solved in solve(task):
                    channel.send(solved)
            except Exception as failure:
                channel.send(failure)
            channel.send(_READY)


if __name__ == "__main__":
    _serve(channel_to_parent())
