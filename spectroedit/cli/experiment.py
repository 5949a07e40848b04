"""`spectroedit experiment`."""

import sys
from argparse import Namespace
from collections.abc import Sequence

from tqdm import tqdm

from spectroedit.batch.outcome import Outcome, Status
from spectroedit.batch.signals import kills_as_interrupts
from spectroedit.cli.exits import BAD_INPUT, FAILED, complain, print_line
from spectroedit.experiment.running import require_libraries, run_trials
from spectroedit.experiment.scoring import Score, has_mos
from spectroedit.experiment.tables import MEASURES, summary, write_tables
from spectroedit.experiment.trials import GAP_COLUMNS, list_trials
from spectroedit.model.errors import InputError
from spectroedit.model.settings import Settings
from spectroedit.processes import usable_cores
from spectroedit.processors import INPAINT_OPTIONS, METHODS, make_settings
from spectroedit.processors.wording import counted


def experiment(options: Namespace) -> int:
    require_libraries()
    if options.masks and options.columns:
        raise InputError("--columns is for masks that are generated; leave it or --masks out.")
    trials, unmatched = list_trials(
        options.clips,
        options.output,
        [_settings(name, options) for name in options.methods],
        masks=options.masks,
        columns=options.columns or GAP_COLUMNS,
        outputs=options.outputs,
    )
    if unmatched:
        complain(
            f"warning: {counted(len(unmatched), 'output')} named no clip and mask, such as {unmatched[0]}."
        )
    if not has_mos():
        complain("warning: zimtohrli is not installed, so there is no perceptual score.")
    failures: dict[str, Status] = {}
    tqdm.monitor_interval = 0  # its watchdog thread would outlive the bar
    with (
        kills_as_interrupts(),
        tqdm(total=len(trials), unit="trial", leave=False, disable=options.quiet or None) as bar,
    ):

        def watch(done: int, outcome: Outcome | None) -> None:
            if outcome and outcome.error and outcome.error not in failures:
                failures[outcome.error] = outcome.status
                bar.clear()
                complain(outcome.error)
            bar.update(done - bar.n)

        scored = run_trials(trials, options.jobs or usable_cores(), watch)
    if scores := list(scored.values()):
        from spectroedit.experiment import mushra, plots

        write_tables(scores, options.output)
        plots.plot_scores(scores, options.output / "scores.png", options.output / "scores.pdf")
        plots.plot_spectrograms(scored, options.output / "spectrograms")
        if options.mushra:
            mushra.write_mushra(scored, options.output / "webmushra")
        for line in () if options.quiet else (*_table(scores), f"The results are in {options.output}."):
            print_line(line, sys.stdout)
    return FAILED if Status.FAILED in failures.values() else BAD_INPUT if failures else 0


def _settings(name: str, options: Namespace) -> Settings:
    able = {name: method for name, method in METHODS.items() if method.inpaints}
    if name not in able:
        raise InputError(f"{name!r} is no method for lost cells; choose from {', '.join(able)}.")
    given = {
        key: getattr(options, key) for key, option in INPAINT_OPTIONS.items() if option in able[name].options
    }
    return make_settings(method=name, **{key: value for key, value in given.items() if value is not None})


def _table(scores: Sequence[Score]) -> list[str]:
    means, gaps = summary(scores, "snr"), sorted({score.columns for score in scores})
    title = f"{MEASURES['snr']}, by lost columns"
    width = max(map(len, [title, *means]))
    rows = {title: list(map(str, gaps))}
    rows |= {
        name: [f"{own[gap].mean:.1f}" if gap in own else "" for gap in gaps] for name, own in means.items()
    }
    return [f"{name:{width}}" + "".join(f"{cell:>8}" for cell in cells) for name, cells in rows.items()]
