"""Lets a run that is told to stop clear its temporary files away first."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


def kills_as_interrupts() -> AbstractContextManager[None]:
    """Treat `kill` and a closed terminal like Ctrl-C, unless they are ignored, as under nohup."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    fatal = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    return _handled(fatal, signal.default_int_handler)


def interrupts_ignored() -> AbstractContextManager[None]:
    return _handled([signal.SIGINT], signal.SIG_IGN)


@contextmanager
def _handled(numbers: list[int], handler: Any) -> Iterator[None]:
    allowed = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if allowed}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)
