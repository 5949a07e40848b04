"""Locates clicks that the network cannot judge: in digital silence, and at the ends of a recording."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Floats, Ints, highest_in, runs
from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage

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
