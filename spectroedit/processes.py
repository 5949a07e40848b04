"""Helper processes, for work that must not share the GIL.

`multiprocessing` would run a caller's script again in each, unless that script guards against it.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, cast

# BLAS reads these as it loads. threadpoolctl cannot limit Apple's Accelerate afterwards.
ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of malloc.h


class Channel:
    """A pair of pipes between two processes of ours. Any thread may send, and one receives."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._sending = threading.Lock()

    def send(self, message: object) -> None:
        """If the other side is gone, it is the receiving thread that finds out."""
        content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with self._sending, suppress(OSError, ValueError):
            self._outgoing.write(content)
            self._outgoing.flush()

    def messages(self) -> Iterator[object]:
        with self._incoming, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                yield pickle.load(self._incoming)

    def hang_up(self) -> None:
        with self._sending, suppress(OSError):
            self._outgoing.close()


def start_helper(module: str, *, urgent: bool = False) -> tuple[subprocess.Popen[bytes], Channel]:
    """Run a module that calls `channel_to_parent`. Raises OSError if it cannot be started.

    Linux shares the cores among sessions before it looks at priorities, so only an `urgent` helper gets
    a session of its own. Any other keeps the priority of the thread that starts it.
    """
    # The helper is to import what this process would, and never from the working folder.
    paths = os.pathsep.join(os.path.realpath(path) for path in sys.path)
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": paths, **ONE_BLAS_THREAD},
        start_new_session=urgent,
        process_group=None if urgent else 0,  # out of reach of the terminal's Ctrl-C
    )
    return process, Channel(cast(IO[bytes], process.stdout), cast(IO[bytes], process.stdin))


def channel_to_parent() -> Channel:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to deal with
    keep_freed_memory()
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a library prints must not get among the messages
    return Channel(sys.stdin.buffer, outgoing)


def keep_freed_memory() -> None:
    """glibc would hand each large array back, and fetching it again takes a fifth of a removal's time."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 2**25)
        mallopt(_M_TRIM_THRESHOLD, 2**26)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
