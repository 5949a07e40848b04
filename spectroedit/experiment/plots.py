"""The paper's plots: scores by the length of the gaps, and the spectrograms of each clip."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import librosa
import librosa.display
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectroedit.experiment.scoring import Score, read_clip
from spectroedit.experiment.tables import MEASURES, Interval, summary
from spectroedit.experiment.trials import Trial
from spectroedit.formats.atomic import atomic_write
from spectroedit.processors.cell_grid import PAPER_STFT

# Up to so many lost columns the frames' overlap still holds the samples, and SNRs run far higher.
_REDUNDANT_COLUMNS = 3
_RANGE_DB = 80
_DODGE = 0.05  # columns, so that the intervals of the methods do not hide each other


def plot_scores(scores: Sequence[Score], *paths: Path) -> None:
    gaps = sorted({score.columns for score in scores})
    short, long = ([gap for gap in gaps if (gap <= _REDUNDANT_COLUMNS) == side] for side in (True, False))
    has_mos = any(score.mos is not None for score in scores)
    panels = [each for each in (("snr", short), ("snr", long), ("mos", gaps * has_mos)) if each[1]]
    figure = Figure(figsize=(max(4 * len(panels), 7), 4.6), layout="constrained")
    widths, methods = [len(shown) + 1 for _, shown in panels], list(summary(scores, "snr"))
    for axes, (measure, shown) in zip(
        figure.subplots(1, len(panels), width_ratios=widths, squeeze=False)[0], panels, strict=True
    ):
        for method, own in summary(scores, measure).items():
            _draw(axes, {gap: own[gap] for gap in shown if gap in own}, method, methods, gaps)
        axes.set(xticks=shown, xlabel="Lost columns per gap", ylabel=MEASURES[measure])
        axes.grid(alpha=0.3)
    handles = {
        name: each
        for axes in figure.axes
        for each, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        handles.values(),
        handles.keys(),
        loc="outside lower center",
        ncols=min(len(handles), 4),
        frameon=False,
    )
    for path in paths:
        _save(figure, path)


def _draw(axes: Axes, own: Mapping[int, Interval], method: str, methods: list[str], gaps: list[int]) -> None:
    """A line joins the means only where the method has every length between them."""
    if own:
        index, (mean, low, high) = methods.index(method), np.transpose(list(own.values()))
        is_whole = len(own) == gaps.index(max(own)) - gaps.index(min(own)) + 1
        axes.errorbar(
            np.array(list(own)) + _DODGE * (index - (len(methods) - 1) / 2),
            mean,
            np.maximum([mean - low, high - mean], 0),
            fmt="o-" if is_whole else "s",
            color=f"C{index}",
            markersize=4,
            label=_plain(method),
        )


def plot_spectrograms(scored: Mapping[Trial, Score], folder: Path) -> None:
    """Draw each clip under its longest gaps, with every version of it."""
    folder.mkdir(exist_ok=True)
    for clip in dict.fromkeys(trial.clip for trial in scored):
        own = {trial: score for trial, score in scored.items() if trial.clip == clip}
        longest = max(own, key=lambda trial: own[trial].columns)
        shown = {
            f"{each.method}: {own[each].snr:.1f} dB": each.output for each in own if each.mask == longest.mask
        }
        shown = {clip: longest.source} | shown
        figure = Figure(figsize=(12, 2.4 * -(-len(shown) // 2) + 0.4), layout="constrained")
        loudest = None
        for place, (title, path) in enumerate(shown.items(), 1):
            samples, rate = read_clip(path)
            cells = np.abs(librosa.stft(samples[:, 0], n_fft=PAPER_STFT.size))
            loudest, axes = loudest or cells.max(), figure.add_subplot(-(-len(shown) // 2), 2, place)
            image = librosa.display.specshow(
                librosa.amplitude_to_db(cells, ref=loudest, top_db=None),
                sr=rate,
                hop_length=PAPER_STFT.hop,
                x_axis="s",
                y_axis="hz",
                cmap="magma",
                vmin=-_RANGE_DB,
                vmax=0,
                ax=axes,
            )
            axes.set_title(_plain(title))
        figure.colorbar(image, ax=figure.axes, label="dB", aspect=40)
        _save(figure, folder / f"{clip}_{longest.mask}.png")


def _plain(text: str) -> str:
    """matplotlib reads a formula between dollar signs."""
    return text.replace("$", r"\$")


def _save(figure: Figure, path: Path) -> None:
    with atomic_write(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:], dpi=100)
