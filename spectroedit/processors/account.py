"""Measures what a removal did to a block: where it acted, and by how many decibels. Adds up the blocks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from spectroedit.dsp.metrics import TINY, dbfs
from spectroedit.dsp.noise_floor import floor_drop_db
from spectroedit.model.arrays import Floats, runs
from spectroedit.model.audio import Audio
from spectroedit.model.findings import Finding
from spectroedit.processors import KINDS_OF_DAMAGE

_STEP_SECONDS = 0.1
_JOINED_SECONDS = 2.0  # stretches that lie nearer are told as one
_FAINT = 0.01  # of the mean power that was removed


def measured(
    finding: Finding, audio: Audio, start: int, changes: Mapping[int, tuple[Floats, Floats]]
) -> Finding:
    """`changes` are the samples from `start` on, before and after, by channel. One at least has changed."""
    changed = {channel: pair for channel, pair in changes.items() if not np.array_equal(*pair)}
    step, length = round(_STEP_SECONDS * audio.rate), len(next(iter(changed.values()))[0])
    starts = np.arange(0, length, step)
    energies = {channel: np.add.reduceat((old - new) ** 2, starts) for channel, (old, new) in changed.items()}
    most = max(energies, key=lambda channel: energies[channel].sum())
    total, (before, after) = np.sum(list(energies.values()), axis=0), changed[most]
    spans = np.minimum(runs(total >= _FAINT * total[total >= total.max() * TINY].mean()) * step, length)
    stretches = _joined(((start + spans) / audio.rate).round(3).tolist())
    reduction_db: float | None
    if finding.kind == "clipping":
        level_db, restored = finding.level_db, before != after
        reduction_db = dbfs(np.abs(before[restored]).max()) - dbfs(np.abs(after[restored]).max())
    else:
        level_db = dbfs(
            np.sqrt(energies[most].sum() / (sum(end - first for first, end in stretches) * audio.rate + 1))
        )
        is_steady = KINDS_OF_DAMAGE[str(finding.kind)].in_cells
        acted = np.repeat(total >= _FAINT * total.mean(), step)[:length]
        reduction_db = floor_drop_db(before[acted], after[acted], audio.rate) if is_steady else None
    return replace(
        finding,
        mark=replace(finding.mark, channels=tuple(changed) if len(changed) < audio.channels else None),
        treatment="removing",
        level_db=level_db if finding.level_db is None else finding.level_db,
        reduction_db=None if reduction_db is None else round(reduction_db, 1),
        stretches=stretches,
    )


def added_up(findings: Sequence[Finding], channels: int) -> list[Finding]:
    """Make one finding of those that the blocks of a removal gave."""
    parts = [each for each in findings if each.stretches and not each.spans]
    others = list(dict.fromkeys(each for each in findings if each.spans or not each.stretches))
    kinds = [
        [each for each in parts if each.kind == kind] for kind in dict.fromkeys(each.kind for each in parts)
    ]
    return [_whole(own, channels) for own in kinds] + others


def _whole(parts: Sequence[Finding], channels: int) -> Finding:
    changed = {channel for each in parts for channel in each.mark.channels or range(channels)}
    levels = [each.level_db for each in parts if each.level_db is not None]
    reductions = [each.reduction_db for each in parts if each.reduction_db is not None]
    summary = np.median if KINDS_OF_DAMAGE[str(parts[0].kind)].in_cells else np.min
    return replace(
        parts[0],
        mark=replace(parts[0].mark, channels=tuple(sorted(changed)) if len(changed) < channels else None),
        count=sum(each.count for each in parts),
        level_db=max(levels, default=None),
        reduction_db=round(float(summary(reductions)), 1) if reductions else None,
        stretches=_joined(stretch for each in parts for stretch in each.stretches),
    )


def _joined(stretches: Iterable[Sequence[float]]) -> tuple[tuple[float, float], ...]:
    joined: list[tuple[float, float]] = []
    for start, end in stretches:
        if joined and start - joined[-1][1] < _JOINED_SECONDS:
            start = joined.pop()[0]
        joined.append((start, end))
    return tuple(joined)
