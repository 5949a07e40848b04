"""How a repair is to be made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from spectroedit.model.options import Option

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
    """A processor with its options, which it reads as `settings[OPTION]`, and what a mark means."""

    method: str = "auto"  # a processor's name
    treat_as: str | None = None  # a kind of fault; that of a removal hands the mark to its processor
    options: frozenset[tuple[str, Any]] = frozenset()  # those that are not at their defaults
    simulate_loss: bool = False
    loss_window: int = LOSS_WINDOW.default
    loss_overlap: int = LOSS_OVERLAP.default
    loss_shape: str = LOSS_SHAPE.default

    def __post_init__(self) -> None:
        for option in LOSS_GRID:
            option.checked(self[option])

    def __getitem__(self, option: Option) -> Any:
        return (vars(self) | dict(self.options)).get(option.name, option.default)

    def with_values(self, values: Mapping[Option, Any]) -> Self:
        fields, options = {}, dict(self.options)
        for option, given in values.items():
            value = option.checked(given)
            if option.name in vars(self):
                fields[option.name] = value
            elif value == option.default:
                options.pop(option.name, None)
            else:
                options[option.name] = value
        return replace(self, **fields, options=frozenset(options.items()))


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
