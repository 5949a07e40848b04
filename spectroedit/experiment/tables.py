"""The scores as tables: of each trial, and as means with bootstrap intervals."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spectroedit.experiment.scoring import Score
from spectroedit.experiment.trials import CORRUPTED
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.marks.text import guard_formula

MEASURES = {"snr": "Whole-clip SNR in dB", "mos": "Zimtohrli MOS"}
_RESAMPLINGS = 10_000


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def interval(values: Sequence[float]) -> Interval:
    """Return the mean, and the ends of its 95% percentile bootstrap interval."""
    means = np.random.default_rng(0).choice(values, (_RESAMPLINGS, len(values))).mean(axis=1)
    return Interval(float(np.mean(values)), *np.quantile(means, [0.025, 0.975]).tolist())


def summary(scores: Iterable[Score], measure: str) -> dict[str, dict[int, Interval]]:
    """Return the intervals by method, and then by the columns of a gap."""
    values: dict[str, dict[int, list[float]]] = {}
    for score in scores:
        if (value := getattr(score, measure)) is not None:
            values.setdefault(score.method, {}).setdefault(score.columns, []).append(value)
    return {method: {gap: interval(own[gap]) for gap in sorted(own)} for method, own in values.items()}


def write_tables(scores: Sequence[Score], folder: Path) -> None:
    """The corrupted clips are no method, so they are only in the summary."""
    rows = (astuple(score) for score in scores if score.method != CORRUPTED)
    _write(folder / "results.csv", [field.name for field in fields(Score)], rows)
    means = (
        (measure, method, gap, *each)
        for measure in MEASURES
        for method, own in summary(scores, measure).items()
        for gap, each in own.items()
    )
    _write(folder / "summary.csv", ["measure", "method", "columns", *Interval._fields], means)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> object:
        return (
            guard_formula(value)
            if isinstance(value, str)
            else round(value, 4)
            if isinstance(value, float)
            else value
        )

    with (
        atomic_write(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows([header, *(map(cell, row) for row in rows)])
