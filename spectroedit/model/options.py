"""An option of a processor or a tool, described once for its check, its control, its flag and its record."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from spectroedit.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Option:
    name: str  # the keyword in Python and in saved files; with hyphens, the flag
    title: str  # beside its control
    # bool, int, float, or str with `choices`; tuple for a start and an end in seconds; list for a curve,
    # as x and y in turn, which is computed and so has no control, flag or keyword
    kind: type
    default: Any  # None is "automatic"
    help: str
    _: KW_ONLY
    span: tuple[float, float] = (0, math.inf)  # of a number
    choices: Mapping[Any, str] = field(default_factory=dict)  # with their titles
    unit: str = ""  # "%" shows a share as a percentage
    decimals: int = 0  # that its control shows
    noun: str = ""  # in an error, where its name would read badly
    automatic: str = "Automatic"  # what its control shows for None
    slider: bool = False
    advanced: bool = False
    needs_rate: bool = False  # so `inpaint`, which has none, does not take it
    needs_damage: bool = False  # so neither `inpaint` nor a simulated loss takes it

    def checked(self, value: Any) -> Any:
        noun, (lowest, highest) = self.noun or self.name.replace("_", " "), self.span
        if value is None and self.default is None:
            return None
        if self.kind is tuple:
            return checked_stretch(value, noun)
        if self.kind is list:
            return _curve(value, noun)
        if self.choices:
            if value not in tuple(self.choices):
                choices = ", ".join(map(str, self.choices))
                raise InputError(f"There is no {noun} {value!r}; choose from {choices}.")
        elif self.kind in (int, float) and not (math.isfinite(value) and lowest <= value <= highest):
            span = f"at least {lowest}" if math.isinf(highest) else f"from {lowest} to {highest}"
            raise InputError(f"The {noun} is {value}; it must be {span}.")
        # A NumPy scalar would change the precision of the arrays that it meets.
        return float(value) if self.kind is float else value


def checked_stretch(value: Any, noun: str) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        start, end = map(float, value)
        if 0 <= start < end < math.inf:
            return start, end
    raise InputError(f"The {noun} is {value!r}; give its start and a later end, in seconds.")


def _curve(value: Any, noun: str) -> tuple[float, ...]:
    with suppress(TypeError, ValueError):
        numbers = tuple(map(float, value))
        if numbers and len(numbers) % 2 == 0 and all(map(math.isfinite, numbers)):
            return numbers
    raise InputError(f"The {noun} is not a curve.")
