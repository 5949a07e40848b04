"""Numbers as people read them."""

import math

from spectroedit.model.marks import Mark


def clock(seconds: float, decimals: int = 3) -> str:
    """Return m:ss.mmm, or h:mm:ss.mmm past an hour."""
    whole, fraction = divmod(round(seconds * 10**decimals), 10**decimals)
    minutes, second = divmod(whole, 60)
    hours, minute = divmod(minutes, 60)
    text = f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def length(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms"
    if seconds < 90:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def short_hertz(hertz: float, digits: int = 6) -> str:
    hertz = float(f"{hertz:.{digits}g}")
    return f"{hertz / 1000:g}k" if hertz >= 1000 else f"{hertz:g}"


def band(mark: Mark, nyquist: float) -> str:
    if mark.low == 0 and mark.high >= nyquist:
        return "full"
    return f"{short_hertz(mark.low, 2)}–{short_hertz(min(mark.high, nyquist), 2)}"


def round_step(least: float) -> float:
    """Return the first of 1, 2, 5, 10 and so on, in any decade, that is large enough."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)


def multiples(step: float, lowest: float, highest: float) -> list[float]:
    return [index * step for index in range(math.ceil(lowest / step), math.floor(highest / step) + 1)]
