"""DPAI's `paper` preset on one of the paper's clips, on the GPU: make check-gpu

It saves as it goes, and stops after `--minutes`. Run it again to go on from there.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import torch

from benchmarks.data import RESULTS
from benchmarks.dpai import lose
from benchmarks.paper_task import STFT
from spectroedit.dsp.metrics import snr
from spectroedit.formats.atomic import atomic_write
from spectroedit.model.errors import InputError
from spectroedit.processors import make_settings
from spectroedit.processors.dpai.deep_prior import DeepPrior
from spectroedit.processors.dpai.fit import Fit
from spectroedit.processors.dpai.problems import lost_spectrogram
from spectroedit.processors.dpai.tiling import tiles

LOST_COLUMNS = 4
SAVE_EVERY = 250  # steps


def fitted(fit: Fit, steps: int, checkpoint: Path, deadline: float) -> list[float]:
    """Return the seconds of a step in each stretch between two checkpoints."""
    if checkpoint.exists():
        fit.resume(torch.load(checkpoint))
    seconds = []
    while fit.steps < steps and time.monotonic() < deadline:
        began, count = time.monotonic(), 0
        while count < SAVE_EVERY and fit.steps < steps and time.monotonic() < deadline:
            fit.step()
            count += 1
        _, loss = fit.result()  # which waits for the device
        seconds.append((time.monotonic() - began) / max(count, 1))
        with atomic_write(checkpoint) as temporary:
            torch.save(fit.state(), temporary)
        print(f"Step {fit.steps:,} of {steps:,}: loss {loss:.4f}", flush=True)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=8)
    parser.add_argument("--device", default="mps" if sys.platform == "darwin" else "cuda")
    parser.add_argument("--preset", default="paper")
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--folder", type=Path, default=RESULTS, help="for the checkpoints")
    options = parser.parse_args()
    settings = make_settings(
        method="dpai", preset=options.preset, device=options.device, iterations=options.iterations
    )
    try:
        prior = DeepPrior(settings)
    except InputError as error:
        sys.exit(str(error))
    print(f"DPAI, {prior.title}, torch {torch.__version__}")
    truth, problem = lose(0, LOST_COLUMNS, settings)
    spectrogram, deadline = lost_spectrogram(problem, prior.preset), time.monotonic() + 60 * options.minutes
    cells, seconds, is_finished = problem.cells.copy(), [], True
    options.folder.mkdir(parents=True, exist_ok=True)
    for index, tile in enumerate(tiles(spectrogram, prior.preset)):
        fit = Fit(tile, prior.preset, prior.device, seed=0)
        checkpoint = options.folder / f"check-{options.preset}-{options.device}-{index}.pt"
        seconds += fitted(fit, prior.preset.steps, checkpoint, deadline)
        is_finished &= fit.steps >= prior.preset.steps
        if fit.steps:
            np.copyto(cells[tile.rows, tile.columns], tile.restore(fit.result()[0])[0], where=~tile.reliable)
    if seconds:
        print(f"A step takes {1000 * np.median(seconds):.1f} ms.")
    if prior.device.type != "cpu":
        is_cuda = prior.device.type == "cuda"
        peak = torch.cuda.max_memory_allocated() if is_cuda else torch.mps.driver_allocated_memory()
        print(f"Peak memory: {peak / 1e6:,.0f} MB.")
    before, after = (snr(truth, STFT.inverse(each, len(truth))) for each in (problem.cells, cells))
    print(f"SNR: {before:.1f} to {after:.1f} dB{'' if is_finished else ' so far; run it again to go on'}.")


if __name__ == "__main__":
    main()
