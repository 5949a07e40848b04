"""The network's last layers, which turn its planes into cells."""

import numpy as np
import torch
from torch import Tensor, nn

from spectroedit.model.arrays import Floats
from spectroedit.processors.dpai.carriers import bin_centres
from spectroedit.processors.dpai.loss import on_device
from spectroedit.processors.dpai.network import PARTS
from spectroedit.processors.dpai.tiling import Tile

# For a held note, a wavering one and noise: how many windows each envelope is smoothed over, and its gain.
_WINDOWS = (2.5, 0.5, 0.325)
_GAINS = (1.0, 0.5, 0.5)
_SHRINKAGE = 0.015


class Cells(nn.Module):
    """As in the paper, the planes are the cells' real and imaginary parts."""

    def __init__(self, tile: Tile, device: torch.device) -> None:
        super().__init__()
        channels, rows, columns = tile.target.shape
        self.shape = channels * PARTS, rows, columns
        self._level = on_device(tile.level, device)

    def forward(self, planes: Tensor) -> tuple[Tensor, float]:
        return _complex(planes) * self._level, 0.0


class Envelopes(nn.Module):
    """The planes are three envelopes for each row, with two values to a window's length.

    Two ride on the row's own carrier. The third rides on the bin's centre, and a convolution across rows
    spreads it. That starts as the identity and is learned, so nothing here knows the STFT's window.
    """

    def __init__(self, tile: Tile, carrier: np.ndarray, device: torch.device) -> None:
        super().__init__()
        (channels, rows, columns), overlap = tile.target.shape, tile.stft.overlap
        rims = (0, 0), (1, 1), (0, 0)  # the convolution needs a row beyond each end
        centres = bin_centres(tile.rows.start - 1, rows + 2, columns, overlap)
        carriers = np.broadcast_arrays(np.pad(carrier, rims), np.pad(carrier, rims), centres)
        gains = [
            gain * np.pad(tile.level, rims, "edge") * each
            for gain, each in zip(_GAINS, carriers, strict=True)
        ]
        upsampling = [_upsampling(columns, overlap // 2, windows * overlap) for windows in _WINDOWS]
        self.shape = len(gains) * channels * PARTS, rows + 2, len(upsampling[0])
        self._gains = on_device(np.array(gains), device)
        self._upsampling = on_device(np.array(upsampling)[:, None], device)
        self._cost = on_device(_SHRINKAGE * np.pad(tile.weight * tile.level, rims, "edge") ** 2, device)
        self.spread = nn.Parameter(on_device(np.array([0, 1, 0]), device))

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """Return the cells, and a cost for their size, so that a long gap fades where nothing is known."""
        planes = torch.unflatten(planes, 0, (len(_GAINS), -1))
        held, wavering, noise = _complex(planes @ self._upsampling) * self._gains
        below, same, above = self.spread / self.spread.norm()
        cells = (held + wavering + same * noise)[:, 1:-1] + below * noise[:, :-2] + above * noise[:, 2:]
        return cells, (torch.unflatten(planes, 1, (-1, PARTS)).square() * self._cost[:, None]).mean()


def _complex(planes: Tensor) -> Tensor:
    return torch.complex(*torch.unflatten(planes, -3, (-1, PARTS)).unbind(-3))


def _upsampling(columns: int, stride: int, deviation: float) -> Floats:
    """Return a Gaussian for every `stride` columns. Together they keep the power of what they smooth."""
    count = -(-(columns - 1) // stride) + 1
    centres = (np.arange(count) - (count - 1) / 2) * stride + (columns - 1) / 2
    bells: Floats = np.exp(-0.5 * ((centres[:, None] - np.arange(columns)) / deviation) ** 2)
    return bells / float(np.sqrt(np.sum(bells**2) / columns))
