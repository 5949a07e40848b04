"""Fills a spectrogram tile by tile, and reports as it goes."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.model.arrays import Complexes, Floats
from spectroedit.model.settings import Settings
from spectroedit.processors.dpai.devices import choose_device, device_title, explaining_memory_errors
from spectroedit.processors.dpai.fit import Fit, padded
from spectroedit.processors.dpai.presets import choose_preset
from spectroedit.processors.dpai.tiling import Spectrogram, Tile, sketch, tiles
from spectroedit.processors.options import DEVICE, KEEP_RELIABLE, SEED

_REPORT_SECONDS = 0.25
_OVERHEAD_CELLS = 1500  # what a step costs whatever its size, in cells
_PROBE_WORK = 2**24  # cells times width squared; about a quarter of a second for one core
_PROBE_STEPS = 3


@dataclass(frozen=True)
class Filled:
    fraction: float
    steps: int  # of the network now at work
    loss: float | None
    signal: Floats  # channels × samples; reused by the next report
    reached: int  # no network has yet worked on a sample from here on


class DeepPrior:
    """A preset on a device."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.device, self.gpu_problem = choose_device(settings[DEVICE])
        self.preset = choose_preset(settings, self.device.type)
        self.title = f"{self.preset.name} preset on {device_title(self.device)}"

    def fill(self, spectrogram: Spectrogram) -> Iterator[Filled]:
        cells = np.where(spectrogram.wanted, 0, spectrogram.cells).astype(np.complex128)
        signal = np.array([spectrogram.stft.inverse(channel, spectrogram.length) for channel in cells])
        done, total = 0, self.work(spectrogram)
        for tile in tiles(spectrogram, self.preset):
            reached = (tile.own.stop - 1) * spectrogram.stft.hop + spectrogram.stft.size // 2
            sketch(spectrogram, tile, cells)
            with explaining_memory_errors(self.device, self.preset.name):
                for steps, drawing, loss in self._fit(tile, self.preset.steps, _REPORT_SECONDS):
                    self._lay(tile.restore(drawing), tile, spectrogram, cells)
                    _resynthesise(signal[tile.channels], cells[tile.channels], tile.columns, spectrogram)
                    fraction = (done + steps * self._step_work(tile)) / total
                    end = spectrogram.length if fraction == 1 else reached
                    yield Filled(fraction, steps, loss, signal, end)
            done += self.preset.steps * self._step_work(tile)
        if not total:
            yield Filled(1.0, 0, None, signal, spectrogram.length)

    def work(self, spectrogram: Spectrogram) -> int:
        """Return the cost of a spectrogram, in units that each take about the same time."""
        return self.preset.steps * sum(self._step_work(tile) for tile in tiles(spectrogram, self.preset))

    def seconds_per_work(self, tile: Tile) -> float:
        """Time a few steps. A CPU gets a strip of the tile, as its time goes with the area."""
        if self.device.type == "cpu":
            tile = _strip(tile, _PROBE_WORK // self.preset.width**2)
        with explaining_memory_errors(self.device, self.preset.name):
            # The first step also chooses kernels and allocates, so the clock starts after it.
            ends = [time.perf_counter() for _ in self._fit(tile, 1 + _PROBE_STEPS, 0.0)]
        return float(np.median(np.diff(ends))) / self._step_work(tile)

    def _step_work(self, tile: Tile) -> int:
        rows, columns = tile.reliable.shape
        return _OVERHEAD_CELLS + padded(rows, self.preset) * padded(columns, self.preset)

    def _fit(self, tile: Tile, steps: int, pause: float) -> Iterator[tuple[int, Complexes, float]]:
        """Yield steps 1, 2, 4 and so on, the last, and one after each `pause`. Only those wait for a GPU."""
        fit, due = Fit(tile, self.preset, self.device, self._settings[SEED]), -math.inf
        while fit.steps < steps:
            fit.step()
            if fit.steps == steps or fit.steps.bit_count() == 1 or time.monotonic() >= due:
                yield fit.steps, *fit.result()
                due = time.monotonic() + pause

    def _lay(self, drawing: Complexes, tile: Tile, spectrogram: Spectrogram, cells: Complexes) -> None:
        taken = np.zeros(tile.reliable.shape, bool)
        own = slice(tile.own.start - tile.columns.start, tile.own.stop - tile.columns.start)
        taken[:, own] = spectrogram.wanted[tile.rows, tile.own]
        if not self._settings[KEEP_RELIABLE]:
            taken |= tile.reliable & ~spectrogram.wanted[tile.rows, tile.columns]
        np.copyto(cells[tile.channels, tile.rows, tile.columns], drawing, where=taken)


def _resynthesise(signal: Floats, cells: Complexes, changed: slice, spectrogram: Spectrogram) -> None:
    """Update the samples under the `changed` columns, from all the frames that cover them."""
    hop, overlap = spectrogram.stft.hop, spectrogram.stft.overlap
    reach = overlap // 2
    first = max(changed.start - overlap, 0)
    start, stop = (
        max(changed.start - reach, 0) * hop,
        min((changed.stop - 1 + reach) * hop, spectrogram.length),
    )
    for samples, channel in zip(signal, cells, strict=True):
        near = spectrogram.stft.inverse(channel[:, first : changed.stop + overlap], stop - first * hop)
        samples[start:stop] = near[start - first * hop :]


def _strip(tile: Tile, cells: int) -> Tile:
    columns = min(tile.reliable.shape[1], 32)
    rows = min(len(tile.reliable), cells // columns)
    return replace(
        tile,
        rows=slice(0, rows),
        target=tile.target[:, :rows, :columns],
        reliable=tile.reliable[:rows, :columns],
        heard=None if tile.heard is None else tile.heard[:columns],
        level=tile.level[:, :rows],
        carrier=None if tile.carrier is None else tile.carrier[:, :rows, :columns],
        weight=tile.weight[:, :rows],
    )
