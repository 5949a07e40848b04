"""The comparison of "Janssen 2.0", as tables and a plot: `python -m benchmarks.paper --help`."""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.data import RESULTS, data_folder
from benchmarks.paper_task import REPORTED_DB
from benchmarks.tables import print_header, print_row
from spectroedit.experiment.plots import plot_scores
from spectroedit.experiment.running import run_trials
from spectroedit.experiment.scoring import Score
from spectroedit.experiment.tables import MEASURES, interval, summary
from spectroedit.experiment.trials import GAP_COLUMNS, list_trials
from spectroedit.model.settings import Settings
from spectroedit.processes import usable_cores

OURS = ("janssen-tf", "janssen-tf-admm", "gapwise")
PUBLISHED = ("dpai (published)", "janssen-tf-admm (published)", "u-phain-tf (published)")
PUBLISHED_GAPS = (4, 6)
DECIMALS = {"snr": 1, "mos": 2}
TOLERANCE_DB = 1.5  # of our versions of the paper's methods


def score(methods: list[str]) -> list[Score]:
    paper = data_folder() / "paper"
    with tempfile.TemporaryDirectory() as folder:
        settings = [Settings(method=each) for each in methods]
        trials, _ = list_trials(paper, Path(folder), settings, outputs=[paper / "published"])
        scored = run_trials(trials, usable_cores(), lambda *_: None)
    if len(scored) < len(trials):
        raise SystemExit("Some trials failed; `spectroedit experiment` names them.")
    return list(scored.values())


def print_tables(scores: Sequence[Score]) -> None:
    for measure, title in MEASURES.items():
        print_header(f"{title}, by lost columns", *GAP_COLUMNS)
        cell = "{{:.{0}f}} ({{:.{0}f}}–{{:.{0}f}})".format(DECIMALS[measure])
        for name, own in summary(scores, measure).items():
            print_row(name, *(cell.format(*own[gap]) if gap in own else "" for gap in GAP_COLUMNS))
        for name, reported in REPORTED_DB.items() if measure == "snr" else ():
            print_row(f"{name}, as the paper reports", *reported)


def print_leads(scores: Sequence[Score]) -> None:
    """Clips differ far more than methods do, so only a difference clip by clip can rank them."""
    cases = [(measure, gap) for measure in MEASURES for gap in PUBLISHED_GAPS]
    print_header(
        "Lead of `janssen-tf` over", *(f"{measure.upper()}, {gap} columns" for measure, gap in cases)
    )
    for name in PUBLISHED:
        print_row(
            name,
            *("{:+.2f} ({:+.2f} to {:+.2f})".format(*interval(lead(scores, name, *each))) for each in cases),
        )


def lead(scores: Sequence[Score], other: str, measure: str, gap: int) -> list[float]:
    ours, theirs = (
        [getattr(each, measure) for each in scores if (each.method, each.columns) == (name, gap)]
        for name in ("janssen-tf", other)
    )
    return np.subtract(ours, theirs).tolist()


def misses(scores: Sequence[Score]) -> Iterator[str]:
    means = summary(scores, "snr")
    reported = (REPORTED_DB[name] for name in ("Janssen-TF-ADMM", "Gap-wise Janssen"))
    for gap, best, gapwise in zip(GAP_COLUMNS, *reported, strict=True):
        bounds = {
            "janssen-tf": (best, np.inf),
            "janssen-tf-admm": (best - TOLERANCE_DB, best + TOLERANCE_DB),
            "gapwise": (gapwise - TOLERANCE_DB, np.inf),
        }
        for name, (low, high) in bounds.items():
            if name in means and not low < means[name][gap].mean < high:
                yield f"the SNR of {name} at {gap} columns"
    for name in PUBLISHED:
        for gap in PUBLISHED_GAPS:
            if np.mean(lead(scores, name, "mos", gap)) <= 0:
                yield f"the MOS against {name} at {gap} columns"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out janssen-tf-admm, which takes minutes")
    parser.add_argument("--plot", type=Path, default=RESULTS / "paper.png")
    options = parser.parse_args()
    scores = score([method for method in OURS if not (options.quick and method == "janssen-tf-admm")])
    print_tables(scores)
    print_leads(scores)
    options.plot.parent.mkdir(parents=True, exist_ok=True)
    plot_scores(scores, options.plot)
    missed = list(misses(scores))
    print(
        f"\nThe plot is {options.plot}.",
        f"Missed: {'; '.join(missed)}." if missed else "Every target is met.",
    )
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
