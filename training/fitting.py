"""Fits a network. It can be stopped at any moment, and goes on from its last checkpoint."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

import torch
from torch import Tensor, nn

from spectroedit.model.arrays import Floats

Batch = dict[str, Floats]

ROUND = 200  # steps between checkpoints
_MATRIX_RATE, _OTHER_RATE, _DECAY, _MOMENTUM = 0.006, 0.002, 0.02, 0.95
_WARM_UP = 100  # steps
_LEAST_MATRIX = 16  # rows and columns; Adam serves smaller layers better


class _Muon(torch.optim.Optimizer):
    """Momentum with each matrix's step made orthogonal. torch's own needs bfloat16, slow on most CPUs."""

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for weights in group["params"]:
            momentum = self.state[weights].setdefault("momentum", torch.zeros_like(weights))
            step = weights.grad.lerp(momentum.lerp_(weights.grad, 1 - _MOMENTUM), _MOMENTUM).flatten(1)
            tall = len(step) > step.shape[1]
            step = (step.T if tall else step) / (step.norm() + 1e-12)
            for _ in range(5):
                gram = step @ step.T
                step = torch.addmm(
                    step, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), step, beta=3.4445
                )
            step = (step.T if tall else step).reshape(weights.shape)
            weights.mul_(1 - group["lr"] * _DECAY).sub_(step, alpha=group["lr"])


def tensors(batch: Batch, device: torch.device | None = None) -> dict[str, Tensor]:
    return {part: torch.as_tensor(values, device=device).float() for part, values in batch.items()}


def fit(
    network: nn.Module,
    batches_of: Callable[[range], Iterable[Batch]],
    rounds: int,
    checkpoint: Path,
    peak: float = 1.0,
) -> Iterator[tuple[int, Tensor]]:
    """Yield the count of finished rounds and their last one's mean losses, after each checkpoint.

    `batches_of` gives a batch for each of some steps, from its number alone. The network has a method
    `losses` and a `gradient_limit`. `peak` scales the learning rates.
    """
    weights = list(network.parameters())
    is_matrix = [each.ndim > 1 and min(each.flatten(1).shape) >= _LEAST_MATRIX for each in weights]
    matrices, others = (
        [each for each, flag in zip(weights, is_matrix, strict=True) if flag == side]
        for side in (True, False)
    )
    optimisers = {
        _Muon(matrices, {"lr": 0.0}): _MATRIX_RATE,
        torch.optim.AdamW(others, weight_decay=0): _OTHER_RATE,
    }
    done = 0
    if checkpoint.exists():
        done, *states = torch.load(checkpoint, map_location="cpu")
        for owner, state in zip((network, *optimisers), states, strict=True):
            owner.load_state_dict(state)
    batches = iter(batches_of(range(done * ROUND, rounds * ROUND)))
    for index in range(done, rounds):
        recent = []
        for step, batch in enumerate(islice(batches, ROUND), index * ROUND + 1):
            losses = network.losses(tensors(batch, weights[0].device))
            network.zero_grad()
            losses.sum().backward()
            if not torch.nn.utils.clip_grad_norm_(weights, network.gradient_limit).isfinite():
                continue
            pace = min(step / _WARM_UP, 1, 1.4 * (1 - step / (rounds * ROUND)) + 0.01)
            for optimiser, rate in optimisers.items():
                optimiser.param_groups[0]["lr"] = rate * peak * pace
                optimiser.step()
            recent.append(losses.detach())
        unfinished = checkpoint.with_suffix(".unfinished")
        torch.save([index + 1, *(owner.state_dict() for owner in (network, *optimisers))], unfinished)
        unfinished.replace(checkpoint)
        yield index + 1, torch.stack(recent).mean(dim=0)


@torch.no_grad()
def mean_losses(network: nn.Module, batches: list[Batch]) -> Tensor:
    device = next(network.parameters()).device
    return torch.stack([network.losses(tensors(batch, device)) for batch in batches]).mean(dim=0)


def report(name: str, rounds: int, losses: Tensor, validation: Tensor) -> None:
    own, unseen = (each.cpu().numpy().round(4) for each in (losses, validation))
    print(f"{name}, step {rounds * ROUND}: losses {own}, validation {unseen}", flush=True)
