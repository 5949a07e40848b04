"""Treatments for damage that lies in samples: they are replaced, or given their level back."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectroedit.dsp import flats, texture
from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.gains import LOUDEST, held_below, restore_gain
from spectroedit.dsp.interpolation import interpolate
from spectroedit.dsp.janssen import janssen, stages_for
from spectroedit.dsp.windows import faded, moving_mean
from spectroedit.methods.contract import Step, Task
from spectroedit.methods.diagnosis import Finding
from spectroedit.methods.excerpt import (
    MAX_GAP_SECONDS,
    Excerpt,
    Span,
    check_length,
    milliseconds,
    read_excerpt,
)
from spectroedit.methods.treatments.evidence import from_other_channels
from spectroedit.model.arrays import Bools, Floats
from spectroedit.model.audio import Patch, PatchedAudio
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Damage

_CLUSTER_SECONDS = 0.06  # spans within this are filled with one model
_DIP_CONTEXT_SECONDS = 0.06
_DIP_ROUNDS = 3
_CLIP_CONTEXT_SECONDS = 0.05
_CLIP_MEMORY_SECONDS = 0.008
_CLIP_ITERATIONS = 4


def describe(finding: Finding, rate: int) -> str:
    """Return "click, 0.8 ms" or "3 clicks, 2.1 ms"."""
    count, length = len(finding.spans), milliseconds(sum(stop - start for start, stop in finding.spans), rate)
    name = "clipped peak" if finding.kind is Damage.CLIPPING else str(finding.kind)
    return f"{name}, {length}" if count == 1 else f"{count} {name}s, {length}"


def fill_gaps(task: Task, finding: Finding) -> Iterator[Step]:
    """Replace the finding's spans. Those that are not yet filled are no evidence for the others."""
    rate, note = task.audio.rate, describe(finding, task.audio.rate)
    for span in finding.spans:
        check_length(span, rate, MAX_GAP_SECONDS)
    clusters = _clusters(finding.spans, rate)
    done: tuple[Patch, ...] = ()
    for index, cluster in enumerate(clusters):
        extent = cluster[0][0], cluster[-1][1]
        later = [span for spans in clusters[index + 1 : index + 8] for span in spans]
        part = narrowed(replace(task, audio=PatchedAudio(task.audio, done)), finding.mark, extent, later)
        patches: tuple[Patch, ...] = ()
        for fraction, objective, patches in _fill(part, cluster):
            yield Step((index + fraction) / len(clusters), objective, done + patches, note)
        done += patches


def narrowed(task: Task, mark: Mark, span: Span, later: list[Span]) -> Task:
    """Return the task of repairing only `span` of `mark`, while the `later` spans are still damaged."""
    rate, channels = task.audio.rate, mark.channels
    others = tuple(Mark(start / rate, stop / rate, channels=channels) for start, stop in later)
    return replace(
        task,
        mark=Mark(span[0] / rate, span[1] / rate, channels=channels),
        neighbours=task.neighbours + others,
    )


def _clusters(spans: tuple[Span, ...], rate: int) -> list[list[Span]]:
    clusters: list[list[Span]] = []
    for span in spans:
        if not clusters or span[1] - clusters[-1][0][0] > _CLUSTER_SECONDS * rate:
            clusters.append([])
        clusters[-1].append(span)
    return clusters


def _fill(task: Task, spans: list[Span]) -> Iterator[tuple[float, float | None, tuple[Patch, ...]]]:
    rate, settings = task.audio.rate, task.settings
    longest = max(stop - start for start, stop in spans) / rate
    context = settings.context_ms / 1000 if settings.context_ms else None
    stages = stages_for(longest, rate, iterations=settings.iterations, context=context)
    extent = spans[0][0], spans[-1][1]
    excerpt = read_excerpt(task, extent, max(round(max(stage.context for stage in stages) * rate), 8))
    lost = excerpt.flags(spans)
    # What other channels explain of these needs no model, and an offset would only waste it.
    known = from_other_channels(task, excerpt, extent)
    known += np.mean((excerpt.samples - known)[:, ~lost & ~excerpt.suspect], axis=1, keepdims=True)
    unknown = excerpt.samples - known
    ceilings = _ceilings(unknown, lost, excerpt)
    fills = [janssen(signal, lost, excerpt.suspect, rate, stages) for signal in unknown]
    for index, objectives in enumerate(zip(*fills, strict=True)):
        limited = held_below(unknown, excerpt.local(extent), lost, ceilings, rate)
        yield (index + 1) / (len(stages) + 1), sum(objectives), excerpt.patches(known + limited, spans)
    textured = [span for span in spans if span[1] - span[0] >= texture.SHORTEST_SECONDS * rate]
    for span in textured:
        gap = excerpt.local(span)
        texture.sustain(limited, gap.start, gap.stop, rate)
        texture.add_texture(
            limited, gap.start, gap.stop, rate, np.random.default_rng([settings.seed, span[0]])
        )
    if textured:
        limited = held_below(limited, excerpt.local(extent), lost, ceilings, rate)
        yield 1.0, None, excerpt.patches(known + limited, spans)


