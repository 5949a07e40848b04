"""What the `quick` preset gives without its network."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from spectroedit.model.arrays import Floats
from spectroedit.model.task import LostCells
from spectroedit.processors.dpai.fit import Fit
from spectroedit.processors.dpai.presets import QUICK
from spectroedit.processors.dpai.problems import lost_spectrogram
from spectroedit.processors.dpai.tiling import sketch, tiles

_FREE_RATE = 0.1  # plain values need a higher one than weights do


class FreeEnvelopes(Fit):
    """The same last layers and loss, but every value of the planes is a parameter."""

    def _untrained(self, planes: int, generator: torch.Generator) -> nn.Module:
        return nn.ParameterList([torch.zeros(self._last.shape)])

    def _planes(self) -> Tensor:
        return next(self.network.parameters())


def without_network(problem: LostCells, *, fitted: bool) -> Floats:
    """Return the signal with envelopes that are `fitted` directly, or else are straight lines."""
    cells, spectrogram = problem.cells.copy(), lost_spectrogram(problem, QUICK)
    for tile in tiles(spectrogram, QUICK):
        sketch(spectrogram, tile, cells[None])
        if fitted:
            fit = FreeEnvelopes(tile, replace(QUICK, learning_rate=_FREE_RATE), torch.device("cpu"), seed=0)
            while fit.steps < QUICK.steps:
                fit.step()
            np.copyto(cells[tile.rows, tile.columns], tile.restore(fit.result()[0])[0], where=~tile.reliable)
    return spectrogram.stft.inverse(cells, problem.length)
