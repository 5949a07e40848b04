"""Notices a call into the sound driver that does not return.

On CoreAudio a write to an unplugged device waits for ever (pa_mac_core_blocking.c), and nothing can
interrupt it. The only way out is to end the helper process, which the editor starts afresh.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

WRITE_SECONDS = 2.0
OPEN_SECONDS = 15.0  # a wireless speaker may have to wake up first
_LOOK_SECONDS = 0.25

_deadline = math.inf  # one is enough, as one stream is open at a time


@contextmanager
def allowing(seconds: float) -> Iterator[None]:
    global _deadline
    _deadline = time.monotonic() + seconds
    try:
        yield
    finally:
        _deadline = math.inf


def wait_for_a_hang() -> None:
    overdue = None
    while True:
        time.sleep(_LOOK_SECONDS)
        # It takes two looks, or waking from the computer's sleep would count as a hang.
        if (deadline := _deadline) == overdue:
            return
        overdue = deadline if time.monotonic() > deadline else None
