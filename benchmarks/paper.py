"""The comparison of "Janssen 2.0", as tables and a plot: `python -m benchmarks.paper --help`."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr
import zimtohrli
from matplotlib.figure import Figure

from benchmarks.data import RESULTS, data_folder
from benchmarks.paper_task import GAPS, REPORTED_DB, clips, restored
from benchmarks.tables import print_header, print_row
from spectroedit.dsp.metrics import snr
from spectroedit.model.arrays import Floats

OURS = ("janssen-tf", "janssen-tf-admm", "gapwise")
PUBLISHED = {"dpai": "DPAI", "janssen-tf-admm": "Janssen-TF-ADMM", "u-phain-tf": "U-PHAIN-TF"}
PUBLISHED_GAPS = (4, 6)
MEASURES = (("Whole-clip SNR in dB", 1), ("Zimtohrli MOS", 2))  # with their decimals
TOLERANCE_DB = 1.5  # of our versions of the paper's methods
ZIMTOHRLI_RATE = 48_000
RESAMPLINGS = 10_000

Scores = dict[str, dict[int, Floats]]  # by method and gap length: clips by measures


def measures(truth: Floats, estimate: Floats, rate: int) -> tuple[float, float]:
    pair = [soxr.resample(signal, rate, ZIMTOHRLI_RATE, "VHQ") for signal in (truth, estimate)]
    return snr(truth, estimate), zimtohrli.mos_from_signals(*pair)


def score(methods: list[str]) -> Scores:
    scores: Scores = defaultdict(dict)
    for method in methods:
        for gap in GAPS:
            rows = [measures(clip, restored(clip, gap, method), rate) for _, clip, rate in clips()]
            scores[f"`{method}`"][gap] = np.array(rows)
    for stem, title in PUBLISHED.items():
        for gap in PUBLISHED_GAPS:
            rows = []
            for name, clip, rate in clips():
                path = data_folder() / "paper" / "published" / f"{stem}_{name}_mask{gap}.flac"
                rows.append(measures(clip, soundfile.read(path)[0], rate))
            scores[f"{title}, published audio"][gap] = np.array(rows)
    return scores


def interval(values: Floats) -> tuple[float, float, float]:
    """Return the mean over the clips, and the ends of its 95% percentile bootstrap interval."""
    means = np.random.default_rng(0).choice(values, (RESAMPLINGS, len(values))).mean(axis=1)
    return values.mean(), *np.quantile(means, [0.025, 0.975])


def print_tables(scores: Scores) -> None:
    for measure, (title, decimals) in enumerate(MEASURES):
        print_header(f"{title}, by lost columns", *GAPS)
        cell = f"{{:.{decimals}f}} ({{:.{decimals}f}}–{{:.{decimals}f}})"
        for name, by_gap in scores.items():
            cells = [cell.format(*interval(by_gap[gap][:, measure])) if gap in by_gap else "" for gap in GAPS]
            print_row(name, *cells)
        for name, reported in REPORTED_DB.items() if measure == 0 else ():
            print_row(f"{name}, as the paper reports", *reported)


def print_leads(scores: Scores) -> None:
    """Clips differ far more than methods do, so only a difference clip by clip can rank them."""
    heads = [f"{name}, {gap} columns" for name in ("SNR", "MOS") for gap in PUBLISHED_GAPS]
    print_header("Lead of `janssen-tf` over", *heads)
    for title in PUBLISHED.values():
        cells = [
            "{:+.2f} ({:+.2f} to {:+.2f})".format(*interval(lead(scores, title, gap)[:, measure]))
            for measure in range(len(MEASURES))
            for gap in PUBLISHED_GAPS
        ]
        print_row(title, *cells)


def lead(scores: Scores, title: str, gap: int) -> Floats:
    return scores["`janssen-tf`"][gap] - scores[f"{title}, published audio"][gap]


def plot(scores: Scores, path: Path) -> None:
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    panels = ((0, GAPS[:3]), (0, GAPS[3:]), (1, GAPS))
    for axes, (measure, gaps) in zip(figure.subplots(1, 3, width_ratios=(2, 3, 4)), panels, strict=True):
        for index, (name, by_gap) in enumerate(scores.items()):
            if shown := [gap for gap in gaps if gap in by_gap]:
                mean, low, high = np.transpose([interval(by_gap[gap][:, measure]) for gap in shown])
                axes.errorbar(
                    np.array(shown) + 0.06 * (index - len(scores) / 2 + 0.5),
                    mean,
                    np.maximum([mean - low, high - mean], 0),
                    fmt="o-" if len(by_gap) == len(GAPS) else "s",
                    color=f"C{index}",
                    markersize=4,
                    label=name.replace("`", ""),
                )
        axes.set(xticks=gaps, xlabel="Lost columns per gap", ylabel=MEASURES[measure][0])
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def misses(scores: Scores) -> Iterator[str]:
    for gap, best, gapwise in zip(
        GAPS, REPORTED_DB["Janssen-TF-ADMM"], REPORTED_DB["Gap-wise Janssen"], strict=True
    ):
        bounds = {
            "`janssen-tf`": (best, np.inf),
            "`janssen-tf-admm`": (best - TOLERANCE_DB, best + TOLERANCE_DB),
            "`gapwise`": (gapwise - TOLERANCE_DB, np.inf),
        }
        for name, (low, high) in bounds.items():
            if name in scores and not low < scores[name][gap][:, 0].mean() < high:
                yield f"the SNR of {name} at {gap} columns"
    for title in PUBLISHED.values():
        for gap in PUBLISHED_GAPS:
            if lead(scores, title, gap)[:, 1].mean() <= 0:
                yield f"the MOS against {title} at {gap} columns"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out janssen-tf-admm, which takes minutes")
    parser.add_argument("--plot", type=Path, default=RESULTS / "paper.png")
    options = parser.parse_args()
    scores = score([method for method in OURS if not (options.quick and method == "janssen-tf-admm")])
    print_tables(scores)
    print_leads(scores)
    plot(scores, options.plot)
    missed = list(misses(scores))
    print(
        f"\nThe plot is {options.plot}.",
        f"Missed: {'; '.join(missed)}." if missed else "Every target is met.",
    )
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
