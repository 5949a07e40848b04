"""The plot of a run: the objective by iteration, and the true SNR where it is known."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph
from PySide6.QtGui import QFont

from spectroedit.document.run_log import RunLog
from spectroedit.gui import theme
from spectroedit.model.arrays import Floats

_AXES = {
    "bottom": ("Iteration", theme.MUTED),
    "left": ("Objective, dB", theme.ACCENT),
    "right": ("SNR, dB", theme.GOOD),
}
_LINES_FOR_TITLES = 7.5  # of text; a lower plot has no room for them
_MOST_CURVES = 8
_MOST_POINTS = 400
_DOTS_UP_TO = 60  # points in all


class Convergence(pyqtgraph.PlotWidget):  # type: ignore[misc]
    def __init__(self, *, scale: float = 1.0) -> None:
        super().__init__(background=theme.BACKGROUND, enableMenu=False)
        self.setAccessibleName("Convergence")
        self.setToolTip("By iteration: the objective in blue, and the true SNR in green, both in dB")
        plot, self._scale = self.getPlotItem(), scale
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.layout.setContentsMargins(2, 8, 6, 0)
        self._snr_box = pyqtgraph.ViewBox(enableMouse=False, enableMenu=False)
        plot.scene().addItem(self._snr_box)
        plot.getAxis("right").linkToView(self._snr_box)
        self._snr_box.setXLink(plot)
        plot.vb.sigResized.connect(self._follow_size)
        font = QFont(self.font())
        font.setPointSizeF(font.pointSizeF() * 0.9 * scale)
        for side, (title, colour) in _AXES.items():
            axis = plot.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(colour)
            axis.setStyle(tickFont=font, maxTickLevel=0, tickLength=3)
            axis.enableAutoSIPrefix(False)
            axis.setLabel(title, color=colour)
            axis.label.setFont(font)
        self.objective, self.snr = (self._curve(colour) for colour in (theme.ACCENT, theme.GOOD))
        plot.addItem(self.objective)
        self._snr_box.addItem(self.snr)
        self._marker = pyqtgraph.InfiniteLine(pen=theme.TEXT)
        plot.addItem(self._marker, ignoreBounds=True)
        self.show_log(None)

    def show_log(self, log: RunLog | None) -> None:
        curves = list(log.curves.values())[-_MOST_CURVES:] if log else []
        steps = max([len(curve.snrs) for curve in curves] + [2])
        for item, series in (
            (self.objective, [_relative_db(curve.objectives) for curve in curves]),
            (self.snr, [np.array(curve.snrs, float) for curve in curves]),
        ):
            xs, ys = _joined(series)
            known = np.isfinite(ys)
            item.setData(xs, ys) if known.any() else item.setData([], [])
            item.setSymbol("o" if 0 < known.sum() <= _DOTS_UP_TO else None)
            lowest, highest = (ys[known].min(), ys[known].max()) if known.any() else (-10, 0)
            item.getViewBox().setYRange(min(lowest, highest - 1), highest, padding=0.1)
        plot = self.getPlotItem()
        plot.showAxis("right", any(curve.snrs[0] is not None for curve in curves))
        plot.setXRange(1, steps, padding=0.04)
        spacing = next(
            step for power in range(9) for digit in (1, 2, 5) if 5 * (step := digit * 10**power) >= steps
        )
        plot.getAxis("bottom").setTickSpacing(spacing, spacing)
        self.show_step(None)

    def show_step(self, step: int | None) -> None:
        self._marker.setVisible(step is not None)
        self._marker.setPos(step or 0)

    def _curve(self, colour: str) -> pyqtgraph.PlotDataItem:
        pen = pyqtgraph.mkPen(colour, width=round(self._scale**2))
        return pyqtgraph.PlotDataItem(
            pen=pen,
            connect="finite",
            symbolPen=None,
            symbolBrush=colour,
            symbolSize=4 * self._scale,
            antialias=True,
        )

    def _follow_size(self) -> None:
        has_room = self.height() >= _LINES_FOR_TITLES * self.fontMetrics().height()
        for side in _AXES:
            if (axis := self.getPlotItem().getAxis(side)).label.isVisibleTo(axis) != has_room:
                axis.showLabel(has_room)
        self._snr_box.setGeometry(self.getPlotItem().vb.sceneBoundingRect())


def _relative_db(objectives: Sequence[float | None]) -> Floats:
    """Each repair has a scale of its own, so each starts from 0 dB."""
    levels: Floats = 10 * np.log10(np.maximum(np.array(objectives, float), 1e-300))
    known = levels[np.isfinite(levels)]
    return levels - known[0] if len(known) else levels


def _joined(series: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Return several curves as one, with a break between them."""
    xs, ys = [np.empty(0)], [np.empty(0)]
    for values in series:
        kept = np.unique(np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).round().astype(int))
        xs.append(np.append(kept + 1.0, 1.0))
        ys.append(np.append(values[kept], np.nan))
    return np.concatenate(xs), np.concatenate(ys)
