"""Renders the corpus, simulates damage, fits the network and writes its weights. Run it again to resume."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from spectroedit.reader.network import WEIGHTS
from training import corpus, examples

_PARTS = ("training", "validation", "lookalikes")
_VALIDATION_SHARDS = 4
_corpus = cache(corpus.load)


def _simulate(options: argparse.Namespace, part: str, index: int) -> Path:
    folder, held_out = options.work / f"{part}-{options.seed}-{index}", part == "validation"
    sounds = _corpus(options.recordings, options.work, options.seed, held_out=held_out)
    with threadpool_limits(1):
        seed = options.seed, _PARTS.index(part), index
        examples.write_shard(folder, sounds, seed, hard=part == "lookalikes")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    data = Path(os.environ.get("SPECTROEDIT_DATA", "data"))
    parser.add_argument("--recordings", type=Path, default=data / "training")
    parser.add_argument("--work", type=Path, default=Path("build/training"), help="takes 70 MB a shard")
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shards", type=int, default=110, help="of five minutes each")
    parser.add_argument("--steps", type=int, default=24_000)
    parser.add_argument("--cores", type=int, default=2, help="for simulating; fitting takes one")
    options = parser.parse_args()

    options.work.mkdir(parents=True, exist_ok=True)
    _corpus(options.recordings, options.work, options.seed, held_out=False)
    counts = options.shards, _VALIDATION_SHARDS, options.shards * 3 // 10
    with ProcessPoolExecutor(options.cores) as pool:
        shards, validation, hard = (
            [
                examples.read_shard(folder)
                for folder in pool.map(partial(_simulate, options, part), range(count))
            ]
            for part, count in zip(_PARTS, counts, strict=True)
        )

    import torch

    from training import fitting

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    checkpoint = options.work / f"checkpoint-{options.seed}-{options.shards}-{options.steps}.pt"
    for step, network, recent in fitting.fit(shards, hard, options.steps, options.seed, checkpoint):
        unseen = fitting.validation_losses(network, validation)
        print(
            f"step {step}: losses {recent.numpy().round(4)}, validation {unseen.numpy().round(4)}", flush=True
        )
        np.savez_compressed(
            options.output, **{name: each.astype(np.float16) for name, each in network.exported().items()}
        )


if __name__ == "__main__":
    main()
