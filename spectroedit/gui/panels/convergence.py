"""The plot of a run, by step: each gap's true SNR where it is known, and else each repair's objective."""

from collections.abc import Callable, Sequence

import numpy as np
import pyqtgraph
from PySide6.QtGui import QFont

from spectroedit.document.run_log import Curve, RunLog
from spectroedit.gui import theme
from spectroedit.model.arrays import Floats
from spectroedit.model.marks import Mark

_LINES_FOR_TITLES = 7.5  # of text; a lower plot has no room for them
_MOST_CURVES = 8
_MOST_POINTS = 400
_DOTS_UP_TO = 12  # steps


class Convergence(pyqtgraph.PlotWidget):  # type: ignore[misc]
    def __init__(
        self, number_of: Callable[[Mark], int | None], font: QFont | None = None, *, plain: bool = False
    ) -> None:
        """A `plain` plot leaves the objective out where it has the SNR."""
        super().__init__(background=theme.BACKGROUND, enableMenu=False)
        self.setAccessibleName("Convergence")
        self.setToolTip("By step: the true SNR of each gap, and dashed, the objective of the latest")
        self.setFont(font or self.font())
        self._number_of, self._line = number_of, max(self.fontMetrics().height() // 8, 1)
        plot, self._plain = self.getPlotItem(), plain
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.layout.setContentsMargins(2, 8, 6, 0)
        self._side_box = pyqtgraph.ViewBox(enableMouse=False, enableMenu=False)
        plot.scene().addItem(self._side_box)
        plot.getAxis("right").linkToView(self._side_box)
        self._side_box.setXLink(plot)
        plot.vb.sigResized.connect(self._follow_size)
        for side, title in (("bottom", "Step"), ("left", ""), ("right", "Objective, dB")):
            axis = plot.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.MUTED if side == "right" else theme.TEXT)
            axis.setStyle(tickFont=self.font(), maxTickLevel=0, tickLength=3)
            axis.enableAutoSIPrefix(False)
            axis.setLabel(title, color=theme.MUTED)
            axis.label.setFont(self.font())
        dashed = pyqtgraph.mkPen(theme.MUTED, width=max(self._line // 2, 1), dash=[4, 4])
        self.objective = pyqtgraph.PlotDataItem(pen=dashed, connect="finite")
        self._side_box.addItem(self.objective)
        self.curves = [pyqtgraph.PlotDataItem(connect="finite", antialias=True) for _ in range(_MOST_CURVES)]
        self.labels = [pyqtgraph.TextItem(anchor=(0, 0.5)) for _ in range(_MOST_CURVES)]
        self._marker = pyqtgraph.InfiniteLine(pen=pyqtgraph.mkPen(theme.TEXT, width=self._line))
        for item in (*self.curves, *self.labels, self._marker):
            plot.addItem(item, ignoreBounds=True)
        bold = QFont(self.font())
        bold.setBold(True)
        for label in self.labels:
            label.setFont(bold)
        self._ends: list[tuple[float, float]] = []
        self.show_log(None)

    def show_log(self, log: RunLog | None) -> None:
        curves = list(log.curves.values())[-_MOST_CURVES:] if log else []
        has_truth = any(curve.snrs[0] is not None for curve in curves)
        series = [np.array(curve.snrs, float) if has_truth else _relative_db(curve) for curve in curves]
        plot, steps = self.getPlotItem(), max([curve.steps for curve in curves] + [2])
        self._ends = []
        for index, (item, label) in enumerate(zip(self.curves, self.labels, strict=True)):
            if index < len(curves) and np.isfinite(series[index]).any():
                number = self._number_of(curves[index].mark) or index + 1
                self._draw(item, series[index], theme.gap_colour(number), dots=steps <= _DOTS_UP_TO)
                label.setText(str(number) if has_truth else "", color=theme.gap_colour(number))
                self._ends.append((curves[index].steps, series[index][-1]))
            else:
                item.setData([], [])
                label.setText("")
        objective = _relative_db(curves[-1]) if has_truth and not self._plain else np.empty(0)
        self.objective.setData(*_thinned(objective) if np.isfinite(objective).any() else ([], []))
        _fit_range(plot.vb, series)
        _fit_range(self._side_box, [objective])
        plot.showAxis("right", bool(np.isfinite(objective).any()))
        plot.getAxis("left").setLabel("SNR, dB" if has_truth else "Objective, dB", color=theme.MUTED)
        plot.setXRange(0, 1.08 * steps, padding=0.02)
        spacing = next(
            step for power in range(9) for digit in (1, 2, 5) if 5 * (step := digit * 10**power) >= steps
        )
        plot.getAxis("bottom").setTickSpacing(spacing, spacing)
        self._follow_size()
        self.show_step(None)

    def show_step(self, step: int | None) -> None:
        self._marker.setVisible(step is not None)
        self._marker.setPos(step or 0)

    def _draw(self, item: pyqtgraph.PlotDataItem, values: Floats, colour: str, *, dots: bool) -> None:
        item.setData(
            *_thinned(values),
            pen=pyqtgraph.mkPen(colour, width=self._line),
            symbol="o" if dots else None,
            symbolPen=None,
            symbolBrush=colour,
            symbolSize=3 * self._line,
        )

    def _follow_size(self) -> None:
        plot, em = self.getPlotItem(), self.fontMetrics().height()
        has_room = self.height() >= _LINES_FOR_TITLES * em
        for axis in map(plot.getAxis, ("bottom", "left", "right")):
            if axis.label.isVisibleTo(axis) != has_room:
                axis.showLabel(has_room)
        self._side_box.setGeometry(plot.vb.sceneBoundingRect())
        # Each label lies at its curve's end, unless the one below is in the way.
        lowest, highest = plot.vb.viewRange()[1]
        pitch = 0.75 * em * (highest - lowest) / max(plot.vb.height(), 1)
        named = [label for label in self.labels if label.toPlainText()]
        ends, floor = sorted(zip(self._ends, named, strict=False), key=lambda end: end[0][1]), -np.inf
        for rank, ((x, y), label) in enumerate(ends):
            floor = min(max(y, floor + pitch), highest - pitch * (len(ends) - rank - 0.4))
            label.setPos(x, floor)


def _fit_range(box: pyqtgraph.ViewBox, series: Sequence[Floats]) -> None:
    values = np.concatenate([np.empty(0), *series])
    known = values[np.isfinite(values)]
    lowest, highest = (known.min(), known.max()) if len(known) else (-10, 0)
    box.setYRange(min(lowest, highest - 1), highest, padding=0.1)


def _relative_db(curve: Curve) -> Floats:
    """Each repair's objective has a scale of its own, so each starts from 0 dB."""
    levels: Floats = 10 * np.log10(np.maximum(np.array(curve.objectives, float), 1e-300))
    known = levels[np.isfinite(levels)]
    return levels - known[0] if len(known) else levels


def _thinned(values: Floats) -> tuple[Floats, Floats]:
    kept = np.unique(np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).round().astype(int))
    return kept.astype(float), values[kept]
