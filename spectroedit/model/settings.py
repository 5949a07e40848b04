"""How a repair is to be made."""

import math
from dataclasses import dataclass

from spectroedit.model.errors import InputError

PRESETS = ("auto", "quick", "paper")
DEVICES = ("auto", "cuda", "mps", "cpu")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of a repair. None leaves the choice to the method."""

    method: str = "auto"
    treat_as: str | None = None  # a kind of fault, which overrides what the mark is read as
    context_ms: float | None = None  # on each side of the mark
    iterations: int | None = None  # outer iterations, or DPAI's optimiser steps
    seed: int = 0

    strength: float = 1.0  # attenuate: 0 leaves the cells, 1 levels them with their surroundings
    patch_source: float | None = None  # patch: the time in seconds that lines up with the mark's start

    preset: str = "auto"  # DPAI: auto is quick on a CPU and paper on a GPU
    device: str = "auto"
    keep_reliable: bool = True  # DPAI "with context"

    simulate_loss: bool = False
    loss_window: int = 2048  # samples; the STFT whose cells a simulated loss knocks out

    def __post_init__(self) -> None:
        _require_between("strength", self.strength, 0, 2)
        _require_between("context", self.context_ms, 1, 10_000)
        _require_between("number of iterations", self.iterations, 1, 1_000_000)
        _require_between("seed", self.seed, 0, 2**32 - 1)
        _require_between("patch source", self.patch_source, 0, math.inf)
        _require_among("preset", self.preset, PRESETS)
        _require_among("device", self.device, DEVICES)
        _require_among("loss window", self.loss_window, tuple(2**power for power in range(6, 15)))


def with_method(settings: Settings, method: str) -> Settings:
    """Return the defaults of a method, so that no setting stays in force out of sight."""
    return Settings(method=method, simulate_loss=settings.simulate_loss, loss_window=settings.loss_window)


def _require_between(name: str, value: float | None, lowest: float, highest: float) -> None:
    if value is not None and not (math.isfinite(value) and lowest <= value <= highest):
        span = f"at least {lowest}" if math.isinf(highest) else f"from {lowest} to {highest}"
        raise InputError(f"The {name} is {value}; it must be {span}.")


def _require_among(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"There is no {name} {value!r}; choose from {', '.join(map(str, choices))}.")
