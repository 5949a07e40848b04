"""Locates overloads: passages whose peaks were cut off at a level, or wrapped round."""

from spectroedit.dsp.clip_levels import find_exact_levels, find_levels
from spectroedit.dsp.wraparound import unwrap
from spectroedit.model.arrays import Span, runs
from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage

_PAUSE_SECONDS = 0.06  # between the peaks of one passage

_SLACK_SECONDS = 0.01

_FLAT_EVIDENCE, _BENT_EVIDENCE = 3.0, 0.5  # nats, for a level under which tops are flat, or only pile up

_WORTH_A_SEARCH = 0.1  # for bent tops, which takes long

_BEYOND_DOUBT = 0.97  # the network is believed, though the tops show no level


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """Join peaks into passages, and keep those that have a level at which they were cut."""
    located, slack = [], round(_SLACK_SECONDS * passage.rate)
    for span in _passages([each.extent for each in findings], passage):
        confidence = max(
            (each.confidence for each in findings if span[0] <= each.extent[0] < span[1]), default=0
        )
        inside = passage.local(span)
        around = passage.samples[max(inside.start - 5 * slack, 0) : inside.stop].astype(float)
        find = find_levels if confidence >= _WORTH_A_SEARCH else find_exact_levels
        if levels := find(around, slice(min(inside.start, 5 * slack), len(around)), passage.rate):
            finding = passage.finding("clipping", [span], confidence, exact=True)
            located.append(finding.raised(_FLAT_EVIDENCE if levels.exact else _BENT_EVIDENCE))
        elif confidence >= _BEYOND_DOUBT:
            located.append(passage.finding("clipping", [span], confidence, exact=True))
    inside = passage.local(passage.reading.span(0, len(passage.reading.power)))
    if (whole := unwrap(passage.samples.astype(float), inside)) is not None:
        wrapped = _passages((runs(whole != passage.samples) + passage.offset).tolist(), passage)
        located += [passage.finding("clipping", [span], 1.0, exact=True) for span in wrapped]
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
