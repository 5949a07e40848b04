"""How a repair is to be made."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

from spectroedit.model.errors import InputError
from spectroedit.model.options import Option

CONTEXT = Option(
    "context_ms",
    "Context",
    float,
    None,
    "How much sound to learn from on each side of a mark",
    span=(1, 10_000),
    unit="ms",
    noun="context",
    advanced=True,
    needs_rate=True,
)
ITERATIONS = Option(
    "iterations",
    "Iterations",
    int,
    None,
    "The solver's outer iterations, or the network's steps",
    span=(1, 1_000_000),
    noun="number of iterations",
    advanced=True,
)
SEED = Option("seed", "Seed", int, 0, "The start of all that is random", span=(0, 2**32 - 1), advanced=True)
PATCH_SOURCE = Option(
    "patch_source",
    "Source",
    float,
    None,
    "Where to copy from: the time that lines up with the mark's start",
    unit="s",
    decimals=3,
)
STRENGTH = Option(
    "strength",
    "Strength",
    float,
    1.0,
    "How much to take out; at 1 (100%) an attenuated mark is as loud as its surroundings",
    span=(0, 2),
    unit="%",
)
LOSS_WINDOW = Option(
    "loss_window",
    "STFT window",
    int,
    2048,
    "Sets the columns that marks snap to, and the cells that a simulated loss knocks out",
    choices={2**power: f"{2**power} samples" for power in range(6, 15)},
    advanced=True,
)
LOSS_OVERLAP = Option(
    "loss_overlap",
    "Hop",
    int,
    4,
    "The distance between the STFT's columns",
    choices={parts: f"1/{parts} of the window" for parts in (2, 4, 8, 16)},
    noun="number of hops to a window",
    advanced=True,
)
LOSS_SHAPE = Option(
    "loss_shape",
    "Window shape",
    str,
    "hann",
    "The shape of the STFT's window",
    choices={name: name.title() for name in ("hann", "hamming", "blackman", "sine")},
    noun="window shape",
    advanced=True,
)
LOSS_GRID = (LOSS_WINDOW, LOSS_OVERLAP, LOSS_SHAPE)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The fields are what the engine and the treatments read. None leaves the choice to the method."""

    method: str = "auto"
    treat_as: str | None = None  # a kind of fault
    context_ms: float | None = CONTEXT.default
    iterations: int | None = ITERATIONS.default
    seed: int = SEED.default
    patch_source: float | None = PATCH_SOURCE.default
    strength: float = STRENGTH.default
    noise_sample: tuple[float, float] | None = None  # the start and end, in seconds, of some hiss alone
    simulate_loss: bool = False
    loss_window: int = LOSS_WINDOW.default
    loss_overlap: int = LOSS_OVERLAP.default
    loss_shape: str = LOSS_SHAPE.default
    own: frozenset[tuple[str, Any]] = frozenset()  # the method's own options, where not at their defaults

    def __post_init__(self) -> None:
        for option in (CONTEXT, ITERATIONS, SEED, PATCH_SOURCE, STRENGTH, *LOSS_GRID):
            option.check(self[option])
        if self.noise_sample is not None:
            object.__setattr__(self, "noise_sample", _checked_sample(self.noise_sample))

    def __getitem__(self, option: Option) -> Any:
        return (vars(self) | dict(self.own)).get(option.name, option.default)

    def with_values(self, values: Mapping[Option, Any]) -> Self:
        fields, own = {}, dict(self.own)
        for option, value in values.items():
            option.check(value)
            if option.name in vars(self):
                fields[option.name] = value
            elif value == option.default:
                own.pop(option.name, None)
            else:
                own[option.name] = value
        return replace(self, **fields, own=frozenset(own.items()))


def _checked_sample(sample: Any) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        start, end = map(float, sample)
        if 0 <= start < end < math.inf:
            return start, end
    raise InputError(f"The noise sample is {sample!r}; give its start and a later end, in seconds.")


def with_method(settings: Settings, method: str) -> Settings:
    """Return the defaults of a method, so that no setting stays in force out of sight."""
    return with_meaning(Settings(method=method), settings)


def with_meaning(settings: Settings, like: Settings) -> Settings:
    """Return `settings` with marks meaning what they do in `like`: damage, or lost cells of its STFT."""
    grid = {option: like[option] for option in LOSS_GRID}
    return replace(settings, simulate_loss=like.simulate_loss).with_values(grid)


def simulation_of(settings: Settings) -> Settings | None:
    """Return only what says which cells a mark knocks out, or None if marks mean damage."""
    return with_meaning(Settings(), settings) if settings.simulate_loss else None
