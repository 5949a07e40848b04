"""Trains the denoiser on examples that are mixed as it goes."""

import torch

from spectroedit.nets.denoiser_inputs import CONTEXT_FRAMES, INPUTS
from training.denoiser.examples import batches
from training.masking import MaskingNetwork, train_masking
from training.recipe import Recipe

_ROUNDS = 27
_ENOUGH_DB, _GUIDANCE = 18, 2.0


def train(recipe: Recipe) -> None:
    torch.manual_seed(recipe.seed)
    network = MaskingNetwork(INPUTS, _ENOUGH_DB, _GUIDANCE)
    train_masking("denoiser", network, batches, recipe, _ROUNDS, CONTEXT_FRAMES)
