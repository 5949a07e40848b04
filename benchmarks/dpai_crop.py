"""All 5,000 steps of DPAI's `paper` preset on a crop around one gap, beside the authors' published output.

It runs on one thread and saves as it goes. Run it again to go on from there.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
import torch

from benchmarks.data import RESULTS, data_folder
from benchmarks.paper_task import STFT, clips, lost_columns
from benchmarks.tables import print_header, print_row
from spectroedit.dsp.metrics import decibels
from spectroedit.formats.atomic import atomic_write
from spectroedit.model.arrays import Complexes, Floats, runs
from spectroedit.processors.dpai.fit import Fit
from spectroedit.processors.dpai.presets import PAPER
from spectroedit.processors.dpai.tiling import Spectrogram, sketch, tiles

LOST_COLUMNS = 4  # the shortest gap for which the authors published their output
SAVE_EVERY = 250  # steps


class Crop:
    """The lowest rows of example0 around its first gap, at the clip's own level, as the authors leave it."""

    def __init__(self, rows: int, context: int) -> None:
        self.name, truth, _ = clips()[0]
        self._length, self._truth = len(truth), STFT.forward(truth)
        lost = lost_columns(LOST_COLUMNS, self._truth.shape[1])
        missing, wanted = np.broadcast_to(lost, self._truth.shape), np.zeros(self._truth.shape, bool)
        self.scored = np.s_[:rows, slice(*runs(lost)[0])]
        wanted[self.scored] = True
        self.corrupted = np.where(missing, 0, self._truth)
        self._spectrogram = Spectrogram(STFT, self.corrupted[None], missing, wanted, len(truth), context)
        self.preset = replace(PAPER, tallest=rows)
        tile = next(tiles(self._spectrogram, self.preset))
        self.tile = replace(tile, target=tile.restore(tile.target), to_spectrogram=np.eye(1))

    def with_drawing(self, drawing: Complexes) -> Complexes:
        cells = self.corrupted.copy()
        np.copyto(cells[self.tile.rows, self.tile.columns], drawing[0], where=~self.tile.reliable)
        return cells

    def without_network(self) -> Complexes:
        cells = self.corrupted.copy()
        sketch(self._spectrogram, self.tile, cells[None])
        return cells

    def score(self, cells: Complexes) -> float:
        """The authors published sound, so every version is scored by the cells of its sound."""
        return self.score_sound(STFT.inverse(cells, self._length))

    def score_sound(self, signal: Floats) -> float:
        truth, cells = self._truth[self.scored], STFT.forward(signal)[self.scored]
        return decibels(np.sum(np.abs(truth) ** 2), np.sum(np.abs(truth - cells) ** 2))


def run(crop: Crop, steps: int, checkpoint: Path) -> float:
    fit, seconds = Fit(crop.tile, crop.preset, torch.device("cpu"), seed=0), 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        fit.resume(saved["fit"])
        seconds = saved["seconds"]
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    began = time.process_time() - seconds
    print_header("Step", "Loss", "SNR of the lost cells, dB", "CPU minutes")
    while fit.steps < steps:
        fit.step()
        if fit.steps % SAVE_EVERY == 0 or fit.steps == steps:
            (drawing, loss), seconds = fit.result(), time.process_time() - began
            with atomic_write(checkpoint) as temporary:
                torch.save({"fit": fit.state(), "seconds": seconds}, temporary)
            snr = crop.score(crop.with_drawing(drawing))
            print_row(fit.steps, f"{loss:.4f}", f"{snr:.1f}", f"{seconds / 60:.2f}")
    return crop.score(crop.with_drawing(fit.result()[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, choices=(32, 48, 64, 128, 256, 1024), default=64)
    parser.add_argument("--context", type=int, default=14, help="columns on each side of the gap")
    parser.add_argument("--steps", type=int, default=PAPER.steps)
    parser.add_argument("--folder", type=Path, default=RESULTS, help="for the checkpoint")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    crop = Crop(options.rows, options.context)
    checkpoint = options.folder / f"dpai-{options.rows}-{options.context}.pt"
    published = data_folder() / "paper" / "published" / f"dpai_{crop.name}_mask{LOST_COLUMNS}.flac"
    scores = {
        "Corrupted": crop.score(crop.corrupted),
        "No network: straight": crop.score(crop.without_network()),
        "The authors' DPAI, fitted to the whole clip": crop.score_sound(soundfile.read(published)[0]),
        "`paper`, fitted to the crop": run(crop, options.steps, checkpoint),
    }
    print_header(f"{crop.name}, first gap, lowest {options.rows} rows", "SNR of the lost cells, dB")
    for name, snr in scores.items():
        print_row(name, f"{snr:.1f}")


if __name__ == "__main__":
    main()
