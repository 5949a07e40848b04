"""Clicks, ticks and pops: something brief is added, and the sound is still there under it."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.soft_solve import soft_solve
from spectroedit.dsp.windows import faded, moving_mean
from spectroedit.faults import Treatment, gap
from spectroedit.faults.excerpt import Excerpt, Passage, read_excerpt
from spectroedit.model.arrays import Floats, Ints, highest_in, runs
from spectroedit.model.findings import Finding
from spectroedit.model.task import Step, Task

_LONGEST = 1024  # samples: the time of a solve grows with the cube of a click's length
_MOST_ORDER = 1024
# The memory and the context of each round's model, in seconds. The first is fitted to the damage too.
_ROUNDS = ((0.003, 0.03), (0.012, 0.06), (0.02, 0.12))
_ENVELOPE_SECONDS = 0.0002
_KEPT, _SMOOTH = 0.002, 0.85  # of the power and of the smoothness that the reader expects
_STILL_SECONDS, _SPIKE_SECONDS = 0.02, 0.002
_NEAR_SECONDS, _STRIDE = 0.5, 7
_LOUD_DB, _LOUD_EVIDENCE = (0, 12), (0, 3)  # over the sound near it, and in nats
_END_SAMPLES, _END_CONTEXT, _END_ORDER = 2, 1024, 16
_WILD = 8.0  # times the largest error of the samples before
_ROUNDING = 1e-4  # three steps of 16 bits
_FAINTEST_SPIKE = 0.01  # above the last bit of 8


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    return [*_weighed_by_size(passage, findings), *_spikes(passage), *_corrupt_ends(passage)]


def _weighed_by_size(passage: Passage, findings: list[Finding]) -> Iterator[Finding]:
    """Yield the clicks that exceed rounding, the loud ones surer: lips and frets tick too, but faintly."""
    if not findings:
        return
    reading, spans = passage.reading, np.array([each.extent for each in findings])
    inside, frames = spans - passage.offset, (spans - reading.start) / reading.step
    frames = np.column_stack([np.floor(frames[:, 0]), np.ceil(frames[:, 1])]).astype(int)
    ranges = highest_in(passage.samples, inside) + highest_in(-passage.samples, inside)
    power = highest_in(reading.power * reading.chance("click"), frames)
    reach = round(_NEAR_SECONDS * passage.rate)
    level = _variance_in(passage.samples[::_STRIDE], (inside + np.array([-reach, reach])) // _STRIDE)
    evidence = np.interp(10 * np.log10((power + 1e-30) / (level + 1e-30)), _LOUD_DB, _LOUD_EVIDENCE)
    for index in np.flatnonzero(ranges > _ROUNDING).tolist():
        yield findings[index].raised(float(evidence[index]))


def _variance_in(values: Floats, spans: Ints) -> Floats:
    first, stop = spans.clip(0, len(values)).T
    sums = np.pad(np.cumsum([values, np.square(values, dtype=float)], axis=1, dtype=float), ((0, 0), (1, 0)))
    mean, power = (sums[:, stop] - sums[:, first]) / (stop - first)
    return np.asarray(np.maximum(power - mean**2, 0))


def _spikes(passage: Passage) -> Iterator[Finding]:
    """Yield the spikes in digital silence, which leaves the network no sound to compare them with."""
    signal, still = passage.samples, round(_STILL_SECONDS * passage.rate)
    flats = runs(signal[1:] == signal[:-1])
    flats = flats[flats[:, 1] - flats[:, 0] >= still]
    starts, stops = np.r_[0, flats[:, 1] + 1], np.r_[flats[:, 0], len(signal)]
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        beside = signal[[at for at in (start - 1, stop) if 0 <= at < len(signal)]]
        is_brief = 0 < stop - start <= _SPIKE_SECONDS * passage.rate and len(set(beside.tolist())) == 1
        if is_brief and np.abs(signal[start:stop] - beside[0]).max() > _FAINTEST_SPIKE:
            span = start + passage.offset, stop + passage.offset
            yield passage.finding("click", [span], 1.0, exact=True)


def _corrupt_ends(passage: Passage) -> Iterator[Finding]:
    """Yield the recording's first or last samples if they are wild. The network sees one side there."""
    signal, stop = passage.samples, passage.offset + len(passage.samples)
    ends = [(signal[:_END_CONTEXT][::-1], (0, _END_SAMPLES))] * (passage.offset == 0)
    if passage.reading.span(0, len(passage.reading.power))[1] >= stop:
        ends.append((signal[-_END_CONTEXT:], (stop - _END_SAMPLES, stop)))
    for outwards, span in ends:
        inner, end = np.split(outwards.astype(float), [-_END_SAMPLES])
        if len(inner) > _END_CONTEXT // 2 and np.ptp(inner):
            model = fit(inner, _END_ORDER, faded(len(inner), len(inner) // 4))
            usual = np.abs(model.forward_error(inner)[_END_ORDER:]).max()
            if np.abs(end - model.extrapolate(inner, len(end))).max() > max(
                _WILD * usual, inner.std(), _FAINTEST_SPIKE
            ):
                yield passage.finding("click", [span], 1.0, exact=True)


def solve(task: Task, finding: Finding) -> Iterator[Step]:
    if finding.exact or not finding.readings or max(stop - start for start, stop in finding.spans) > _LONGEST:
        return
    rate, settings = task.audio.rate, task.settings
    rounds = (_ROUNDS + _ROUNDS[-1:] * (settings.iterations or 0))[: settings.iterations or len(_ROUNDS)]
    if settings.context_ms:
        rounds = tuple((memory, settings.context_ms / 1000) for memory, _ in rounds)
    excerpt = read_excerpt(task, finding.extent, round(rounds[-1][1] * rate))
    solvers = [
        _rounds(signal, *expected_damage(finding, excerpt, channel), excerpt, finding, rounds)
        for channel, signal in zip(excerpt.channels, excerpt.samples, strict=True)
    ]
    for index, objectives in enumerate(zip(*solvers, strict=True)):
        yield Step(
            (index + 1) / len(rounds), sum(objectives), excerpt.patches(excerpt.samples, finding.spans)
        )


def expected_damage(finding: Finding, excerpt: Excerpt, channel: int) -> tuple[Floats, Floats]:
    """Return the deviation and the smoothness of what was added to each sample, as the reader sees them."""
    deviation, smoothness = np.zeros((2, excerpt.samples.shape[1]))
    for reading in (each for each in finding.readings if each.channel == channel):
        first, last = reading.span(0, len(reading.power))
        span = max(first, finding.extent[0]), min(last, finding.extent[1])
        presence = reading.chance(str(finding.kind))
        deviation[excerpt.local(span)] = reading.by_sample(
            np.sqrt(reading.power * presence / presence.max()), span
        )
        smoothness[excerpt.local(span)] = reading.by_sample(reading.smoothness, span)
    return deviation * excerpt.flags(finding.spans), smoothness


def _rounds(
    signal: Floats,
    expected: Floats,
    smoothness: Floats,
    excerpt: Excerpt,
    finding: Finding,
    rounds: tuple[tuple[float, float], ...],
) -> Iterator[float]:
    """Fit a model and solve, in turn. What was removed tells the damage's course more closely."""
    observed, deviation, inside = signal.copy(), expected, excerpt.local(finding.extent)
    for memory, context in rounds:
        reach = round(context * excerpt.rate)
        around = slice(max(inside.start - reach, 0), inside.stop + reach)
        part = signal[around]
        order = max(min(round(memory * excerpt.rate), _MOST_ORDER, len(part) // 4), 1)
        model = fit(part, order, faded(len(part), len(part) // 2))
        soft_solve(part, observed[around], deviation[around], _SMOOTH * smoothness[around], model)
        removed = moving_mean((observed - signal)[inside] ** 2, round(_ENVELOPE_SECONDS * excerpt.rate))
        deviation = expected.copy()
        deviation[inside] = np.sqrt(removed.clip(0) + _KEPT * expected[inside] ** 2) * (expected[inside] > 0)
        yield model.energy(signal, inside.start, inside.stop)


TREATMENTS = (Treatment("the soft solve", solve), *gap.TREATMENTS)
