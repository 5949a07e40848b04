"""Loudness, peaks and the spectrum of A and B."""

import math
from collections.abc import Mapping

import numpy as np
import pyqtgraph
from PySide6.QtWidgets import QWidget

from spectroedit.document.measuring import Measurement
from spectroedit.gui import theme
from spectroedit.gui.panels.table import Table
from spectroedit.gui.quantities import short_hertz
from spectroedit.gui.widgets import STRETCH, Dialog, button, column, row

_FIGURES = {
    "Loudness": ("loudness", "LUFS"),
    "Loudness range": ("range", "LU"),
    "True peak": ("true_peak", "dBTP"),
    "RMS": ("rms", "dBFS"),
}
_LOWEST_HZ, _RANGE_DB = 20, 110


class MeasureDialog(Dialog):
    def __init__(self, parent: QWidget, title: str, versions: Mapping[str, Measurement]) -> None:
        super().__init__(parent, title)
        columns = {name: lambda figure, own=own: _figure(own, figure) for name, own in versions.items()}
        self.table, self.plot, close = Table("Levels", {"": str, **columns}), _plot(versions), button("Close")
        self.table.show_items(list(_FIGURES), [])
        self.table.setFixedHeight((len(_FIGURES) + 2) * self.table.verticalHeader().defaultSectionSize())
        self.setLayout(column(self.table, self.plot, row(STRETCH, close), margin=14, spacing=10))
        self.resize(760, 560)
        close.clicked.connect(self.accept)


def _figure(measurement: Measurement, name: str) -> str:
    field, unit = _FIGURES[name]
    value = getattr(measurement.levels, field)
    return f"{value:z.1f} {unit}".replace("-", "−") if math.isfinite(value) else "too short or too quiet"


def _plot(versions: Mapping[str, Measurement]) -> pyqtgraph.PlotWidget:
    widget = pyqtgraph.PlotWidget(background=theme.BACKGROUND, enableMenu=False)
    widget.setAccessibleName("Spectrum")
    plot = widget.getPlotItem()
    plot.hideButtons()
    plot.addLegend(offset=(-10, 10), labelTextColor=theme.TEXT)
    plot.showGrid(x=True, y=True, alpha=0.25)
    for (name, own), colour in zip(versions.items(), (theme.CAUTION, theme.GOOD), strict=True):
        plot.plot(np.log10(own.hertz[1:]), own.spectrum_db[1:], pen=colour, name=name, antialias=True)
    for side, title in (("bottom", "Frequency, Hz"), ("left", "Mean level, dBFS")):
        plot.getAxis(side).setTextPen(theme.TEXT)
        plot.getAxis(side).enableAutoSIPrefix(False)
        plot.setLabel(side, title, color=theme.MUTED)
    hertz = [digit * 10**power for power in range(1, 6) for digit in (1, 2, 5)]
    plot.getAxis("bottom").setTicks([[(math.log10(each), short_hertz(each)) for each in hertz]])
    top = max(float(own.spectrum_db.max()) for own in versions.values())
    plot.setRange(xRange=np.log10([_LOWEST_HZ, own.hertz[-1]]), yRange=(top - _RANGE_DB, top + 3), padding=0)
    return widget
