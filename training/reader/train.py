"""Trains the reader on shards of simulated damage, which are written once and read many times."""

from collections.abc import Iterator

import numpy as np
import torch

from spectroedit.nets.reader_inputs import RATE
from training import fitting
from training.export import export
from training.reader import examples
from training.reader.model import Reader
from training.recipe import Recipe

_ROUNDS = 120
_SHARDS = {"training": 110, "validation": 4, "lookalikes": 33}  # each holds five minutes, in 70 MB


def train(recipe: Recipe) -> None:
    shards = {part: _shards(recipe, part) for part in _SHARDS}
    rng = np.random.default_rng([recipe.seed, 0])
    validation = [examples.batch_of(shards["validation"], rng) for _ in range(40)]
    sample = fitting.tensors(examples.batch_of(shards["training"], rng, 64))
    torch.manual_seed(recipe.seed)
    network = Reader(sample)

    def batches_of(steps: range) -> Iterator[fitting.Batch]:
        for step in steps:
            rng = np.random.default_rng([recipe.seed, 1, step])
            yield examples.batch_of(shards["training"] + shards["lookalikes"], rng)

    for done, losses in fitting.fit(
        network, batches_of, recipe.rounds or _ROUNDS, recipe.checkpoint("reader")
    ):
        fitting.report("reader", done, losses, fitting.mean_losses(network, validation))
        inputs = tuple(sample[name][:1] for name in network.input_names)
        export(network, inputs, recipe.output / "reader.onnx", {"rate": RATE, "context_seconds": 0.4})


def _shards(recipe: Recipe, part: str) -> list[fitting.Batch]:
    corpus = recipe.corpus(held_out=part == "validation")
    folders = [recipe.work / f"reader-{part}-{recipe.seed}-{index}" for index in range(_SHARDS[part])]
    for index, folder in enumerate(folders):
        seed = recipe.seed, list(_SHARDS).index(part), index
        examples.write_shard(folder, corpus, seed, hard=part == "lookalikes")
    return [examples.read_shard(folder) for folder in folders]
