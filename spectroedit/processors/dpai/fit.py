"""Fits one untrained network to one tile."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn

from spectroedit.model.arrays import Complexes
from spectroedit.processors.dpai.devices import arrange, half_precision
from spectroedit.processors.dpai.drawing import Cells, Envelopes
from spectroedit.processors.dpai.loss import MaskedLoss
from spectroedit.processors.dpai.network import PARTS, untrained_network
from spectroedit.processors.dpai.presets import Preset
from spectroedit.processors.dpai.tiling import Tile

_NOISE_RANGE = 0.1


@contextmanager
def _own_modes() -> Iterator[None]:
    """A caller of the API may have turned gradients off, or mixed precision on."""
    with (
        torch.inference_mode(False),
        torch.enable_grad(),
        torch.autocast("cpu", enabled=False),
        torch.autocast("cuda", enabled=False),
    ):
        yield


class Fit:
    """`step` only queues work on the device; `result` alone waits for it.

    Fits may interleave, in one thread or several: none relies on torch's global state or leaves it changed.
    """

    @_own_modes()
    def __init__(self, tile: Tile, preset: Preset, device: torch.device, seed: int) -> None:
        self._preset, self._device, self._half = preset, device, half_precision(device)
        self._last = Cells(tile, device) if tile.carrier is None else Envelopes(tile, tile.carrier, device)
        planes, rows, columns = self._last.shape
        # Weights and input are drawn on the CPU, so that a seed means the same start on any device.
        generator = torch.Generator().manual_seed(seed)
        self.network = self._untrained(planes, generator)
        arrange(self.network.to(device), device)
        size = 1, padded(rows, preset), padded(columns, preset), preset.inputs
        noise = torch.rand(size, generator=generator, dtype=torch.float32, device="cpu")
        self._noise = (_NOISE_RANGE * (noise - 0.5 * preset.guided)).to(device)
        computes = device.type != "meta"  # which has neither random numbers nor fused kernels
        self._generator = torch.Generator(device).manual_seed(seed) if computes else None
        # Fused Adam keeps its step count, and its check for overflow, on the device.
        weights = [*self.network.parameters(), *self._last.parameters()]
        self._optimiser = torch.optim.Adam(weights, preset.learning_rate, fused=computes)
        self._scaler = torch.amp.GradScaler(device.type, enabled=self._half is torch.float16)
        self._objective = MaskedLoss(tile, preset.waveform_weight, device)
        self._loss = torch.zeros((), dtype=torch.float32, device=device)
        self._mean = torch.zeros((*tile.target.shape, PARTS), dtype=torch.float32, device=device)
        self.steps = 0

    @_own_modes()
    def step(self) -> None:
        drawing, cost = self._last(self._planes())
        loss = self._objective(drawing) + cost
        self._optimiser.param_groups[0]["lr"] = self._preset.rate_at(self.steps)
        self._optimiser.zero_grad()
        torch.autograd.backward(self._scaler.scale(loss))
        self._scaler.step(self._optimiser)
        self._scaler.update()
        self.steps += 1
        self._loss = loss.detach()
        self._mean.lerp_(torch.view_as_real(drawing.detach()), 1 / max(1.0, self._preset.memory * self.steps))

    def result(self) -> tuple[Complexes, float]:
        """Return the running mean of the drawings, and the latest loss."""
        return torch.view_as_complex(self._mean.to("cpu", copy=True)).numpy(), self._loss.item()

    def state(self) -> dict[str, Any]:
        """Return all that `resume` needs to go on as if there had been no pause."""
        state = {name: part.state_dict() for name, part in self._parts().items()}
        random = self._generator and self._generator.get_state()
        return state | {"random": random, "mean": self._mean, "loss": self._loss, "steps": self.steps}

    def resume(self, state: dict[str, Any]) -> None:
        for name, part in self._parts().items():
            part.load_state_dict(state[name])
        if self._generator:
            self._generator.set_state(state["random"])
        self._mean, self._loss, self.steps = state["mean"], state["loss"], state["steps"]

    def _parts(self) -> dict[str, Any]:
        return {"network": self.network, "last": self._last, "adam": self._optimiser, "scaler": self._scaler}

    def _untrained(self, planes: int, generator: torch.Generator) -> nn.Module:
        return untrained_network(self._preset, planes, generator)

    def _planes(self) -> Tensor:
        jitter = torch.empty_like(self._noise).normal_(0, self._preset.jitter, generator=self._generator)
        planes: Tensor = self.network((self._noise + jitter).permute(0, 3, 1, 2), self._half)
        _, rows, columns = self._last.shape
        return planes[0, :, :rows, :columns]


def padded(size: int, preset: Preset) -> int:
    """Each level halves both axes, and the deepest batch norm needs more than one value."""
    unit: int = 2**preset.levels
    return max(-(-size // unit), 2) * unit
