"""Fills a sheet canvas by canvas, and reports as it goes."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.stft import OVERLAP
from spectroedit.methods import DEVICE, KEEP_RELIABLE
from spectroedit.methods.dpai.devices import choose_device, device_title, explaining_memory_errors
from spectroedit.methods.dpai.fit import Fit, padded
from spectroedit.methods.dpai.presets import choose_preset
from spectroedit.methods.dpai.sheet import Canvas, Sheet, canvases, sketch
from spectroedit.model.arrays import Complexes, Floats
from spectroedit.model.settings import Settings

_REPORT_SECONDS = 0.25
_OVERHEAD_CELLS = 1500  # what a step costs whatever its size, in cells
_PROBE_WORK = 2**24  # cells times width squared; about a quarter of a second for one core
_PROBE_STEPS = 3


@dataclass(frozen=True)
class Painted:
    fraction: float
    loss: float | None
    signal: Floats  # channels × samples; reused by the next report
    reached: int  # no network has yet worked on a sample from here on


class Painter:
    """A preset on a device."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.device = choose_device(settings[DEVICE])
        self.preset = choose_preset(settings, self.device.type)
        self.title = f"{self.preset.name} preset on {device_title(self.device)}"

    def paint(self, sheet: Sheet) -> Iterator[Painted]:
        cells = np.where(sheet.wanted, 0, sheet.cells).astype(np.complex128)
        signal = np.array([sheet.stft.inverse(channel, sheet.length) for channel in cells])
        done, total = 0, self.work(sheet)
        for canvas in canvases(sheet, self.preset):
            reached = (canvas.own.stop - 1) * sheet.stft.hop + sheet.stft.size // 2
            sketch(sheet, canvas, cells)
            with explaining_memory_errors(self.device, self.preset.name):
                for steps, drawing, loss in self._fit(canvas, self.preset.steps, _REPORT_SECONDS):
                    self._lay(canvas.restore(drawing), canvas, sheet, cells)
                    _resynthesise(signal[canvas.channels], cells[canvas.channels], canvas.columns, sheet)
                    fraction = (done + steps * self._step_work(canvas)) / total
                    yield Painted(fraction, loss, signal, sheet.length if fraction == 1 else reached)
            done += self.preset.steps * self._step_work(canvas)
        if not total:
            yield Painted(1.0, None, signal, sheet.length)

    def work(self, sheet: Sheet) -> int:
        """Return the cost of a sheet, in units that each take about the same time."""
        return self.preset.steps * sum(self._step_work(canvas) for canvas in canvases(sheet, self.preset))

    def seconds_per_work(self, canvas: Canvas) -> float:
        """Time a few steps. A CPU gets a strip of the canvas, as its time goes with the area."""
        if self.device.type == "cpu":
            canvas = _strip(canvas, _PROBE_WORK // self.preset.width**2)
        with explaining_memory_errors(self.device, self.preset.name):
            # The first step also chooses kernels and allocates, so the clock starts after it.
            ends = [time.perf_counter() for _ in self._fit(canvas, 1 + _PROBE_STEPS, 0.0)]
        return float(np.median(np.diff(ends))) / self._step_work(canvas)

    def _step_work(self, canvas: Canvas) -> int:
        rows, columns = canvas.reliable.shape
        return _OVERHEAD_CELLS + padded(rows, self.preset) * padded(columns, self.preset)

    def _fit(self, canvas: Canvas, steps: int, pause: float) -> Iterator[tuple[int, Complexes, float]]:
        """Yield the first step, the last, and one after each `pause`. Only those wait for a GPU."""
        fit, due = Fit(canvas, self.preset, self.device, self._settings.seed), -math.inf
        while fit.steps < steps:
            fit.step()
            if fit.steps == steps or time.monotonic() >= due:
                yield fit.steps, *fit.result()
                due = time.monotonic() + pause

    def _lay(self, drawing: Complexes, canvas: Canvas, sheet: Sheet, cells: Complexes) -> None:
        taken = np.zeros(canvas.reliable.shape, bool)
        own = slice(canvas.own.start - canvas.columns.start, canvas.own.stop - canvas.columns.start)
        taken[:, own] = sheet.wanted[canvas.rows, canvas.own]
        if not self._settings[KEEP_RELIABLE]:
            taken |= canvas.reliable & ~sheet.wanted[canvas.rows, canvas.columns]
        np.copyto(cells[canvas.channels, canvas.rows, canvas.columns], drawing, where=taken)


def _resynthesise(signal: Floats, cells: Complexes, changed: slice, sheet: Sheet) -> None:
    """Update the samples under the `changed` columns, from all the frames that cover them."""
    hop, reach = sheet.stft.hop, OVERLAP // 2
    first = max(changed.start - OVERLAP, 0)
    start, stop = max(changed.start - reach, 0) * hop, min((changed.stop - 1 + reach) * hop, sheet.length)
    for samples, channel in zip(signal, cells, strict=True):
        near = sheet.stft.inverse(channel[:, first : changed.stop + OVERLAP], stop - first * hop)
        samples[start:stop] = near[start - first * hop :]


def _strip(canvas: Canvas, cells: int) -> Canvas:
    columns = min(canvas.reliable.shape[1], 32)
    rows = min(len(canvas.reliable), cells // columns)
    return replace(
        canvas,
        rows=slice(0, rows),
        target=canvas.target[:, :rows, :columns],
        reliable=canvas.reliable[:rows, :columns],
        heard=None if canvas.heard is None else canvas.heard[:columns],
        gains=canvas.gains[..., :rows, :columns],
        weight=canvas.weight[:, :rows],
    )
