"""Trains the separator on examples that are mixed afresh for every step."""

import numpy as np
import torch

from spectroedit.dsp.bands import HOP_SECONDS
from spectroedit.nets.separator_inputs import CONTEXT_FRAMES
from training import fitting
from training.export import export
from training.recipe import Recipe
from training.rendering import RATE
from training.separator.examples import batches
from training.separator.model import Separator

_ROUNDS = 44
_VALIDATION_BATCHES = 30


def train(recipe: Recipe) -> None:
    validation = list(
        batches(recipe.corpus(held_out=True), np.random.default_rng([recipe.seed, 0]), _VALIDATION_BATCHES)
    )
    corpus = recipe.corpus(held_out=False)
    torch.manual_seed(recipe.seed)
    network = Separator()
    facts = {"rate": RATE, "context_seconds": round(CONTEXT_FRAMES * HOP_SECONDS, 2)}
    for done, losses in fitting.fit(
        network,
        lambda index: batches(corpus, np.random.default_rng([recipe.seed, 1, index]), fitting.ROUND),
        recipe.rounds or _ROUNDS,
        recipe.checkpoint("separator"),
    ):
        fitting.report("separator", done, losses, fitting.mean_losses(network, validation))
        sample = (fitting.tensors(validation[0])["inputs"][:1],)
        export(network, sample, recipe.output / "separator.onnx", {**facts, "steps": done * fitting.ROUND})
