"""Exit statuses, and the line that goes with a failure."""

import errno
import os
import re
import sys
from pathlib import Path
from typing import TextIO

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

# A label or a file name must not break the line, or steer the terminal.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def complain(message: str) -> None:
    print_line(f"spectroedit: {message}", sys.stderr)


def print_line(text: str, stream: TextIO | None) -> None:
    """Print exactly one line, whatever the text holds and whatever the stream can encode."""
    if stream is None:  # pythonw has none
        return
    encoding = stream.encoding or "utf-8"
    line = _CONTROL_CHARACTERS.sub(" ", text).encode(encoding, "backslashreplace").decode(encoding)
    try:
        print(line, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows's word for a closed pipe
            raise
        # The reader has seen enough, as `head` does. That is no reason to drop the rest of a batch.
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
