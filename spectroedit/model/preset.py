"""A chain without its marks, which can be applied to any recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from spectroedit.model.delivery import Delivery
from spectroedit.model.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Preset:
    sensitivity: float | None = None  # of the scan whose finds are repaired; None does not scan
    removals: tuple[Settings, ...] = ()  # each runs over the whole recording
    delivery: Delivery = field(default_factory=Delivery)
    suffix: str | None = None  # of a batch's outputs; None follows each source


def overruled(
    preset: Preset,
    *,
    sensitivity: float | None = None,
    removals: Sequence[Settings] = (),
    tags: Mapping[str, str] | None = None,
    **delivery: Any,
) -> Preset:
    """Return `preset` with whatever is given in place of its own. A gain and a loudness are rivals."""
    given = {name: value for name, value in delivery.items() if value is not None}
    level: dict[str, Any] = {"gain": 0.0, "loudness": None} if given.keys() & {"gain", "loudness"} else {}
    return replace(
        preset,
        sensitivity=preset.sensitivity if sensitivity is None else sensitivity,
        removals=tuple({each.method: each for each in (*preset.removals, *removals)}.values()),
        delivery=replace(
            preset.delivery,
            **level | given,
            tags=tuple({**dict(preset.delivery.tags), **(tags or {})}.items()),
        ),
    )