def _ceilings(signals: Floats, lost: Bools, excerpt: Excerpt) -> Floats:
    ceilings: Floats = LOUDEST * np.abs(signals[:, ~lost & ~excerpt.suspect]).max(axis=1)
    return ceilings


def raise_dip(task: Task, finding: Finding) -> Iterator[Step]:
    (span,), rate = finding.spans, task.audio.rate
    excerpt = read_excerpt(task, span, round(_DIP_CONTEXT_SECONDS * rate))
    rounds = task.settings.iterations or _DIP_ROUNDS
    inside = excerpt.local(span)
    # The silence that stands in for other damage rings into the bands beside it.
    usable = moving_mean(excerpt.suspect.astype(float), round(0.002 * rate)) == 0
    usable = usable if usable[: inside.start].any() or usable[inside.stop :].any() else ~excerpt.suspect
    ceilings = LOUDEST * np.abs(excerpt.samples).max(axis=1)
    for index, objective in enumerate(restore_gain(excerpt.samples, inside, usable, rate, rounds)):
        raised = held_below(excerpt.samples, inside, excerpt.flags([span]), ceilings, rate)
        yield Step((index + 1) / rounds, objective, excerpt.patches(raised, [span]), describe(finding, rate))


def restore_peaks(task: Task, finding: Finding) -> Iterator[Step]:
    """Fill clipped samples, which are known to lie beyond the level that they were cut at."""
    rate, note = task.audio.rate, describe(finding, task.audio.rate)
    clusters, iterations = _clusters(finding.spans, rate), task.settings.iterations or _CLIP_ITERATIONS
    context = round((task.settings.context_ms or 1000 * _CLIP_CONTEXT_SECONDS) / 1000 * rate) + 8
    done: tuple[Patch, ...] = ()
    for index, cluster in enumerate(clusters):
        extent = cluster[0][0], cluster[-1][1]
        # Clipped neighbours are still near the truth, and so are better evidence than none.
        part = replace(
            narrowed(task, finding.mark, extent, []), audio=PatchedAudio(task.audio, done), neighbours=()
        )
        excerpt = read_excerpt(part, extent, context)
        inside, located = excerpt.local(extent), excerpt.flags(cluster)
        # The channels share the spans, but only those that reached the limit in one were cut there.
        loud = np.abs(excerpt.samples) > 0.5 * np.abs(excerpt.samples[:, located]).max()
        fills = [
            _declip(signal, located & own & flats.clipped(signal, inside, certain=True), rate, iterations)
            for signal, own in zip(excerpt.samples, loud, strict=True)
        ]
        for step, objectives in enumerate(zip(*fills, strict=True)):
            patches = excerpt.patches(excerpt.samples, [extent])
            yield Step(
                (index + (step + 1) / iterations) / len(clusters), sum(objectives), done + patches, note
            )
        done += patches


def _declip(signal: Floats, lost: Bools, rate: int, iterations: int) -> Iterator[float]:
    bounds = signal.copy()
    order = max(min(round(_CLIP_MEMORY_SECONDS * rate), 512, len(signal) // 4), 1)
    for _ in range(iterations):
        model, free = fit(signal, order, faded(len(signal), len(signal) // 2)), lost.copy()
        for _ in range(3):
            interpolate(signal, free, model)
            below = free & (signal * np.sign(bounds) < np.abs(bounds))
            signal[below] = bounds[below]
            free &= ~below
            if not below.any():
                break
        yield model.energy(signal, 0, len(signal))
