"""Reads a mark: which kinds of damage it holds, and where."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spectroedit.methods.continuity import is_out_of_place
from spectroedit.methods.contract import Task
from spectroedit.methods.excerpt import Excerpt, Span, check_mark, read_excerpt, span_of
from spectroedit.methods.faults import (
    Faults,
    find_bursts,
    find_clipping,
    find_dropouts,
    find_faults,
    spans_of,
)
from spectroedit.methods.levels import depth_of, loudness_of, steady_tone
from spectroedit.methods.shapes import is_full_band, part_within, split_by_height, with_extent
from spectroedit.model.marks import Mark, known_damage
from spectroedit.model.settings import Damage

IN_SAMPLES = (Damage.CLICK, Damage.SPLICE, Damage.DROPOUT, Damage.GAP, Damage.CLIPPING)
_POINT_SECONDS = 0.015  # how far from a point label its damage may be
_POINT_REGION_SECONDS = 0.05
_CONTEXT_SECONDS = 0.15
_PIECE_SECONDS = 5.5  # a longer mark is read in pieces, to bound the memory
_BRIEF_SECONDS = 0.015  # a mark this short is replaced if nothing in it stands out
_SHORT_SECONDS = 0.08
_LONGEST_DIP_SECONDS = 0.25  # whose gain can be fitted to the waveform
_EDGE_SECONDS = 0.015  # between a click and the end of a tone
_DEEP_DB = 5.0
_SHALLOW_DB = 1.0
_TOLD_SENSITIVITY = 1.5
_LOUDER = 2.0  # in power


@dataclass(frozen=True)
class Finding:
    """Damage in the samples `spans`, or, without them, in the cells of `mark`."""

    kind: Damage | None  # None for a region whose cells have yet to tell
    mark: Mark
    spans: tuple[Span, ...] = ()


def diagnose(task: Task) -> list[Finding]:
    """Return what to repair, in order. There is always something."""
    check_mark(task)
    told = task.settings.treat_as or known_damage(task.mark)
    if told is Damage.GAP:
        return [Finding(told, task.mark, (span_of(task),))]
    mark = with_extent(task.mark, _POINT_SECONDS)
    if told in (Damage.TONE, Damage.NOISE):
        return [Finding(told, with_extent(task.mark, _POINT_REGION_SECONDS))]
    times, rest = (
        ([(mark.start, mark.end)], None) if told in IN_SAMPLES else split_by_height(mark, task.audio.rate)
    )
    if not times and task.mark.start == task.mark.end:
        # A point in the spectrogram may have been aimed at a click as well as at a blob.
        spotted = _read_samples(task, Mark(mark.start, mark.end, channels=mark.channels), None)
        sure = [finding for finding in spotted if finding.kind in (Damage.CLICK, Damage.DROPOUT) and not told]
        return sure or [Finding(told, with_extent(task.mark, _POINT_REGION_SECONDS))]
    findings = [
        finding
        for start, end in times
        for finding in _read_samples(task, part_within(mark, start, end), told)
    ]
    if rest is None:
        return findings
    if any(finding.spans for finding in findings):
        return [*findings, Finding(told, rest)]
    return [Finding(told, mark)]


def _read_samples(task: Task, mark: Mark, told: Damage | None) -> list[Finding]:
    """Read a part of the task's mark that spans most frequencies."""
    span, rate = span_of(task, mark), task.audio.rate
    edges = np.linspace(*span, int((span[1] - span[0]) / (_PIECE_SECONDS * rate)) + 2).astype(int).tolist()
    pieces = [_read_piece(task, mark, piece, told) for piece in pairwise(edges)]
    if len(pieces) == 1:
        return pieces[0]
    located = _rejoined([finding for piece in pieces for finding in piece if finding.spans])
    return located or [Finding(told if told is Damage.DIP else None, mark)]


def _rejoined(findings: list[Finding]) -> list[Finding]:
    """Return one finding of each kind, with the spans that the pieces had cut in two made whole."""
    spans: dict[tuple[Damage | None, Mark], list[Span]] = {}
    for finding in findings:
        joined = spans.setdefault((finding.kind, finding.mark), [])
        for start, stop in finding.spans:
            if joined and start <= joined[-1][1]:
                start, stop = min(start, joined[-1][0]), max(stop, joined.pop()[1])
            joined.append((start, stop))
    return [Finding(kind, mark, tuple(joined)) for (kind, mark), joined in spans.items()]


