"""Times as seconds, samples or timecode, for the ruler, the clock and the lists."""

import math
from dataclasses import dataclass
from fractions import Fraction

from spectroedit.gui.quantities import clock, multiples, round_step

TIME_UNITS = {"seconds": "Seconds", "samples": "Samples", "timecode": "Timecode"}
_NTSC = Fraction(1000, 1001)
FRAME_RATES = (  # to choose from; a file may give any
    *("23.976", "24", "25", "29.97", "29.97 drop-frame", "30", "30 drop-frame"),
    *("47.952", "48", "50", "59.94", "59.94 drop-frame", "60"),
)
USUAL_FRAME_RATE = "25"
_LONG_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)
_SLACK = 1e-7  # frames; a time that was computed from a frame's number must fall in that frame


@dataclass(frozen=True)
class Timebase:
    unit: str
    rate: int
    origin: int = 0  # samples from midnight to the recording's start, which only timecode counts
    frame_rate: str = ""

    def text(self, seconds: float, *, fine: bool = False) -> str:
        if self.unit == "samples":
            return f"{round(seconds * self.rate):,}"
        if self.unit == "timecode":
            return self._timecode(self._frames(seconds), 2 * fine)
        return clock(seconds, 6 if fine else 3)

    def ticks(self, start: float, end: float, least: float) -> list[tuple[float, str]]:
        """Return the round times between two, at least `least` seconds apart, with their texts."""
        if self.unit == "samples":
            step = round_step(max(least * self.rate, 1))
            counts = multiples(step, start * self.rate, end * self.rate)
            return [(count / self.rate, f"{count:,.0f}") for count in counts]
        if self.unit == "timecode":
            speed = float(self._speed)
            step = self._frame_step(least * speed)
            frames = multiples(step, self._frames(start), self._frames(end))
            return [
                (each / speed - self.origin / self.rate, self._timecode(each, _decimals(step)))
                for each in frames
            ]
        step = round_step(least) if least < 1 else next((s for s in _LONG_STEPS if s >= least), least)
        return [(seconds, clock(seconds, _decimals(step))) for seconds in multiples(step, start, end)]

    @property
    def _speed(self) -> Fraction:
        name = (self.frame_rate or USUAL_FRAME_RATE).split()[0]
        pulled_down = round(Fraction(name)) * _NTSC
        return pulled_down if f"{float(pulled_down):.5g}" == name else Fraction(name)

    def _frames(self, seconds: float) -> float:
        return (seconds + self.origin / self.rate) * float(self._speed)

    def _frame_step(self, least: float) -> float:
        if least < 1:
            return round_step(least)
        nominal = round(self._speed)
        steps = [*(n for n in range(1, nominal) if nominal % n == 0), *(nominal * s for s in _LONG_STEPS)]
        return next((step for step in steps if step >= least), least)

    def _timecode(self, frames: float, decimals: int) -> str:
        number, part = divmod(math.floor((frames + _SLACK) * 10**decimals), 10**decimals)
        nominal, drops = round(self._speed), self.frame_rate.endswith("drop-frame")
        if drops:  # SMPTE 12M: each minute but every tenth skips its first two numbers, or four at 60
            skipped = nominal // 15
            minute = 60 * nominal - skipped
            tens, within = divmod(number, 10 * minute + skipped)
            number += skipped * (9 * tens + max(within - skipped, 0) // minute)
        seconds, frame = divmod(number, nominal)
        hours, minutes, separator = seconds // 3600 % 24, seconds // 60 % 60, ";" if drops else ":"
        text = f"{hours:02}:{minutes:02}:{seconds % 60:02}{separator}{frame:02}"
        return f"{text}.{part:0{decimals}}" if decimals else text


def _decimals(step: float) -> int:
    return max(0, -math.floor(math.log10(step) + 1e-9))
