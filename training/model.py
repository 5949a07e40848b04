"""The reader's network in torch, its loss, and the export of its weights."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from spectroedit.model.arrays import Floats
from spectroedit.model.reading import FAINTEST, KINDS, LOSS_FREQUENCIES
from spectroedit.reader.features import STRIDE, WIDTHS
from spectroedit.reader.network import DILATIONS
from training.damage import DOUBTFUL

_CHANNELS = {"fine": 32, "middle": 48, "coarse": 72}
_CLASSES = len(KINDS) + 1  # the first is intact sound
_POWER_UNIT, _POWER_ZERO = 3.0, -4.0  # bring logarithms of power near unit size
# Brief faults have few frames to learn from, and intruders many that cannot be told from the programme.
_EMPHASIS = {"click": 3.0, "splice": 2.0, "tone": 0.3, "noise": 0.3, "thump": 0.5}
EMPHASIS = torch.tensor([1.0, *(_EMPHASIS.get(kind, 1.0) for kind in KINDS)])


class _Convolution(nn.Linear):
    """Keeps its three taps as one matrix, which is what the optimiser works on."""

    def __init__(self, channels: int, step: int) -> None:
        super().__init__(3 * channels, channels)
        self.step = step

    def forward(self, values: Tensor) -> Tensor:
        kernel = self.weight.view(self.out_features, 1, 3, -1).permute(0, 3, 1, 2)
        image = values.relu()[:, None].permute(0, 3, 1, 2)
        change = functional.conv2d(image, kernel, self.bias, padding=(0, self.step), dilation=(1, self.step))
        return values + change.permute(0, 2, 3, 1).squeeze(1)


class Network(nn.ModuleDict):
    def __init__(self, sample: dict[str, Tensor]) -> None:
        """`sample` holds examples, from which the features' means and deviations are taken."""
        fine, middle, coarse = _CHANNELS.values()
        super().__init__(
            {
                **{
                    name: nn.Sequential(
                        *(_Convolution(_CHANNELS[name.split("_")[0]], step) for step in steps)
                    )
                    for name, steps in DILATIONS.items()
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

    def _entry(self, name: str) -> tuple[Tensor, Tensor]:
        """Return the first layer of a resolution, with the standardising of its features folded in."""
        weight = self[f"{name}_in"].weight / self.get_buffer(f"{name}_deviation")
        return weight, self[f"{name}_in"].bias - weight @ self.get_buffer(f"{name}_mean")

    def _exit(self) -> tuple[Tensor, Tensor]:
        scale, shift = torch.ones(self["out"].out_features), torch.zeros(self["out"].out_features)
        scale[_CLASSES : _CLASSES + 2], shift[_CLASSES : _CLASSES + 2] = _POWER_UNIT, _POWER_ZERO
        return self["out"].weight * scale[:, None], self["out"].bias * scale + shift

    def forward(self, batch: dict[str, Tensor]) -> Tensor:
        fine, middle, coarse = (functional.linear(batch[name], *self._entry(name)) for name in _CHANNELS)
        fine = self["fine_down"](fine)
        middle = self["middle_down"](middle + self["to_middle"](fine.relu().view(*middle.shape[:2], -1)))
        coarse = self["coarse"](coarse + self["to_coarse"](middle.relu().view(*coarse.shape[:2], -1)))
        middle = self["middle_up"](middle + self["from_coarse"](coarse.relu()).view(middle.shape))
        fine = self["fine_up"](fine + self["from_middle"](middle.relu()).view(fine.shape))
        return functional.linear(fine.relu(), *self._exit())

    @torch.no_grad()
    def exported(self) -> dict[str, Floats]:
        """Return the weights as `reader.network` takes them."""
        weights = dict(self.named_parameters())
        for name, layer in {
            **{f"{name}_in": self._entry(name) for name in _CHANNELS},
            "out": self._exit(),
        }.items():
            weights[f"{name}.weight"], weights[f"{name}.bias"] = layer
        return {name: np.ascontiguousarray(values.detach().numpy().T) for name, values in weights.items()}


def losses(outputs: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """Return the errors in the kind, in the damage's power and in the depth of dips."""
    outputs, kinds, wanted = (
        outputs.flatten(0, 1),
        batch["kinds"].flatten().long(),
        batch["strengths"].flatten(0, 1),
    )
    # Channels first, as the softmax is many times slower along a short last axis.
    scores = outputs[:, :_CLASSES].T.contiguous()[None]
    naming = functional.cross_entropy(scores, kinds[None], EMPHASIS, ignore_index=DOUBTFUL, reduction="sum")

    def frames_of(*named: str) -> Tensor:
        return torch.isin(kinds, torch.tensor([KINDS.index(kind) + 1 for kind in named])).nonzero()[:, 0]

    added, dipped = frames_of("click", "thump"), frames_of("dip")
    strengths = outputs[torch.cat([added, dipped]), _CLASSES:]
    power_errors = (strengths[: len(added), :2] - wanted[added, :2].clamp(np.log(FAINTEST))).abs().sum(dim=1)
    # What counts in a restored dip is the error in its amplitude, so a deep one needs no more precision.
    depth_errors = functional.smooth_l1_loss(
        strengths[len(added) :, 2:], wanted[dipped, 2:], reduction="sum", beta=0.1
    )
    return torch.stack([naming, 0.3 * power_errors @ EMPHASIS[kinds[added]], 2 * depth_errors]) / len(kinds)
