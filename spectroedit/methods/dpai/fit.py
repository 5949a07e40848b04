"""Fits one untrained network to one canvas."""

import torch
from torch import Tensor

from spectroedit.methods.dpai.devices import half_precision
from spectroedit.methods.dpai.loss import MaskedLoss, on_device
from spectroedit.methods.dpai.network import PARTS, untrained_network
from spectroedit.methods.dpai.presets import Preset
from spectroedit.methods.dpai.sheet import Canvas
from spectroedit.model.arrays import Complexes

_NOISE_RANGE = 0.1


class Fit:
    """`step` only queues work on the device; `result` alone waits for it."""

    def __init__(self, canvas: Canvas, preset: Preset, device: torch.device, seed: int) -> None:
        self._preset, self._device, self._half = preset, device, half_precision(device)
        channels, self._rows, self._columns = canvas.target.shape
        # Weights and input are drawn on the CPU, so that a seed means the same start on any device.
        generator = torch.Generator().manual_seed(seed)
        self.network = untrained_network(preset, PARTS * channels, generator)
        self.network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        size = (1, padded(self._rows, preset), padded(self._columns, preset), preset.inputs)
        self._noise = (_NOISE_RANGE * torch.rand(size, generator=generator)).to(device)
        computes = device.type != "meta"  # which has neither random numbers nor fused kernels
        self._generator = torch.Generator(device).manual_seed(seed) if computes else None
        # Fused Adam keeps its step count, and its check for overflow, on the device.
        self._optimiser = torch.optim.Adam(self.network.parameters(), preset.learning_rate, fused=computes)
        self._scaler = torch.amp.GradScaler("cuda", enabled=self._half is torch.float16)
        self._gain = on_device(canvas.gain, device)
        self._objective = MaskedLoss(canvas, preset.waveform_weight, device)
        self._loss = torch.zeros((), device=device)
        self._mean = torch.zeros((*canvas.target.shape, PARTS), device=device)
        self.steps = 0

    def step(self) -> None:
        with torch.enable_grad():
            drawing = self._draw()
            loss = self._objective(torch.view_as_complex(drawing))
            self._optimiser.zero_grad()
            self._scaler.scale(loss).backward()
        self._scaler.step(self._optimiser)
        self._scaler.update()
        self.steps += 1
        self._loss = loss.detach()
        self._mean.lerp_(drawing.detach(), 1 / max(1.0, self._preset.memory * self.steps))

    def result(self) -> tuple[Complexes, float]:
        """Return the running mean of the drawings, and the latest loss."""
        return torch.view_as_complex(self._mean.to("cpu", copy=True)).numpy(), self._loss.item()

    def _draw(self) -> Tensor:
        jitter = torch.empty_like(self._noise).normal_(0, self._preset.jitter, generator=self._generator)
        parts = self.network((self._noise + jitter).permute(0, 3, 1, 2), self._half)
        parts = parts[0, :, : self._rows, : self._columns].unflatten(0, (-1, PARTS)).permute(0, 2, 3, 1)
        drawing: Tensor = (parts * self._gain[..., None]).contiguous()
        return drawing


def padded(size: int, preset: Preset) -> int:
    """Each level halves both axes, and the deepest batch norm needs more than one value."""
    unit: int = 2**preset.levels
    return max(-(-size // unit), 2) * unit
