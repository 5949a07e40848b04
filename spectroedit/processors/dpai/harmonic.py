"""Harmonic convolution: a kernel whose rows lie on a harmonic series instead of on adjacent bins."""

import torch
from torch import Tensor, nn
from torch.nn import functional


class HarmonicConv(nn.Module):
    """Row f of the output sees the input at k·f/anchor, for k from 1 to the kernel's height.

    Tensors are batch × channels × frequency × time. Between rows the input is interpolated linearly, and
    beyond the top it is zero. The copies are stacked as channels, k first, and convolved along time.
    """

    def __init__(
        self, inputs: int, outputs: int, kernel: tuple[int, int], anchor: int, stride: int = 1
    ) -> None:
        super().__init__()
        self._height, length = kernel
        self._anchor, self._stride = anchor, stride
        self.along_time = nn.Conv2d(
            self._height * inputs, outputs, (1, length), stride=(1, stride), padding=(0, length // 2)
        )

    def forward(self, features: Tensor) -> Tensor:
        # With channels last, a row is one block of memory, and the convolution needs no reordering.
        rows = features.permute(0, 2, 3, 1)
        copies = [self._read(rows, harmonic) for harmonic in range(1, self._height + 1)]
        output: Tensor = self.along_time(torch.cat(copies, dim=3).permute(0, 3, 1, 2))
        return output

    def _read(self, rows: Tensor, harmonic: int) -> Tensor:
        height, numerator = rows.shape[1], harmonic * self._stride
        wanted = -(-height // self._stride)
        if numerator == self._anchor:
            return rows[:, :wanted]
        if numerator % self._anchor == 0:
            return _pad_rows(rows[:, :: numerator // self._anchor][:, :wanted], wanted)
        inside = min(wanted, -(-height * self._anchor // numerator))
        positions = torch.arange(inside, device=rows.device) * numerator
        below = positions // self._anchor
        share = (positions % self._anchor).to(rows.dtype)[:, None, None] / self._anchor
        rows = _pad_rows(rows, height + 1)
        return _pad_rows(rows.index_select(1, below).lerp(rows.index_select(1, below + 1), share), wanted)


def _pad_rows(rows: Tensor, height: int) -> Tensor:
    return functional.pad(rows, (0, 0, 0, 0, 0, height - rows.shape[1]))
