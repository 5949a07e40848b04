"""The MultiResUNet of Miotello et al., with harmonic convolutions in its encoder."""

import math
from contextlib import nullcontext

import torch
from torch import Tensor, nn
from torch.nn import functional

from spectroedit.processors.dpai.harmonic import HarmonicConv
from spectroedit.processors.dpai.presets import Preset

PARTS = 2  # real and imaginary
_CHAIN_SHARES = (0.167, 0.333, 0.5)
_LEAK = 0.2
_POINT = (1, 1)


class MultiResUNet(nn.Module):
    """Maps noise to spectrograms. Both are 1 × channels × rows × columns, and 2**levels divides each axis."""

    def __init__(self, preset: Preset, outputs: int = PARTS) -> None:
        super().__init__()
        self.entry = _Block(preset.inputs, preset.width, preset.kernel, harmonic=True)
        self.levels = _Level(preset.width, preset.levels, preset.kernel)
        self.exit = _Exit(sum(_chain_widths(preset.width)), outputs, _POINT)

    def forward(self, noise: Tensor, half: torch.dtype | None = None) -> Tensor:
        # Inside a caller's autocast, cached casts of the weights would outlive the optimiser's step.
        with torch.autocast(noise.device.type, half, cache_enabled=False) if half else nullcontext():
            features = self.levels(self.entry(noise))
        # Half precision in the last layer would put a floor of rounding noise under the audio.
        parts: Tensor = self.exit(features.float())
        return parts


def untrained_network(preset: Preset, outputs: int, generator: torch.Generator) -> MultiResUNet:
    """Return a network on the CPU with torch's usual initial weights, drawn from `generator` alone."""
    with torch.device("meta"):  # real layers would draw from the global generator
        network = MultiResUNet(preset, outputs)
    for layer in network.float().to_empty(device="cpu").modules():
        if isinstance(layer, nn.Conv2d):
            bound = 1 / math.sqrt(layer.weight[0].numel())
            for parameter in layer.parameters():
                nn.init.uniform_(parameter, -bound, bound, generator)
        elif isinstance(layer, nn.BatchNorm2d):
            layer.reset_parameters()
    if preset.guided:  # a short fit never unlearns a random first drawing inside the gap
        for parameter in network.exit.parameters():
            nn.init.zeros_(parameter)
    return network


class _Exit(nn.Conv2d):
    """A 1 × 1 convolution as a matrix product, since by default cuDNN rounds its inputs to TF32."""

    def forward(self, features: Tensor) -> Tensor:
        return functional.linear(features.movedim(1, -1), self.weight.flatten(1), self.bias).movedim(-1, 1)


class _Block(nn.Module):
    def __init__(self, inputs: int, width: int, kernel: tuple[int, int], *, harmonic: bool) -> None:
        super().__init__()
        widths = _chain_widths(width)
        self.chain = nn.ModuleList(
            _unit(before, after, kernel, anchor if harmonic else None)
            for anchor, (before, after) in enumerate(zip((inputs, *widths), widths, strict=False), start=1)
        )
        self.shortcut = _unit(inputs, sum(widths), _POINT)

    def forward(self, features: Tensor) -> Tensor:
        links = [features]
        for unit in self.chain:
            links.append(unit(links[-1]))
        return functional.leaky_relu(torch.cat(links[1:], dim=1) + self.shortcut(features), _LEAK)


class _Level(nn.Module):
    def __init__(self, width: int, levels: int, kernel: tuple[int, int]) -> None:
        super().__init__()
        channels = sum(_chain_widths(width))
        self.skip = _unit(channels, width, kernel, anchor=2)
        self.skip_shortcut = _unit(channels, width, _POINT)
        self.skip_exit = nn.Sequential(nn.LeakyReLU(_LEAK), _norm(width))
        self.deeper = nn.Sequential(
            HarmonicConv(channels, channels, kernel, anchor=1, stride=2),
            nn.LeakyReLU(_LEAK),
            _Block(channels, width, kernel, harmonic=True),
            _Level(width, levels - 1, kernel) if levels > 1 else nn.Identity(),
            nn.Upsample(scale_factor=2),
        )
        self.decoder = _Block(width + channels, width, kernel, harmonic=False)

    def forward(self, features: Tensor) -> Tensor:
        skipped = self.skip_exit(self.skip(features) + self.skip_shortcut(features))
        decoded: Tensor = self.decoder(torch.cat([skipped, self.deeper(features)], dim=1))
        return decoded


def _chain_widths(width: int) -> list[int]:
    return [int(share * width) for share in _CHAIN_SHARES]


def _unit(inputs: int, outputs: int, kernel: tuple[int, int], anchor: int | None = None) -> nn.Sequential:
    convolution = (
        HarmonicConv(inputs, outputs, kernel, anchor)
        if anchor
        else nn.Conv2d(inputs, outputs, kernel, padding=(kernel[0] // 2, kernel[1] // 2))
    )
    return nn.Sequential(convolution, _norm(outputs), nn.LeakyReLU(_LEAK))


def _norm(channels: int) -> nn.BatchNorm2d:
    """The network only ever sees one input, so it needs no running statistics."""
    return nn.BatchNorm2d(channels, track_running_stats=False)
