"""Reads a mark: which kinds of damage it holds, and where."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, moving_mean, window_size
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
_BAND_EDGES_HZ = (400, 1000, 2000, 4000, 8000, 14_000)
_SIDE_SECONDS = 0.025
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
    return _weigh(excerpt, mark, span, faults, impulsive, dip)


def _weigh(
    excerpt: Excerpt, mark: Mark, span: Span, faults: Faults, impulsive: list[Finding], dip: Finding
) -> list[Finding]:
    """Choose among impulses, a change of level and nothing at all."""
    seconds, region = (span[1] - span[0]) / excerpt.rate, Finding(None, mark)
    if seconds <= _SHORT_SECONDS and (bursts := find_bursts(excerpt, span)):
        spans = spans_of(excerpt.flags(bursts + faults.clicks), excerpt, span)
        return [Finding(Damage.CLICK, mark, tuple(spans))]
    louder = _loudness(excerpt, span, faults.spans) > _LOUDER
    if seconds > _SHORT_SECONDS and not faults.splices:
        if faults.isolated and (not louder or is_full_band(mark, excerpt.rate)):
            return impulsive
        if louder or faults.sure:
            return [region]
    if faults.sure and not (louder and seconds > _SHORT_SECONDS and not is_full_band(mark, excerpt.rate)):
        return impulsive
    depth = _depth(excerpt, span) if dip.spans else 0.0
    if depth > _DEEP_DB and not faults.splices:
        return [dip]
    if impulsive and (seconds <= _SHORT_SECONDS or is_full_band(mark, excerpt.rate)):
        return impulsive
    if _BRIEF_SECONDS < seconds <= _SHORT_SECONDS and not louder and is_out_of_place(excerpt, span):
        return [Finding(Damage.SPLICE, mark, (span,))]
    if depth > _SHALLOW_DB and not louder:
        return [dip]
    return [Finding(Damage.GAP, mark, (span,)) if seconds <= _BRIEF_SECONDS else region]


def _is_overload(excerpt: Excerpt, clipped: list[Span], faults: Faults) -> bool:
    """Flat tops are the damage, unless they come from a click that hit the rails or from mastering."""
    guard = round(0.003 * excerpt.rate)
    near = excerpt.flags([(start - guard, stop + guard) for start, stop in clipped])
    tallest = max(faults.impulses, key=lambda impulse: impulse.height, default=None)
    if faults.sure and tallest and not near[tallest.start]:
        return False
    peak = np.abs(excerpt.samples[:, excerpt.flags(clipped)]).max()
    return bool(near.all() or np.abs(excerpt.samples[:, ~near]).max() > 0.4 * peak)


def _loudness(excerpt: Excerpt, span: Span, skipped: list[Span]) -> float:
    """Return the power of the loud moments inside the mark over that of the loud moments around it."""
    power = np.sum(excerpt.samples**2, axis=0)
    power[excerpt.flags(skipped)] = 0
    power = moving_mean(power, round(0.01 * excerpt.rate))
    outside = ~excerpt.suspect & ~excerpt.flags([span])
    return float(np.quantile(power[excerpt.local(span)], 0.9) / (np.quantile(power[outside], 0.9) + 1e-20))


def _depth(excerpt: Excerpt, span: Span) -> float:
    """Return the dB by which the mark's quietest moment lies below a line between its sides, over bands."""
    stft, inside = Stft(window_size(0.0058, excerpt.rate)), excerpt.local(span)
    power = np.sum([np.abs(stft.forward(signal)) ** 2 for signal in excerpt.samples], axis=0)
    band = np.searchsorted(_BAND_EDGES_HZ, stft.frequencies(excerpt.rate))
    bands = np.array(
        [power[band == index].sum(axis=0) for index in range(1, len(_BAND_EDGES_HZ)) if index in band]
    )
    if not bands.size:
        return 0.0
    levels = 10 * np.log10(blur(bands, 1, axis=1) + 1e-7 * bands.mean() + 1e-30)
    centres = np.arange(levels.shape[1]) * stft.hop
    clean = moving_mean(excerpt.suspect.astype(float), stft.size).take(centres, mode="clip") == 0
    sides = [np.flatnonzero(clean & side) for side in (centres < inside.start, centres >= inside.stop)]
    count = max(round(_SIDE_SECONDS * excerpt.rate / stft.hop), 1)
    sides = [side for side in (sides[0][-count:], sides[1][:count]) if side.size]
    within = (centres >= inside.start) & (centres < inside.stop)
    if not sides or not within.any():
        return 0.0
    line = np.interp(
        centres, [centres[side].mean() for side in sides], [levels[:, side].mean() for side in sides]
    )
    below = moving_mean(line - levels.mean(axis=0), 3)[within]
    return float(below.max()) if below.max() > -below.min() else 0.0
