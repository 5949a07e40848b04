"""Times, frequencies and channels as people type them. Each failure is a ValueError with a remedy."""

import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction

from spectroedit.model.limits import MAX_CHANNELS

TIME_UNITS = {
    **dict.fromkeys(["", "s", "sec", "secs", "second", "seconds"], Fraction(1)),
    **dict.fromkeys(["ms", "msec", "milliseconds"], Fraction(1, 1000)),
    **dict.fromkeys(["min", "minutes"], Fraction(60)),
}
FREQUENCY_UNITS = {"": Fraction(1), "hz": Fraction(1), "khz": Fraction(1000)}

_LONGEST_NUMBER = 400  # the longest float, written out
_MINUS_SIGNS = str.maketrans("−–", "--")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?", re.ASCII)
_SHORT_DECIMAL = re.compile(r"\d{1,15}(?:\.\d+)?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([a-z]*)", re.DOTALL)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d*)?)", re.ASCII)
# "1,120" and "1.120" are each 1.12 in one country and 1120 in another.
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([.,\s'’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")
_DECIMAL_SIGN = re.compile(r"([.,])\d+(?:e[+-]?\d+)?\s*[a-z]*$", re.IGNORECASE)
_NUMERIC = re.compile(r"'?[+\-−]?[.,]?\d[\d.,:\s'’]*(?:e[+-]?\d+)?\s*(?:m?s|sec|k?hz)?", re.IGNORECASE)
_OPEN_BOUNDS = ("", "-", "--", "inf", "+inf", "infinity", "∞", "na", "n/a", "none", "null")
_EVERY_CHANNEL = ("", "all", "both", "*", "-", "na", "n/a")
_CHANNEL_NAMES = {"l": 1, "left": 1, "r": 2, "right": 2}


def looks_numeric(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _NUMERIC.fullmatch(cell) is not None


def is_open_bound(cell: str) -> bool:
    return cell.lower() in _OPEN_BOUNDS


class Numbers:
    """Reads the numbers of one file, whose plain ones settle what the doubtful ones mean."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._decimal_signs: set[str] = set()
        for cell in cells:
            sign = _DECIMAL_SIGN.search(cell[:_LONGEST_NUMBER])
            if sign and sign[1] not in self._decimal_signs and cell.count(sign[1]) == 1:
                digits = cell[:_LONGEST_NUMBER].lower().strip("'").rstrip("abcdefghijklmnopqrstuvwxyz \xa0")
                if not _DOUBTFUL.fullmatch(digits):
                    self._decimal_signs.add(sign[1])
        self._delimiter = delimiter

    def seconds(self, cell: str, unit: Fraction) -> float:
        clock = _CLOCK.fullmatch(cell.removeprefix("'")) if len(cell) <= _LONGEST_NUMBER else None
        if clock is None:
            return self._quantity(cell, unit, TIME_UNITS, "a time; write seconds, m:ss.mmm or h:mm:ss.mmm")
        hours, minutes, seconds = int(clock[1] or 0), int(clock[2]), Fraction(clock[3].replace(",", "."))
        if seconds >= 60 or (clock[1] and minutes >= 60):
            raise ValueError(f"{shown(cell)} is not a time; its minutes and seconds must be under 60")
        return _to_float(3600 * hours + 60 * minutes + seconds)

    def hertz(self, cell: str, unit: Fraction) -> float | None:
        """Return None for an open bound, which Audacity writes as -1."""
        if is_open_bound(cell):
            return None
        value = self._quantity(cell, unit, FREQUENCY_UNITS, "a frequency; write hertz, or leave it empty")
        return None if value == -unit else value

    def _quantity(self, cell: str, unit: Fraction, units: Mapping[str, Fraction], expected: str) -> float:
        if unit == 1 and _SHORT_DECIMAL.fullmatch(cell) and "," not in self._decimal_signs:
            return float(cell)
        parts = _WITH_UNIT.fullmatch(cell.removeprefix("'").lower().translate(_MINUS_SIGNS))
        if parts and parts[2] in units and len(cell) <= _LONGEST_NUMBER:
            digits = self._with_decimal_point(parts[1], may_group=units is FREQUENCY_UNITS)
            if _PLAIN.fullmatch(digits):
                return _to_float(Fraction(digits) * (units[parts[2]] if parts[2] else unit))
        raise ValueError(f"{shown(cell)} is not {expected}")

    def _with_decimal_point(self, digits: str, *, may_group: bool) -> str:
        if doubtful := _DOUBTFUL.fullmatch(digits):
            sign, signs = doubtful[1], self._decimal_signs or {"," if self._delimiter == ";" else "."}
            decimal, whole = digits.replace(sign, "."), digits.replace(sign, "")
            if signs == {sign} or (sign == "." and "," not in self._decimal_signs):
                return decimal
            if may_group and len(self._decimal_signs) == 1:
                return whole
            raise ValueError(
                f"{shown(digits)} could be {decimal} or {whole}; "
                "use one decimal sign throughout, and no thousands separator"
            )
        if grouped := _GROUPED.fullmatch(digits):
            return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
        return digits.replace(",", ".")


def _to_float(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf


def parse_channels(cell: str) -> tuple[int, ...] | None:
    """Files count channels from 1, as the window does."""
    if cell.lower() in _EVERY_CHANNEL:
        return None
    channels = []
    for word in re.split(r"[\s+,;&/]+", re.sub(r"^'?(\d+)[.,]0+$", r"\1", cell.lower())):
        number = int(word) if re.fullmatch(r"[0-9]{1,9}", word) else _CHANNEL_NAMES.get(word, 0)
        if not 1 <= number <= MAX_CHANNELS:
            raise ValueError(
                f"{shown(cell)} is not a channel; count from 1, as in 2 or 1+2, or leave it empty for all"
            )
        channels.append(number - 1)
    return tuple(channels)


def shown(cell: str) -> str:
    """Return a cell as a one-line message can quote it."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}…") if cell else "an empty cell"
