"""The reader's network and its loss: residual convolutions down through three resolutions and up again."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from spectroedit.model.reading import FAINTEST, KINDS, LOSS_FREQUENCIES
from spectroedit.nets.reader_inputs import STRIDE, WIDTHS
from training.reader.damage import DOUBTFUL

_CHANNELS = {"fine": 32, "middle": 48, "coarse": 72}
# Each stage is a chain of three-tap convolutions, with these steps between the taps.
_DILATIONS = {
    "fine_down": (1, 2),
    "middle_down": (1, 2, 4),
    "coarse": (1, 2, 4, 8, 16, 24, 1, 3),
    "middle_up": (1, 4, 8, 2),
    "fine_up": (1, 3, 1),
}
_CLASSES = len(KINDS) + 1  # the first is intact sound
_POWER_UNIT, _POWER_ZERO = 3.0, -4.0  # bring logarithms of power near unit size
# Brief faults have few frames to learn from, and intruders many that cannot be told from the programme.
_EMPHASIS = {"click": 3.0, "splice": 2.0, "tone": 0.3, "noise": 0.3, "thump": 0.5}
EMPHASIS = torch.tensor([1.0, *(_EMPHASIS.get(kind, 1.0) for kind in KINDS)])


class _Residual(nn.Conv2d):
    def __init__(self, channels: int, step: int) -> None:
        super().__init__(channels, channels, (1, 3), padding=(0, step), dilation=(1, step))

    def forward(self, values: Tensor) -> Tensor:
        return values + super().forward(values.relu())


class _Stage(nn.Sequential):
    """Takes (batch, frames, channels). As images one row high, its convolutions get the fast kernels."""

    def forward(self, values: Tensor) -> Tensor:
        return super().forward(values[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, 0]


class Reader(nn.ModuleDict):
    """For each fine frame, the scores of intact sound and of each kind, then the strengths of the damage."""

    input_names = tuple(_CHANNELS)
    output_names = ("frames",)
    gradient_limit = 0.5

    def __init__(self, sample: dict[str, Tensor]) -> None:
        """`sample` holds examples, from which the features' means and deviations are taken."""
        fine, middle, coarse = _CHANNELS.values()
        super().__init__(
            {
                **{
                    name: _Stage(*(_Residual(_CHANNELS[name.split("_")[0]], step) for step in steps))
                    for name, steps in _DILATIONS.items()
                },
                **{
                    f"{name}_in": nn.Linear(width, _CHANNELS[name])
                    for name, width in zip(_CHANNELS, WIDTHS, strict=True)
                },
                "to_middle": nn.Linear(STRIDE * fine, middle),
                "to_coarse": nn.Linear(STRIDE * middle, coarse),
                "from_coarse": nn.Linear(coarse, STRIDE * middle),
                "from_middle": nn.Linear(middle, STRIDE * fine),
                "out": nn.Linear(fine, _CLASSES + 2 + len(LOSS_FREQUENCIES)),
            }
        )
        for name in _CHANNELS:
            self.register_buffer(f"{name}_mean", sample[name].mean(dim=(0, 1)))
            self.register_buffer(f"{name}_deviation", sample[name].std(dim=(0, 1)) + 0.05)
        self["out"].bias.data[0] = 5
        self.to(memory_format=torch.channels_last)

    def _entry(self, name: str, features: Tensor) -> Tensor:
        """The first layer of a resolution, with the standardising of its features folded into the weights."""
        weight = self[f"{name}_in"].weight / self.get_buffer(f"{name}_deviation")
        bias = self[f"{name}_in"].bias - (weight * self.get_buffer(f"{name}_mean")).sum(dim=1)
        return functional.linear(features, weight, bias)

    def _exit(self, values: Tensor) -> Tensor:
        is_power = torch.tensor([0.0] * _CLASSES + [1.0] * 2 + [0.0] * len(LOSS_FREQUENCIES))
        scale, layer = 1 + (_POWER_UNIT - 1) * is_power, self["out"]
        return functional.linear(
            values, layer.weight * scale[:, None], layer.bias * scale + _POWER_ZERO * is_power
        )

    def forward(self, fine: Tensor, middle: Tensor, coarse: Tensor) -> Tensor:
        def down(name: str, values: Tensor) -> Tensor:
            return self[name](values.relu().reshape(values.shape[0], -1, self[name].in_features))

        def up(name: str, values: Tensor) -> Tensor:
            return self[name](values.relu()).reshape(values.shape[0], -1, self[name].out_features // STRIDE)

        fine = self["fine_down"](self._entry("fine", fine))
        middle = self["middle_down"](self._entry("middle", middle) + down("to_middle", fine))
        coarse = self["coarse"](self._entry("coarse", coarse) + down("to_coarse", middle))
        middle = self["middle_up"](middle + up("from_coarse", coarse))
        return self._exit(self["fine_up"](fine + up("from_middle", middle)).relu())

    def losses(self, batch: dict[str, Tensor]) -> Tensor:
        """Return the errors in the kind, in the damage's power and in the depth of dips."""
        outputs = self(*(batch[name] for name in self.input_names)).flatten(0, 1)
        kinds, wanted = batch["kinds"].flatten().long(), batch["strengths"].flatten(0, 1)
        # Channels first, as the softmax is many times slower along a short last axis.
        scores = outputs[:, :_CLASSES].T.contiguous()[None]
        naming = functional.cross_entropy(
            scores, kinds[None], EMPHASIS, ignore_index=DOUBTFUL, reduction="sum"
        )

        def frames_of(*named: str) -> Tensor:
            return torch.isin(kinds, torch.tensor([KINDS.index(kind) + 1 for kind in named])).nonzero()[:, 0]

        added, dipped = frames_of("click", "thump"), frames_of("dip")
        strengths = outputs[torch.cat([added, dipped]), _CLASSES:]
        power_errors = (
            (strengths[: len(added), :2] - wanted[added, :2].clamp(np.log(FAINTEST))).abs().sum(dim=1)
        )
        # What counts in a restored dip is the error in its amplitude, so a deep one needs no more precision.
        depth_errors = functional.smooth_l1_loss(
            strengths[len(added) :, 2:], wanted[dipped, 2:], reduction="sum", beta=0.1
        )
        return torch.stack([naming, 0.3 * power_errors @ EMPHASIS[kinds[added]], 2 * depth_errors]) / len(
            kinds
        )
