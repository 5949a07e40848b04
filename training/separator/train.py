"""Trains the separator on examples that are mixed as it goes."""

import torch

from spectroedit.nets.separator_inputs import CONTEXT_FRAMES, INPUTS
from training.masking import MaskingNetwork, train_masking
from training.recipe import Recipe
from training.separator.examples import batches

_ROUNDS = 44
_ENOUGH_DB = 32


def train(recipe: Recipe) -> None:
    torch.manual_seed(recipe.seed)
    train_masking("separator", MaskingNetwork(INPUTS, _ENOUGH_DB), batches, recipe, _ROUNDS, CONTEXT_FRAMES)
