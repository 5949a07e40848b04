"""Inpainting of lost samples: by Janssen's method from their surroundings, or from a repeat of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spectroedit.dsp import texture
from spectroedit.dsp.gains import LOUDEST, held_below
from spectroedit.dsp.janssen import janssen, passes_for
from spectroedit.model.arrays import Bools, Floats, Span
from spectroedit.model.findings import Finding, found
from spectroedit.model.marks import channels_of
from spectroedit.model.task import Iterate, Task, check_length
from spectroedit.processors.excerpt import MAX_GAP_SECONDS, Excerpt, read_excerpt
from spectroedit.processors.options import CONTEXT, ITERATIONS, SEED
from spectroedit.processors.other_channels import from_other_channels, has_witness
from spectroedit.processors.patching import copy_samples, find_source

# By a gap's least length in seconds, how well a passage's edges must correlate with the gap's. A short gap
# is predicted better than it is copied. After that only a repeat is nearer the truth than a prediction, but
# for seconds on end other notes are more plausible than shaped noise.
_LEAST_CORRELATION = {0.075: 0.95, 0.4: 0.85, 1.5: -1.0}
_WIDER_SECONDS = 0.002


def copy_repeat(task: Task, finding: Finding) -> Iterator[Iterate]:
    span, rate = finding.extent, task.audio.rate
    needed = [least for length, least in _LEAST_CORRELATION.items() if span[1] - span[0] >= length * rate]
    if not needed or len(finding.spans) > 1:
        return
    check_length(span, rate, MAX_GAP_SECONDS)
    source = None if has_witness(task, span) else find_source(task, span)
    if source and source.correlation >= min(needed):
        copied = replace(finding, source=source.time(span, rate))
        yield from (replace(step, findings=(copied,)) for step in copy_samples(task, span, source))


def fill(task: Task, finding: Finding) -> Iterator[Iterate]:
    return predict(task, finding.spans, is_heard=True)


def predict(task: Task, spans: Sequence[Span], *, is_heard: bool = False) -> Iterator[Iterate]:
    """A prediction that `is_heard` is kept from fading in a long gap, at some cost in error."""
    rate, settings, extent = task.audio.rate, task.settings, (spans[0][0], spans[-1][1])
    check_length(extent, rate, MAX_GAP_SECONDS)
    longest = max(stop - start for start, stop in spans) / rate
    context = settings[CONTEXT] / 1000 if settings[CONTEXT] else None
    passes = passes_for(longest, rate, iterations=settings[ITERATIONS], context=context)
    excerpt = read_excerpt(
        task, extent, max(round(max(model_pass.context for model_pass in passes) * rate), 8)
    )
    lost = excerpt.flags(spans)
    # The part that intact channels predict, and the DC offset, are taken out before modelling.
    known = from_other_channels(task, excerpt, extent)
    known += np.mean((excerpt.samples - known)[:, ~lost & ~excerpt.suspect], axis=1, keepdims=True)
    unknown = excerpt.samples - known
    ceilings = _ceilings(unknown, lost, excerpt)
    fills = [janssen(signal, lost, excerpt.suspect, rate, passes) for signal in unknown]
    for index, objectives in enumerate(zip(*fills, strict=True)):
        limited = held_below(unknown, excerpt.local(extent), lost, ceilings, rate)
        yield Iterate(
            (index + 1) / (len(passes) + 1), sum(objectives), excerpt.patches(known + limited, spans)
        )
    textured = [span for span in spans if is_heard and span[1] - span[0] >= texture.SHORTEST_SECONDS * rate]
    for span in textured:
        gap = excerpt.local(span)
        texture.sustain(limited, gap.start, gap.stop, rate)
        texture.add_texture(
            limited, gap.start, gap.stop, rate, np.random.default_rng([settings[SEED], span[0]])
        )
    if textured:
        limited = held_below(limited, excerpt.local(extent), lost, ceilings, rate)
        yield Iterate(1.0, None, excerpt.patches(known + limited, spans))


def fill_wider(task: Task, finding: Finding) -> Iterator[Iterate]:
    """A fill that clicks has met damage that the reader took for sound, just beyond its ends."""
    rate, more = task.audio.rate, round(_WIDER_SECONDS * task.audio.rate)
    spans = [(max(start - more, 0), min(stop + more, task.audio.frames)) for start, stop in finding.spans]
    wider = found(
        str(finding.kind), spans, rate, channels_of(finding.mark, task.audio.channels), finding.confidence
    )
    return fill(replace(task, mark=wider.mark), wider)


def _ceilings(signals: Floats, lost: Bools, excerpt: Excerpt) -> Floats:
    ceilings: Floats = LOUDEST * np.abs(signals[:, ~lost & ~excerpt.suspect]).max(axis=1)
    return ceilings