def _read_piece(task: Task, mark: Mark, span: Span, told: Damage | None) -> list[Finding]:
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * task.audio.rate))
    seconds = (span[1] - span[0]) / excerpt.rate
    dip = Finding(Damage.DIP, mark, (span,) if seconds <= _LONGEST_DIP_SECONDS else ())
    if told is Damage.DIP:
        return [dip]
    if told is Damage.CLIPPING:
        return [Finding(told, mark, tuple(find_clipping(excerpt, span, certain=True) or [span]))]
    dead, channels = find_dropouts(excerpt, span) if told in (None, Damage.DROPOUT) else ([], ())
    dropout = Finding(
        Damage.DROPOUT, replace(mark, channels=channels or mark.channels), tuple(dead or [span])
    )
    alive = seconds - sum(stop - start for start, stop in dead) / excerpt.rate
    if told is Damage.DROPOUT or (dead and alive < _BRIEF_SECONDS):
        return [dropout]
    faults = find_faults(excerpt, span, dead, sensitivity=_TOLD_SENSITIVITY if told else 1.0)
    kinds = (Damage.CLICK, faults.clicks), (Damage.SPLICE, faults.splices)
    impulsive = [Finding(kind, mark, tuple(spans)) for kind, spans in kinds if spans]
    if dead:
        return [dropout, *impulsive] if faults.sure else [dropout]
    if told:
        return impulsive or [Finding(told, mark, (span,))]
    clipped = find_clipping(excerpt, span, certain=False)
    if clipped and _is_overload(excerpt, clipped, faults):
        return [Finding(Damage.CLIPPING, mark, tuple(clipped))]
    weigh = _weigh_short if seconds <= _SHORT_SECONDS else _weigh_long
    return weigh(excerpt, span, faults, impulsive, dip)


def _weigh_short(
    excerpt: Excerpt, span: Span, faults: Faults, impulsive: list[Finding], dip: Finding
) -> list[Finding]:
    """Choose among impulses, a change of level and nothing at all, in a mark that was aimed at a moment."""
    mark = dip.mark
    if bursts := find_bursts(excerpt, span):
        spans = spans_of(excerpt.flags(bursts + faults.clicks), excerpt, span)
        return [Finding(Damage.CLICK, mark, tuple(spans))]
    louder = loudness_of(excerpt, span, faults.spans) > _LOUDER
    if faults.sure:
        # A pop leaves a thump behind it.
        return [*impulsive, Finding(None, mark)] if louder else impulsive
    depth, brief = depth_of(excerpt, span), span[1] - span[0] <= _BRIEF_SECONDS * excerpt.rate
    if depth > _DEEP_DB and not faults.splices:
        return [dip]
    if impulsive:
        return impulsive
    if not (brief or louder) and is_out_of_place(excerpt, span):
        return [Finding(Damage.SPLICE, mark, (span,))]
    if depth > _SHALLOW_DB and not louder:
        return [dip]
    return [Finding(Damage.GAP, mark, (span,)) if brief else Finding(None, mark)]


def _weigh_long(
    excerpt: Excerpt, span: Span, faults: Faults, impulsive: list[Finding], dip: Finding
) -> list[Finding]:
    """The same for a mark that may hold a whole sound, whose attack is no click."""
    region, full_band = [Finding(None, dip.mark)], is_full_band(dip.mark, excerpt.rate)
    if _are_edges_of_a_tone(excerpt, span, faults):
        return region
    louder = loudness_of(excerpt, span, faults.spans) > _LOUDER
    if (faults.sure if faults.splices else faults.isolated) and (full_band or not louder):
        return impulsive
    if not faults.splices and (louder or faults.sure):
        return region
    depth = depth_of(excerpt, span) if dip.spans else 0.0
    if depth > _DEEP_DB and not faults.splices:
        return [dip]
    if impulsive and full_band:
        return impulsive
    return [dip] if depth > _SHALLOW_DB and not louder else region


def _are_edges_of_a_tone(excerpt: Excerpt, span: Span, faults: Faults) -> bool:
    """A beep that is switched on and off without a fade has a click at each end."""
    tone = steady_tone(excerpt, span) if faults.impulses else None
    if tone is None:
        return False
    tallest = max(faults.impulses, key=lambda impulse: impulse.height)
    return (
        min(abs(tallest.start - int(edge)) for edge in (tone.start, tone.stop)) < _EDGE_SECONDS * excerpt.rate
    )


def _is_overload(excerpt: Excerpt, clipped: list[Span], faults: Faults) -> bool:
    """Flat tops are the damage, unless they come from a click that hit the rails or from mastering."""
    guard = round(0.003 * excerpt.rate)
    near = excerpt.flags([(start - guard, stop + guard) for start, stop in clipped])
    tallest = max(faults.impulses, key=lambda impulse: impulse.height, default=None)
    if faults.sure and tallest and not near[tallest.start]:
        return False
    peak = np.abs(excerpt.samples[:, excerpt.flags(clipped)]).max()
    return bool(near.all() or np.abs(excerpt.samples[:, ~near]).max() > 0.4 * peak)
