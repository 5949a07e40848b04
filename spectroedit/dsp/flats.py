"""Finds stretches where a waveform has gone flat: dropouts and clipped peaks."""

import numpy as np

from spectroedit.dsp.windows import moving_mean
from spectroedit.model.arrays import Bools, Floats, Ints, runs

_SHORTEST_SECONDS = 0.0007
_SHORTEST_HELD = 6  # samples of one value
_QUIET = 0.02  # of the level around the mark
_ABRUPT = 6.0  # times the floor, within the first moment after a dropout
_EDGE_SECONDS = 0.002
_FLOOR_DEVIATIONS = 4.5
_CLIP_TOLERANCE = 2e-4
_CLIP_ENTRY = 1e-3  # of the peak: a rounded top is entered far more gently
_CLIP_ENTRY_STEPS = 8
_LOWEST_PLATEAU = 0.25  # of the peak


def dropouts(signal: Floats, inside: slice, usable: Bools, rate: float) -> Bools:
    """Return the samples of silence, a noise floor or one held value, in the runs that reach `inside`."""
    around = usable.copy()
    around[inside] = False
    level = float(np.std(signal[around])) if around.any() else 0.0
    dead = np.zeros(len(signal), bool)
    if level == 0:
        return dead
    edge, shortest = max(round(_EDGE_SECONDS * rate), 4), max(round(_SHORTEST_SECONDS * rate), _SHORTEST_HELD)
    steps = np.abs(np.diff(signal, prepend=np.nan))
    for start, stop in _touching(
        (steps == 0) & usable & ~_shared_plateaus(signal, inside), inside, _SHORTEST_HELD - 1
    ):
        # Quiet integer audio repeats values too, but among steps that are hardly larger.
        beside = np.r_[steps[max(start - edge, 1) : start], steps[stop : stop + edge]]
        moving = beside[beside > 0]
        at_peak = abs(signal[start]) > 0.9 * np.abs(signal[inside]).max() and signal[start] != 0  # clipped
        if moving.size and (stop - start >= 4 * edge or (moving.size > 0.9 * beside.size and not at_peak)):
            dead[start - 1 : stop] = True
    quiet = (np.abs(signal) < _QUIET * level) & usable
    for start, stop in _touching(quiet, inside, shortest):
        if not dead[start:stop].any():
            start, stop = _trim(signal, start, stop)
            dead[start:stop] |= stop - start >= shortest and _is_cut_out(signal, start, stop, inside, edge)
    return dead


def _touching(flags: Bools, inside: slice, shortest: int) -> list[list[int]]:
    spans = runs(flags)
    kept = (
        (spans[:, 1] - spans[:, 0] >= shortest) & (spans[:, 0] < inside.stop) & (spans[:, 1] > inside.start)
    )
    return spans[kept].tolist()  # type: ignore[no-any-return]


def _trim(signal: Floats, start: int, stop: int) -> tuple[int, int]:
    """Give back the samples at each end that are small, but well above the dropout's own floor."""
    values = np.abs(signal[start:stop])
    core = runs(values <= _FLOOR_DEVIATIONS * 1.4826 * np.median(values) * 1.2)
    first, last = core[np.argmax(core[:, 1] - core[:, 0])]
    if last - first < 0.5 * (stop - start):
        return start, stop
    long = core[core[:, 1] - core[:, 0] >= min(32, last - first)]
    return start + int(long[0, 0]), start + int(long[-1, 1])


def _is_cut_out(signal: Floats, start: int, stop: int, inside: slice, edge: int) -> bool:
    """Tell a dropout from a pause, which sound fades into, and from a slow wave that lingers near zero."""
    sides = [
        side for side in (signal[max(start - edge, 0) : start], signal[stop : stop + edge]) if len(side) > 2
    ]
    if not sides:
        return False
    floor = _ABRUPT * float(np.std(signal[start:stop]))
    louder = [float(np.sqrt(np.mean(side**2))) > floor for side in sides]
    fills_mark = min(stop, inside.stop) - max(start, inside.start) > 0.5 * (inside.stop - inside.start)
    within = np.mean(_bends(signal[start:stop]))
    beside = np.median(np.concatenate([_bends(side) for side in sides]))
    corner = max(_bends(signal[max(at - 4, 0) : at + 4]).max(initial=0) for at in (start, stop))
    broken = within < 0.25 * beside or corner > _ABRUPT * max(within, beside)
    return bool(broken) and (all(louder) or (any(louder) and fills_mark))


