"""The command line: argument parsing and printing."""

import gc
import os
import sys
from collections.abc import Sequence

from spectroedit.cli.exits import BAD_INPUT, FAILED, INTERRUPTED, complain
from spectroedit.cli.parsers import COMMANDS, editor_parser
from spectroedit.model.errors import InputError, SpectroEditError
from spectroedit.processes import ONE_BLAS_THREAD, keep_freed_memory

_FEWER_COLLECTIONS = 100_000  # objects; loading SciPy makes many, and next to no garbage


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `spectroedit`, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    is_own_process = "numpy" not in sys.modules
    if is_own_process:
        os.environ.update(ONE_BLAS_THREAD | os.environ)
    try:
        if not words or words[0] not in COMMANDS:
            return _open_editor(words)
        options = COMMANDS[words[0]]().parse_intermixed_args(words[1:])
        if is_own_process:
            keep_freed_memory()
            gc.set_threshold(_FEWER_COLLECTIONS)
        if words[0] == "experiment":
            from spectroedit.cli.experiment import experiment

            return experiment(options)
        from spectroedit.cli import commands

        return commands.repair(options) if words[0] == "repair" else commands.detect(options)
    except SpectroEditError as error:
        complain(str(error))
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        complain("Stopped; nothing unfinished was written.")
        return INTERRUPTED


def _open_editor(words: list[str]) -> int:
    paths = editor_parser().parse_args(words).files
    if missing := [path for path in paths if not os.path.lexists(path)]:
        raise InputError(f"Cannot open {missing[0]}: there is no such file; check the path, or see --help.")
    gc.disable()  # until the window shows: starting makes many objects, and next to no garbage
    try:
        from spectroedit.gui.app import run

        return run(paths)
    finally:
        gc.enable()
