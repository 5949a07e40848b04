"""Makes the weights from a seed. Run it again to resume from the last checkpoint."""

import argparse
import importlib
import os
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from spectroedit.nets.runner import FOLDER
from training.recipe import Recipe

# The scorer comes last, since it weighs what the networks say.
_NAMES = ("reader", "separator", "denoiser", "scorer")


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("--only", choices=_NAMES, help="default: all, in this order")
    parser.add_argument("--data", type=Path, default=Path(os.environ.get("SPECTROEDIT_DATA", "data")))
    parser.add_argument("--work", type=Path, default=Path("build/training"), help="takes up to 12 GB")
    parser.add_argument("--output", type=Path, default=FOLDER)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, help="of 200 steps; default: as for the shipped weights")
    options = parser.parse_args()

    for folder in (options.work, options.output):
        folder.mkdir(parents=True, exist_ok=True)
    recipe = Recipe(options.data, options.work, options.output, options.seed, options.rounds)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.backends.cudnn.benchmark = True
    with threadpool_limits(1):
        for name in [options.only] if options.only else _NAMES:
            importlib.import_module(f"training.{name}.train").train(recipe)


if __name__ == "__main__":
    main()