def _bends(signal: Floats) -> Floats:
    return np.abs(np.diff(signal, 2))


def with_fades(signal: Floats, start: int, stop: int, limits: slice, rate: float) -> tuple[int, int]:
    """Widen a dropout over the fades that lead into and out of it, if there are any."""
    width = max(round(_EDGE_SECONDS * rate), 4)
    return (
        start - _fade_length(signal[:start][::-1], start - limits.start, width),
        stop + _fade_length(signal[stop:], limits.stop - stop, width),
    )


def _fade_length(outward: Floats, room: int, width: int) -> int:
    outward = outward[: 12 * width]
    if len(outward) < 4 * width or room <= 0:
        return 0
    # Cut-off sound starts at once in level, or at least in slope. A fade starts in neither.
    slopes = np.abs(np.diff(outward))
    head = max(width // 8, 3)
    if np.abs(outward[:head]).max() > 0.04 * np.std(outward) or slopes[:head].mean() > 0.12 * slopes.mean():
        return 0
    envelope = moving_mean(np.abs(outward), 2 * width)
    return min(int(np.argmax(envelope >= 0.8 * np.median(envelope[len(envelope) // 2 :]))) + width // 2, room)


def clipped(signal: Floats, inside: slice, *, certain: bool = False) -> Bools:
    """Return the samples of flat-topped peaks that reach `inside`. If `certain`, they need not be flat."""
    flags = _shared_plateaus(signal, inside)
    if flags.any():
        return flags
    peak = float(np.abs(signal[inside]).max())
    for side in (signal, -signal):
        top = float(side[inside].max())
        if top <= 0.5 * peak or (not certain and top < 0.9 * side.max()):
            continue
        spans = np.array(_touching(side >= top * (1 - _CLIP_TOLERANCE), inside, 1))
        lengths = spans[:, 1] - spans[:, 0]
        # A rounded top of n samples within the tolerance falls by less than this in the next two.
        rounded = top * _CLIP_TOLERANCE * (1 + 6 / np.maximum(lengths - 1, 1)) ** 2
        abrupt = top - _shoulders(side, spans).min(axis=0) > np.maximum(
            2 * rounded, _least_entry(signal, top)
        )
        if np.any(lengths >= 2 if certain else abrupt & (lengths >= 3)):
            for start, stop in spans:
                flags[start:stop] = True
    if certain and not flags.any():
        flags[inside] = np.abs(signal[inside]) > 0.95 * peak
    return flags


def _shared_plateaus(signal: Floats, inside: slice) -> Bools:
    """Return the peaks that were cut at one and the same level, which need not be the highest around."""
    sizes, flags = np.abs(signal), np.zeros(len(signal), bool)
    level_steps = np.r_[np.diff(signal) == 0, False] & (sizes > _LOWEST_PLATEAU * sizes[inside].max())
    spans = np.array(_touching(level_steps, inside, 1), int).reshape(-1, 2) + np.array([0, 1])
    levels = sizes[spans[:, 0]]
    falls = levels - _shoulders(signal, spans) * np.sign(signal[spans[:, 0]])
    cut = (falls.min(axis=0) > 0) & (falls.max(axis=0) > _least_entry(signal, levels.max(initial=0)))
    for level in np.unique(levels[cut]):
        own = spans[cut & (np.abs(levels - level) <= _CLIP_TOLERANCE * level)]
        unpassed = sizes[own[0, 0] : own[-1, 1]].max() <= level * (1 + _CLIP_TOLERANCE)
        if unpassed and len(own) > 1 and np.max(own[:, 1] - own[:, 0]) > 2:
            for start, stop in _touching(np.abs(sizes - level) <= _CLIP_TOLERANCE * level, inside, 1):
                flags[start:stop] = True
    return flags


def _shoulders(signal: Floats, spans: Ints) -> Floats:
    """Return the second sample before each span, and the second after it."""
    return signal.take([spans[:, 0] - 2, spans[:, 1] + 1], mode="clip")


def _least_entry(signal: Floats, top: float) -> float:
    """In quiet integer audio every peak is flat, and is entered by a few of the smallest steps."""
    steps = np.abs(np.diff(signal))
    return max(_CLIP_ENTRY * top, _CLIP_ENTRY_STEPS * float(steps.min(initial=np.inf, where=steps > 0)))
