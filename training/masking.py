"""The masking network and its loss. The separator and the denoiser are twins of it."""

from collections.abc import Callable, Iterable
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from spectroedit.dsp.bands import HOP_SECONDS, WIDTHS
from training import fitting, replay, unet
from training.corpus import Corpus
from training.export import export
from training.programme import Generator
from training.recipe import Recipe
from training.rendering import RATE

_DISTANCE_WEIGHT, _PRESENCE_WEIGHT, _INTACT_WEIGHT = 0.7, 2.0, 0.3
_AUDIBLE = 1e-6  # of the loudest cell's power
_VALIDATION_BATCHES = 64
_PEAK = 0.4  # of the learning rates
_EXPORT_ROUNDS = 10


class MaskingNetwork(nn.Module):
    """For each cell, the gain that keeps the programme. For them all, the log odds of any other sound."""

    input_names = ("inputs",)
    output_names = ("gains", "presence")
    gradient_limit = 10.0

    def __init__(self, inputs: int, enough_db: float, guidance: float = 0.0) -> None:
        """A gain in SNR beyond `enough_db` is not rewarded.

        `guidance` weighs the cross-entropy to the ideal gains. Where the other sound is faint, the rest of
        the loss would drive every gain to 1, and a saturated sigmoid learns no more.
        """
        super().__init__()
        self._enough, self._guidance = 10 ** (-enough_db / 10), guidance
        self.register_buffer("bins", torch.tensor(WIDTHS, dtype=torch.float32), persistent=False)
        self.unet = unet.UNet(inputs, 1)
        width = unet.WIDTHS[-1]
        self.summary = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, width), nn.ReLU())
        self.presence = nn.Linear(2 * width, 1)

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        odds, presence = self._odds(inputs)
        return odds.sigmoid(), presence

    def _odds(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        outputs, coarsest = self.unet(inputs)
        summary = self.summary(coarsest.flatten(2).transpose(1, 2))
        presence = self.presence(torch.cat([summary.mean(dim=1), summary.amax(dim=1)], dim=1))[:, 0]
        return 2 * outputs[..., 0], presence

    def losses(self, batch: dict[str, Tensor]) -> Tensor:
        """Return the error left in dB, the log-spectral distance, and the errors in presence and in gain."""
        with torch.autocast("cuda", torch.bfloat16, enabled=batch["inputs"].is_cuda):
            odds, presence = (each.float() for each in self._odds(batch["inputs"]))
        gains, bins = odds.sigmoid(), self.bins
        mixed, clean, cross, present = (batch[part] for part in ("mixed", "clean", "cross", "present"))
        during = batch["during"][:, :, None]

        def total(power: Tensor) -> Tensor:
            return (power * during).sum(dim=1) @ bins + 1e-6

        result = gains**2 * mixed
        error = total(result - 2 * gains * cross + clean).clamp(0)
        before = torch.where(present > 0, total(mixed - 2 * cross + clean).clamp(1e-6), total(clean))
        left_db = 10 * torch.log10(error / before + self._enough)

        floor = _AUDIBLE * clean.amax(dim=(1, 2), keepdim=True) + 1e-12
        squares = (10 * torch.log10((result + floor) / (clean + floor))) ** 2 @ (bins / bins.sum())
        distance = ((squares + 0.01).sqrt() * during[..., 0]).sum(dim=1) / during.sum(dim=(1, 2))

        # Intact examples are mostly the business of `presence`; the gains should not grow timid for them.
        weights = present + _INTACT_WEIGHT * (1 - present)
        naming = functional.binary_cross_entropy_with_logits(presence, present)
        parts = (weights * left_db).mean(), _DISTANCE_WEIGHT * (weights * distance).mean()
        ideal = ((cross + floor) / (mixed + floor)).clamp(0, 1)
        guided = functional.binary_cross_entropy_with_logits(odds, ideal)
        return torch.stack([*parts, _PRESENCE_WEIGHT * naming, self._guidance * guided])


def train_masking(
    name: str,
    network: MaskingNetwork,
    batches: Callable[[Corpus, Generator, int], Iterable[fitting.Batch]],
    recipe: Recipe,
    rounds: int,
    context_frames: int,
) -> None:
    """Fit the network, on a GPU if there is one. It is exported now and then, and at the end."""
    validation = list(
        batches(recipe.corpus(held_out=True), np.random.default_rng([recipe.seed, 0]), _VALIDATION_BATCHES)
    )
    corpus, rounds = recipe.corpus(held_out=False), recipe.rounds or rounds
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    facts = {"rate": RATE, "context_seconds": round(context_frames * HOP_SECONDS, 2)}

    def mix(lot: int) -> Iterable[fitting.Batch]:
        return batches(corpus, np.random.default_rng([recipe.seed, 1, lot]), replay.LOT)

    for done, losses in fitting.fit(
        network.to(device),
        lambda steps: replay.echoed(mix, steps, recipe.seed, device),
        rounds,
        recipe.checkpoint(name),
        _PEAK,
    ):
        if done % _EXPORT_ROUNDS == 0 or done == rounds:
            fitting.report(name, done, losses, fitting.mean_losses(network, validation))
            sample = (fitting.tensors(validation[0])["inputs"][:1],)
            path = recipe.output / f"{name}.onnx"
            export(deepcopy(network).cpu(), sample, path, {**facts, "steps": done * fitting.ROUND})
