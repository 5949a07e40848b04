"""Lets a test's speaker wait for the playback helper.

A sound card takes far longer to play a stretch than the helper takes to get a wish or to read. A pipe does
not: a whole recording can go through it before a flip has arrived. So the tests run the real helper inside
this module, which adds one question to its channel.
"""

import pickle
import runpy
import sys
import threading
from queue import SimpleQueue

from spectroedit.playback import watchdog
from spectroedit.playback.readahead import ReadAhead
from spectroedit.processes import Channel, start_helper

_IS_READING = "Is any audio still to be read?"
PATIENCE_SECONDS = 60  # only ends a test that hangs


class Pacer:
    """The test's end."""

    def __init__(self):
        self._channel = self._answers = None
        self._gone = threading.Event()

    def start_helper(self, module, **options):
        process, channel = start_helper(__name__, **options)
        channel.send(module)
        answers, gone, messages = SimpleQueue(), threading.Event(), channel.messages

        def without_answers():
            for message in messages():
                if isinstance(message, bool):
                    answers.put(message)
                else:
                    yield message
            gone.set()
            answers.put(False)

        channel.messages = without_answers
        self._channel, self._answers, self._gone = channel, answers, gone
        return process, channel

    def is_reading(self):
        """The question queues behind the wishes, so all of them have been granted when this returns."""
        if self._channel is None or self._gone.is_set():
            return False
        self._channel.send(_IS_READING)
        return self._answers.get(timeout=PATIENCE_SECONDS)


def _run_helper():
    latest, want, messages = None, ReadAhead.want, Channel.messages

    def noted_want(ahead, stretches):
        nonlocal latest
        latest = ahead, stretches
        want(ahead, stretches)

    def is_reading():
        if latest is None:
            return False
        with latest[0]._changed:
            ahead, stretches = latest
            return not ahead._closed and not all(map(ahead.has, stretches))

    def without_questions(channel):
        for message in messages(channel):
            if message == _IS_READING:
                channel.send(is_reading())
            else:
                yield message

    watchdog.WRITE_SECONDS = PATIENCE_SECONDS  # a speaker that is not listening is no hang
    ReadAhead.want, Channel.messages = noted_want, without_questions
    runpy.run_module(pickle.load(sys.stdin.buffer), run_name="__main__")


if __name__ == "__main__":
    _run_helper()
