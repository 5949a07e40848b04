"""Locates dropouts: the sound gives way to silence, a noise floor or one held value."""

import numpy as np

from spectroedit.dsp.metrics import TINY
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.findings import SUREST, Finding, log_odds
from spectroedit.reader.passages import Passage

_FLOOR_DEVIATIONS = 7.0  # of the median: noise passes it once in a million samples
_DEAD = 0.25  # of the sound beside it, which a floor stays under
_RINGING = 0.01  # of that sound, which a resampler leaves in a gap
_SHARP = 0.002  # a floor under this is that of a cut which nothing has blurred
_SIDE_SECONDS = 0.005
_EDGE_SECONDS = 0.015
_SLACK_FRAMES, _MARGIN_FRAMES = 4, 1.25
_STEP, _STEP_SAMPLES = 1.0, 6  # a cut has a slope of at least the usual power within so many samples


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """Move each edge to the very sample at which the sound is cut, and follow long silences to their ends."""
    surest_last = sorted(findings, key=lambda each: each.measurements["network"])
    silences = {_dead_run(passage, each.extent): each.measurements["network"] for each in surest_last}
    measured = (_measured(passage, span, network) for span, network in silences.items() if span)
    return [each for each in measured if each]


def _measured(passage: Passage, span: Span, network: float) -> Finding | None:
    """In a long silence the network sees one edge at a time, so each is measured.

    A pause that ends at a pop has next to no sound on that side.
    """
    reading, reach = passage.reading, round(_EDGE_SECONDS * passage.rate)
    chances, inside = reading.chance("dropout", "dip", "splice"), passage.local(span)
    edges = (
        chances[reading.frames(edge)] for edge in ((span[0], span[0] + reach), (span[1] - reach, span[1]))
    )
    start, end = (log_odds(float(edge.max())) if len(edge) else network for edge in edges)
    start, end = np.clip([start, end], -SUREST, SUREST).tolist()
    centre = np.median(passage.samples[inside])
    parts = (
        slice(max(inside.start - reach, 0), inside.start),
        inside,
        slice(inside.stop, inside.stop + reach),
    )
    before, within, after = (
        np.median(np.r_[np.abs(passage.samples[part] - centre), 0]) + TINY for part in parts
    )
    if max(before, after) <= within:  # it lies between two ticks or two seams
        return None
    return passage.candidate("dropout", span, network=network, start=start, end=end).measured(
        depth=float(np.clip(np.log10(min(before, after) / within), 0, 1)),
        imbalance=float(min(abs(np.log10(before / after)), 3)),
    )


def _dead_run(passage: Passage, span: Span) -> Span | None:
    """Return the span of a dropout, or None if there is no sound on one side of it."""
    signal, (start, stop) = passage.samples, (edge - passage.offset for edge in span)
    core = signal[start + (stop - start) // 4 : stop - (stop - start) // 4]
    centre = float(np.sort(core)[len(core) // 2])
    floor = _FLOOR_DEVIATIONS * np.median(np.abs(core - centre))
    side = round(_SIDE_SECONDS * passage.rate)
    beside = np.abs(signal[max(start - side, 0) : stop + side] - centre).max()
    if floor > _DEAD * beside:
        return span
    margin = round(_MARGIN_FRAMES * passage.reading.step)
    slack = round(_SLACK_FRAMES * passage.reading.step)
    blurred = _run_within(signal, (start, stop), centre, max(floor, _RINGING * beside), side)
    if blurred is None:
        return None
    exact = _run_within(signal, (start, stop), centre, floor, side) if floor <= _SHARP * beside else None
    if exact and max(exact[0] - blurred[0], blurred[1] - exact[1]) <= slack:
        (first, last), early, late = exact, False, False
    else:
        # A coder has blurred the edges, or left noise in the gap. To stop short costs most.
        early, late = blurred[0] - start > slack, stop - blurred[1] > slack
        first, last = np.clip([start, stop], np.subtract(blurred, [margin, 0]), np.add(blurred, [0, margin]))
    inner = exact or blurred
    if early or _fades(signal[max(inner[0] - side, 0) : inner[0] + 1][::-1]):
        first = min(first, start)
    if late or _fades(signal[inner[1] - 1 : inner[1] + side]):
        last = max(last, stop)
    return int(first) + passage.offset, int(last) + passage.offset


def _run_within(signal: Floats, span: Span, centre: float, floor: float, side: int) -> Span | None:
    """Return the run of samples near `centre` that covers most of `span`, if there is sound on both sides."""
    (start, stop), middle = span, sum(span) // 2
    for reach in (stop - start + side, len(signal)):  # nearly all end within the first
        shift = max(middle - reach, 0)
        dead = runs(np.abs(signal[shift : middle + reach] - centre) <= floor) + shift
        first, last = dead[np.argmax(np.minimum(dead[:, 1], stop) - np.maximum(dead[:, 0], start))].tolist()
        if max(shift, side) < first and last < min(middle + reach, len(signal) - side):
            return first, last
    return None


def _fades(outwards: Floats) -> bool:
    """Whether the sound sets in by degrees."""
    slopes = np.diff(outwards) ** 2
    return len(slopes) > _STEP_SAMPLES and bool(slopes[:_STEP_SAMPLES].max() < _STEP * slopes.mean())
