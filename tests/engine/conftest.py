import threading

import pytest

from spectroedit.engine import helpers as sharing
from spectroedit.engine.helpers import RemoteSolver


@pytest.fixture
def helpers(monkeypatch):
    """Holds the caller back until a helper process has begun, and lists those that have."""
    begun, solvers, solve_remotely = threading.Event(), [], RemoteSolver.solve

    def remotely(solver, *job):
        solvers.append(solver)
        begun.set()
        return solve_remotely(solver, *job)

    def locally(work, task):
        assert begun.wait(60)
        return work(task)

    monkeypatch.setattr(RemoteSolver, "solve", remotely)
    monkeypatch.setattr(sharing, "run_here", locally)
    monkeypatch.setattr(sharing, "_SECONDS_BETWEEN_HELPERS", 0.01)
    before = set(threading.enumerate())
    yield solvers
    assert solvers
    assert all(solver._process.returncode is not None for solver in solvers)
    assert set(threading.enumerate()) <= before
