"""The U-Net over frames and bands that the masking networks share."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from spectroedit.dsp.bands import BANDS

WIDTHS = (16, 32, 64, 96)  # channels at each resolution; multiples of 16 fill a vector register
_HEADS = 4


class _Residual(nn.Conv2d):
    def __init__(self, channels: int, dilation: tuple[int, int] = (1, 1)) -> None:
        super().__init__(channels, channels, 3, padding=dilation, dilation=dilation)

    def forward(self, values: Tensor) -> Tensor:
        return values + super().forward(values.relu())


class _Attention(nn.Module):
    """A transformer block over all the coarsest cells, which ties a sound's partials and repeats together."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.norms = nn.ModuleList(nn.LayerNorm(channels) for _ in range(2))
        self.project = nn.Linear(channels, 3 * channels)
        self.merge = nn.Linear(channels, channels)
        self.mix = nn.Sequential(
            nn.Linear(channels, 2 * channels), nn.ReLU(), nn.Linear(2 * channels, channels)
        )

    def forward(self, image: Tensor) -> Tensor:
        cells = image.permute(0, 2, 3, 1)
        tokens = cells.flatten(1, 2)
        heads = self.project(self.norms[0](tokens)).unflatten(2, (3, _HEADS, -1)).permute(2, 0, 3, 1, 4)
        attended = functional.scaled_dot_product_attention(heads[0], heads[1], heads[2])
        tokens = tokens + self.merge(attended.transpose(1, 2).flatten(2))
        tokens = tokens + self.mix(self.norms[1](tokens))
        return tokens.view_as(cells).permute(0, 3, 1, 2)


class _AcrossBands(nn.Module):
    """Mixes all the bands of a frame, so that a partial can vouch for its harmonics."""

    def __init__(self, channels: int, bands: int, narrow: int = 4, hidden: int = 192) -> None:
        super().__init__()
        self.squeeze = nn.Linear(channels, narrow)
        self.mix = nn.Sequential(
            nn.Linear(narrow * bands, hidden), nn.ReLU(), nn.Linear(hidden, narrow * bands)
        )
        self.expand = nn.Linear(narrow, channels)

    def forward(self, image: Tensor) -> Tensor:
        narrow = self.squeeze(image.permute(0, 2, 3, 1))
        return image + self.expand(self.mix(narrow.flatten(2)).view_as(narrow)).permute(0, 3, 1, 2)


class UNet(nn.Module):
    """Maps (batch, frames, bands, inputs) to (batch, frames, bands, outputs). Frames must divide by 8."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        full, half, quarter, eighth = WIDTHS
        self.entry = nn.Conv2d(inputs, full, 1)
        # Convolutions cannot tell one frequency from another, so each band has a learned offset.
        self.places = nn.ParameterList(
            0.02 * torch.randn(1, width, 1, BANDS >> level) for level, width in enumerate(WIDTHS)
        )
        self.encoders = nn.ModuleList(
            [
                _Residual(full),
                nn.Sequential(_Residual(half), _AcrossBands(half, BANDS // 2)),
                nn.Sequential(_Residual(quarter), _Residual(quarter, (2, 1))),
            ]
        )
        pairs = list(pairwise(WIDTHS))
        self.downs = nn.ModuleList(nn.Conv2d(fine, coarse, 2, 2) for fine, coarse in pairs)
        self.bottom = nn.Sequential(
            _Residual(eighth), _Attention(eighth), _Residual(eighth), _Attention(eighth)
        )
        self.ups = nn.ModuleList(nn.ConvTranspose2d(coarse, fine, 2, 2) for fine, coarse in pairs)
        self.decoders = nn.ModuleList(
            [
                _Residual(full),
                nn.Sequential(_Residual(half, (2, 1)), _AcrossBands(half, BANDS // 2), _Residual(half)),
                _Residual(quarter),
            ]
        )
        self.exit = nn.Linear(full, outputs)
        self.to(memory_format=torch.channels_last)

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """Return the outputs, and the coarsest cells as (batch, channels, frames, bands)."""
        values, skipped = self.entry(inputs.permute(0, 3, 1, 2)) + self.places[0], []
        for level, (encoder, down) in enumerate(zip(self.encoders, self.downs, strict=True), 1):
            skipped.append(encoder(values))
            values = down(skipped[-1].relu()) + self.places[level]
        values = coarsest = self.bottom(values)
        for level in reversed(range(len(skipped))):
            values = self.decoders[level](skipped[level] + self.ups[level](values))
        return self.exit(values.relu().permute(0, 2, 3, 1)), coarsest
