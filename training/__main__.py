"""Renders the corpus, simulates damage, fits the network and writes its weights. Run it again to resume."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from spectroedit.reader.network import WEIGHTS
from training import corpus, examples

_VALIDATION_SHARDS = 4
_corpus = cache(corpus.load)


def _simulate(folder: Path, options: argparse.Namespace, held_out: bool, index: int) -> None:
    sounds = _corpus(options.recordings, options.work, options.seed, held_out=held_out)
    with threadpool_limits(1):
        examples.write_shard(folder, sounds, (options.seed, held_out, index))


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
    folders = {
        held_out: [options.work / f"{name}-{options.seed}-{index}" for index in range(count)]
        for held_out, name, count in (
            (False, "training", options.shards),
            (True, "validation", _VALIDATION_SHARDS),
        )
    }
    with ProcessPoolExecutor(options.cores) as pool:
        for job in [
            pool.submit(_simulate, folder, options, held_out, index)
            for held_out, side in folders.items()
            for index, folder in enumerate(side)
        ]:
            job.result()

    import torch

    from training import fitting

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    shards, validation = ([examples.read_shard(folder) for folder in side] for side in folders.values())
    checkpoint = options.work / f"checkpoint-{options.seed}-{options.shards}-{options.steps}.pt"
    for step, network, recent in fitting.fit(shards, options.steps, options.seed, checkpoint):
        unseen = fitting.validation_losses(network, validation)
        print(
            f"step {step}: losses {recent.numpy().round(4)}, validation {unseen.numpy().round(4)}", flush=True
        )
        np.savez_compressed(
            options.output, **{name: each.astype(np.float16) for name, each in network.exported().items()}
        )


if __name__ == "__main__":
    main()
