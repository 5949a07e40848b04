"""Fits the network to the shards. It can be stopped at any moment, and goes on from its last checkpoint."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from spectroedit.model.arrays import Floats
from spectroedit.reader.features import STRIDE
from training.examples import PARTS, SHARD
from training.model import Network, losses

Shard = dict[str, Floats]

_BATCH = 8
_CROP = 160  # coarse frames: about 0.9 s
_FRAMES_PER_COARSE = dict(zip(PARTS, (STRIDE**2, STRIDE, 1, STRIDE**2, STRIDE**2), strict=True))
_MATRIX_RATE, _OTHER_RATE, _DECAY, _MOMENTUM = 0.005, 0.002, 0.03, 0.95
_EASY_SHARE = 1 / 3  # of the steps, in which it learns the faults before their lookalikes
_WARM_UP, _CHECKPOINT = 100, 1000  # steps


def batch_of(shards: list[Shard], rng: np.random.Generator, count: int = _BATCH) -> dict[str, Tensor]:
    crops: dict[str, list[Floats]] = {part: [] for part in PARTS}
    for _ in range(count):
        shard, row = shards[rng.integers(len(shards))], rng.integers(SHARD)
        start = rng.integers(shard["coarse"].shape[1] - _CROP + 1)
        for part, factor in _FRAMES_PER_COARSE.items():
            crops[part].append(shard[part][row, start * factor : (start + _CROP) * factor])
    return {part: torch.from_numpy(np.array(rows)).float() for part, rows in crops.items()}


class _Muon(torch.optim.Optimizer):
    """Momentum with each matrix's step made orthogonal. torch's own needs bfloat16, slow on most CPUs."""

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            step = matrix.grad.lerp(momentum.lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM)
            tall = len(step) > step.shape[1]
            step = (step.T if tall else step) / (step.norm() + 1e-12)
            for _ in range(5):
                gram = step @ step.T
                step = torch.addmm(
                    step, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), step, beta=3.4445
                )
            matrix.mul_(1 - group["lr"] * _DECAY).sub_(step.T if tall else step, alpha=group["lr"])


def fit(
    shards: list[Shard], hard: list[Shard], steps: int, seed: int, checkpoint: Path
) -> Iterator[tuple[int, Network, Tensor]]:
    """Yield the step, the network and its recent losses at each checkpoint. `hard` shards join later."""
    torch.manual_seed(seed)
    network = Network(batch_of(shards, np.random.default_rng(seed), 256))
    matrices = [each for name, each in network.named_parameters() if each.ndim == 2 and name != "out.weight"]
    others = [each for name, each in network.named_parameters() if each.ndim == 1 or name == "out.weight"]
    optimisers = {
        _Muon(matrices, {"lr": 0.0}): _MATRIX_RATE,
        torch.optim.AdamW(others, weight_decay=0, fused=True): _OTHER_RATE,
    }
    done, total = 0, torch.zeros(3)
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for owner, state in zip((network, *optimisers), states, strict=True):
            owner.load_state_dict(state)
        yield done, network, total
    for step in range(done + 1, steps + 1):
        batch = batch_of(shards + hard * (step > _EASY_SHARE * steps), np.random.default_rng([seed, step]))
        errors = losses(network(batch), batch)
        network.zero_grad()
        errors.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        for optimiser, rate in optimisers.items():
            optimiser.param_groups[0]["lr"] = rate * min(step / _WARM_UP, 1, 1.25 * (1 - step / steps) + 0.01)
            optimiser.step()
        total += errors.detach() / _CHECKPOINT
        if step % _CHECKPOINT == 0 or step == steps:
            unfinished = checkpoint.with_suffix(".unfinished")
            torch.save([step, *(owner.state_dict() for owner in (network, *optimisers))], unfinished)
            unfinished.replace(checkpoint)
            yield step, network, total
            total = torch.zeros(3)


@torch.no_grad()
def validation_losses(network: Network, shards: list[Shard], batches: int = 40) -> Tensor:
    crops = (batch_of(shards, np.random.default_rng(index)) for index in range(batches))
    return sum(losses(network(batch), batch) for batch in crops) / batches
