"""What every training run is given."""

from dataclasses import dataclass
from pathlib import Path

from training import corpus


@dataclass(frozen=True)
class Recipe:
    data: Path  # holds the folders training and training-*
    work: Path  # for the rendered corpus, simulated examples and checkpoints
    output: Path  # where the weights go
    seed: int
    rounds: int | None  # of `fitting.ROUND` steps; None for each network's own count

    def corpus(self, *, held_out: bool) -> corpus.Corpus:
        return corpus.load(self.data, self.work, self.seed, held_out=held_out)

    def checkpoint(self, name: str) -> Path:
        return self.work / f"{name}-{self.seed}.pt"
