"""Locates overloads: passages whose peaks were cut off at a level, or wrapped round."""

from dataclasses import replace

from spectroedit.dsp.clip_levels import find_exact_levels, find_levels
from spectroedit.dsp.wraparound import unwrap
from spectroedit.model.arrays import Span, runs
from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage

_PAUSE_SECONDS = 0.06  # between the peaks of one passage

_SLACK_SECONDS = 0.01


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """Join peaks into passages, and measure whether they have a level at which they were cut."""
    located, slack = [], round(_SLACK_SECONDS * passage.rate)
    for span in _passages([each.extent for each in findings], passage):
        network = max(
            each.measurements["network"] for each in findings if span[0] <= each.extent[0] < span[1]
        )
        inside = passage.local(span)
        around = passage.samples[max(inside.start - 5 * slack, 0) : inside.stop].astype(float)
        find = find_levels if network > 0 else find_exact_levels  # the search for bent tops takes long
        levels = find(around, slice(min(inside.start, 5 * slack), len(around)), passage.rate)
        if levels or network > 0:
            tops = {"flat" if levels.exact else "piled": 1.0} if levels else {}
            located.append(replace(passage.candidate("clipping", span, network=network, **tops), exact=True))
    inside = passage.local(passage.reading.span(0, len(passage.reading.power)))
    if (whole := unwrap(passage.samples.astype(float), inside)) is not None:
        wrapped = _passages((runs(whole != passage.samples) + passage.offset).tolist(), passage)
        located += [passage.fact("clipping", span) for span in wrapped]
    return located


def _passages(peaks: list[Span], passage: Passage) -> list[Span]:
    slack, spans = round(_SLACK_SECONDS * passage.rate), list[Span]()
    for start, stop in sorted(peaks):
        if spans and start - spans[-1][1] < _PAUSE_SECONDS * passage.rate:
            start, stop = spans[-1][0] + slack, max(stop, spans.pop()[1] - slack)
        spans.append(
            (max(start - slack, passage.offset), min(stop + slack, passage.offset + len(passage.samples)))
        )
    return spans
