"""Finds the bad samples inside a loose mark. The marked channels share what is found in any of them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spectroedit.dsp import flats
from spectroedit.dsp.impulses import CONTEXT_SECONDS, Impulse, find_impulses
from spectroedit.dsp.windows import closed, moving_mean
from spectroedit.methods.continuity import end_of_tail, is_foreign, is_passing
from spectroedit.methods.contract import SPILL_SECONDS
from spectroedit.methods.excerpt import Excerpt, Span
from spectroedit.model.arrays import Bools, runs

_PIECE_SECONDS = 0.12  # over which one model describes the sound well enough
_SLACK_SECONDS = 0.001  # a tight mark may just miss its click
_JOIN_SECONDS = 0.0005
_LONGEST_FOREIGN_SECONDS = 0.15
_SPLICE_SECONDS = 0.0025  # on each side of an edit point
_BURST_RATIO = 30.0  # in power
_SURE_HEIGHT = 2.5
_RINGING = 2.5
_CLICK_SECONDS = 0.004


@dataclass(frozen=True)
class Faults:
    """The impulses in a mark, and the spans that they condemn."""

    impulses: list[Impulse]
    clicks: list[Span]
    splices: list[Span]
    brief: int  # samples

    @property
    def spans(self) -> list[Span]:
        return sorted(self.clicks + self.splices)

    @property
    def sure(self) -> bool:
        return any(impulse.height > _SURE_HEIGHT for impulse in self.impulses)

    @property
    def isolated(self) -> bool:
        """Whether the tallest is over at once and the sound goes on as before, unlike a tap or a knock."""
        tallest = max(self.impulses, key=lambda impulse: impulse.height, default=None)
        return (
            self.sure
            and tallest is not None
            and tallest.aftermath < _RINGING
            and tallest.stop - tallest.start < self.brief
        )


def spans_of(flags: Bools, excerpt: Excerpt, span: Span) -> list[Span]:
    """Return the runs of `flags` as spans of the recording, as far from `span` as a repair may reach."""
    reach = int(0.8 * SPILL_SECONDS * excerpt.rate)  # the rest is for widening a point label
    flags = flags & excerpt.flags([(span[0] - reach, span[1] + reach)])
    return [(start + excerpt.offset, stop + excerpt.offset) for start, stop in runs(flags).tolist()]


def find_dropouts(excerpt: Excerpt, span: Span) -> tuple[list[Span], tuple[int, ...]]:
    """Return the dead spans, and the channels that have any."""
    inside, dead, channels = excerpt.local(span), excerpt.flags([]), []
    for channel, signal in zip(excerpt.channels, excerpt.samples, strict=True):
        found = runs(flats.dropouts(signal, inside, ~excerpt.suspect, excerpt.rate)).tolist()
        channels += [channel] if found else []
        for start, stop in found:
            dead[slice(*flats.with_fades(signal, start, stop, inside, excerpt.rate))] = True
    return spans_of(closed(dead, round(_JOIN_SECONDS * excerpt.rate)), excerpt, span), tuple(channels)


def find_clipping(excerpt: Excerpt, span: Span, *, certain: bool) -> list[Span]:
    flags = [flats.clipped(signal, excerpt.local(span), certain=certain) for signal in excerpt.samples]
    return spans_of(np.any(flags, axis=0), excerpt, span)


def find_bursts(excerpt: Excerpt, span: Span) -> list[Span]:
    """Return the spans where noise drowns the sound, so that none of it can be saved."""
    inside, width = excerpt.local(span), max(round(0.001 * excerpt.rate), 4)
    outside = ~excerpt.suspect & ~excerpt.flags([span])
    loud = excerpt.flags([])
    for signal in excerpt.samples:
        power = moving_mean(np.diff(signal, prepend=signal[0]) ** 2, width)
        usual = np.quantile(power[outside], 0.95) + 1e-20
        for start, stop in runs(closed(power[inside] > 2 * usual, 2 * width)) + inside.start:
            loud[start:stop] |= np.sum(power[start:stop] > _BURST_RATIO * usual) > 5 * width
    return spans_of(loud, excerpt, span)


def find_faults(excerpt: Excerpt, span: Span, ignored: list[Span], sensitivity: float = 1.0) -> Faults:
    """Find the clicks and splices in `span`. The `ignored` spans are known to be bad already."""
    rate = excerpt.rate
    guard = round(2 * _SLACK_SECONDS * rate) + 32
    # Other damage was silenced, and the jump out of that silence is no click.
    unusable = excerpt.suspect | excerpt.flags(ignored)
    usable = ~excerpt.flags(
        [(excerpt.offset + start, excerpt.offset + stop + guard) for start, stop in runs(unusable)]
    )
    usable[:-2] &= usable[2:]
    clicks, splices, impulses = excerpt.flags([]), excerpt.flags([]), []
    for row in range(len(excerpt.channels)):
        found = _impulses(excerpt, row, span, usable, sensitivity)
        impulses += found
        foreign = _foreign_spans(excerpt, row, found, excerpt.local(span))
        for start, stop in foreign:
            splices[max(start, 0) : stop] = True
        tallest = max((impulse.height for impulse in found), default=0)
        for impulse in found:
            explained = any(start - guard <= impulse.position <= stop + guard for start, stop in foreign)
            if not explained and impulse.height > min(2, 0.3 * tallest):
                # What remains of a click just below notice would mislead the fill.
                stop = impulse.stop + 1 + (impulse.stop - impulse.start) // 16
                if impulse.height > _SURE_HEIGHT:
                    stop = end_of_tail(excerpt, row, impulse.start, stop, found)
                clicks[impulse.start : stop] = True
    clicks = closed(clicks, round(_JOIN_SECONDS * rate)) & ~splices
    return Faults(
        impulses,
        spans_of(clicks, excerpt, span),
        spans_of(splices, excerpt, span),
        round(_CLICK_SECONDS * rate),
    )


def _impulses(excerpt: Excerpt, row: int, span: Span, usable: Bools, sensitivity: float) -> list[Impulse]:
    rate, inside = excerpt.rate, excerpt.local(span)
    slack, context = round(_SLACK_SECONDS * rate), round(CONTEXT_SECONDS * rate)
    first, last = max(inside.start - slack, 0), min(inside.stop + slack, len(usable))
    edges = np.linspace(first, last, int((last - first) / (_PIECE_SECONDS * rate)) + 2).astype(int).tolist()
    found = []
    for start, stop in pairwise(edges):
        shift = max(start - context, 0)
        around, piece = slice(shift, stop + context), slice(start - shift, stop - shift)
        found += [
            replace(each, start=each.start + shift, stop=each.stop + shift, position=each.position + shift)
            for each in find_impulses(excerpt.samples[row, around], piece, usable[around], rate, sensitivity)
        ]
    return found


def _foreign_spans(excerpt: Excerpt, row: int, impulses: list[Impulse], inside: slice) -> list[Span]:
    """Return the stretches that breaks in the waveform show to be out of place."""
    breaks = sorted((each for each in impulses if each.may_be_break), key=lambda each: each.position)
    spans, lone, longest = [], [], _LONGEST_FOREIGN_SECONDS * excerpt.rate
    while breaks:
        first = breaks.pop(0)
        if (
            breaks
            and 2 < breaks[0].position - first.position < longest
            and is_foreign(excerpt, row, first, breaks[0])
        ):
            spans.append((first.position, breaks.pop(0).position))
        elif first.is_break and not is_passing(excerpt, row, first):
            lone.append(first)
    length, half = inside.stop - inside.start, max(round(_SPLICE_SECONDS * excerpt.rate), 2)
    if len(lone) == 1 and not spans and length < longest:
        # People centre a mark on the damage, so a break near one end has its partner near the other.
        (only,) = lone
        share = (only.position - inside.start) / length
        if abs(share - 0.5) > 0.15:
            weak = [each for each in impulses if each.break_evidence > 0.4 * each.click_evidence]
            far = [each.position for each in weak if abs(each.position - only.position) > 0.4 * length]
            partner = far[0] if far else inside.stop if share < 0.5 else inside.start
            return [(min(only.position, partner), max(only.position, partner))]
    return spans + [(each.position - half, each.position + half) for each in lone]
