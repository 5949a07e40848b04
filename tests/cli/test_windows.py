"""The command line, against stand-ins for what Windows does differently."""

import errno
import io
import os
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from spectroedit.batch import pool
from spectroedit.batch.jobs import Job
from spectroedit.batch.outcome import Outcome, Status
from spectroedit.cli.exits import print_line
from spectroedit.processes import Channel

CORES = 70  # one wait on Windows takes at most 63 handles
all_at_work = threading.Barrier(CORES)


class FailingPipe(io.FileIO):
    """Fails until something else is put in its descriptor's place."""

    def write(self, content):
        if os.path.samestat(os.fstat(self.fileno()), Path(self.name).stat()):
            raise OSError(self.errno, os.strerror(self.errno))
        return super().write(content)


def failing(path, number):
    pipe = FailingPipe(path, "w")
    pipe.errno = number
    return io.TextIOWrapper(pipe, "utf-8")


@pytest.mark.parametrize("number", [errno.EINVAL, errno.EPIPE])
def test_a_closed_pipe_is_replaced_and_printing_goes_on(tmp_path, number):
    with failing(tmp_path / "pipe", number) as stream:
        print_line("first", stream)
        assert stream.write("second") == len("second")


def test_a_full_disk_is_not_taken_for_a_closed_pipe(tmp_path):
    with failing(tmp_path / "pipe", errno.ENOSPC) as stream, pytest.raises(OSError, match="space"):
        print_line("first", stream)


def meet(job, watch, cores):
    all_at_work.wait(60)
    return Outcome(job)


def test_a_batch_keeps_more_helpers_at_work_than_windows_can_wait_on_at_once(monkeypatch):
    def start_helper(module):
        (ours_in, theirs_out), (theirs_in, ours_out) = os.pipe(), os.pipe()
        theirs = Channel(os.fdopen(theirs_in, "rb"), os.fdopen(theirs_out, "wb"))

        def serve():
            for work, job, cores in theirs.messages():
                theirs.send(work(job, None, cores))
            theirs.hang_up()

        thread = threading.Thread(target=serve)
        thread.start()
        return SimpleNamespace(wait=thread.join), Channel(os.fdopen(ours_in, "rb"), os.fdopen(ours_out, "wb"))

    monkeypatch.setattr(pool, "start_helper", start_helper)
    monkeypatch.delattr("select.select")  # on Windows it takes no pipes at all
    jobs = [Job(Path(f"{number}.wav"), Path("out.wav")) for number in range(CORES)]
    outcomes = list(pool.run_jobs(meet, jobs, print, cores=CORES, processes=CORES))
    assert {outcome.job for outcome in outcomes if outcome.status is Status.DONE} == set(jobs)
