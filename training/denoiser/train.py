"""Trains the denoiser. It starts from the separator, which already knows speech and music."""

import torch

from spectroedit.nets.denoiser_inputs import CONTEXT_FRAMES, INPUTS
from training.denoiser.examples import batches
from training.masking import MaskingNetwork, train_masking
from training.recipe import Recipe

_ROUNDS = 27
_ENOUGH_DB, _GUIDANCE = 18, 4.0


def train(recipe: Recipe) -> None:
    torch.manual_seed(recipe.seed)
    network = MaskingNetwork(INPUTS, _ENOUGH_DB, _GUIDANCE)
    _, learnt, *_ = torch.load(recipe.checkpoint("separator"))
    # The inputs differ, so the first and the last layer start afresh.
    network.load_state_dict(
        {name: each for name, each in learnt.items() if not name.startswith(("unet.entry", "unet.exit"))},
        strict=False,
    )
    train_masking("denoiser", network, batches, recipe, _ROUNDS, CONTEXT_FRAMES)
