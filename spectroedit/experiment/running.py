"""Runs the trials that have no record yet, on every core."""

from collections.abc import Callable, Sequence
from contextlib import closing
from importlib.util import find_spec

from spectroedit.batch.outcome import Outcome
from spectroedit.batch.pool import run_jobs
from spectroedit.experiment.scoring import Score, recorded, run_trial
from spectroedit.experiment.trials import Trial
from spectroedit.formats.source import explain
from spectroedit.model.errors import InputError
from spectroedit.processors import find_processor


def require_libraries() -> None:
    if missing := [name for name in ("librosa", "matplotlib") if not find_spec(name)]:
        raise InputError(
            f"The experiment needs {' and '.join(missing)}; install SpectroEdit with its extra, "
            'as in `pip install ".[experiment]"`.'
        )


def run_trials(
    trials: Sequence[Trial], cores: int, watch: Callable[[int, Outcome | None], None]
) -> dict[Trial, Score]:
    """`watch` gets the count that are done, at the start and then with each trial's outcome."""
    waiting = [trial for trial in trials if not recorded(trial)]
    try:
        for folder in {path.parent for trial in waiting for path in (trial.output, trial.record)}:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {explain(error)}.") from error
    done = len(trials) - len(waiting)
    watch(done, None)
    # A method that uses every core itself gets one trial at a time.
    alone = {each for each in waiting if each.settings and not find_processor(each.settings.method).parallel}
    shared = [each for each in waiting if each not in alone]
    for group, processes in (
        (shared, min(cores, len(shared))),
        ([each for each in waiting if each in alone], 1),
    ):
        running = run_jobs(
            run_trial, group, lambda *_: None, cores=cores, processes=processes * (processes > 1)
        )
        with closing(running):
            for outcome in running:
                watch(done := done + 1, outcome)
    return {trial: score for trial in trials if (score := recorded(trial))}
