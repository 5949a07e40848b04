"""Data echoing (Choi et al., 2019): examples take long to mix, so each serves a few steps."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from training.fitting import Batch

Tensors = dict[str, Tensor]

LOT = 32  # batches that are mixed together, from the same prepared sounds
_STEPS_PER_LOT = 16
_JOINED = 8  # batches in one step
_KEPT_LOTS = 40


class _Lots(Dataset):
    def __init__(self, mix: Callable[[int], Iterable[Batch]]) -> None:
        self._mix = mix

    def __getitem__(self, index: int) -> tuple[Tensors, list[int]]:
        """Return a lot joined along time, since each tensor holds a file open between processes."""
        batches = list(self._mix(index))
        for batch in batches:
            batch["inputs"], batch["present"] = batch["inputs"].astype(np.float16), batch["present"][:, None]
        joined = {part: np.concatenate([each[part] for each in batches], axis=1) for part in batches[0]}
        return joined, [each["inputs"].shape[1] for each in batches]


def echoed(
    mix: Callable[[int], Iterable[Batch]], steps: range, seed: int, device: torch.device
) -> Iterator[Tensors]:
    """Yield a batch for each step, drawn from the latest lots. `mix` makes a lot from its number alone.

    A step's batch depends neither on the count of processes nor on the step that the run began at.
    """
    numbers = range(max(steps.start // _STEPS_PER_LOT - _KEPT_LOTS + 1, 0), steps.stop // _STEPS_PER_LOT + 1)
    workers = (os.cpu_count() or 1) - 1 if device.type == "cuda" else 0
    lots = iter(DataLoader(_Lots(mix), batch_size=None, sampler=numbers, num_workers=workers))
    kept: deque[tuple[int, Tensors]] = deque(maxlen=_KEPT_LOTS * LOT)
    following = numbers.start
    for step in steps:
        while following <= step // _STEPS_PER_LOT:
            kept.extend(_split(*next(lots), device))
            following += 1
        rng = np.random.default_rng([seed, 2, step])
        wanted, _ = kept[rng.integers(len(kept))]
        alike = [batch for frames, batch in kept if frames == wanted]
        chosen = [alike[index] for index in rng.choice(len(alike), _JOINED, replace=len(alike) < _JOINED)]
        yield {part: torch.cat([each[part] for each in chosen]) for part in chosen[0]}


def _split(joined: Tensors, lengths: list[int], device: torch.device) -> Iterator[tuple[int, Tensors]]:
    present = joined.pop("present").to(device)
    parts = {part: values.to(device).split(lengths, dim=1) for part, values in joined.items()}
    for index, frames in enumerate(lengths):
        own = {part: values[index] for part, values in parts.items()}
        yield frames, {**own, "present": present[:, index]}
