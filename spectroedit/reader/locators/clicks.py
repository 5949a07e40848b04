"""Measures clicks, and finds those that the network cannot judge: in digital silence, and at the ends."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Floats, Ints, highest_in, runs
from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage

_NEAR_SECONDS = 0.5  # that a click's loudness is measured against
_BESIDE_SECONDS = 0.02  # a period of the lowest voice
_STRIDE = 7  # every so many samples give that level
_STILL_SECONDS, _SPIKE_SECONDS = 0.02, 0.004
_END_CONTEXT, _END_ORDER = 1024, 16  # samples
_WILD = 8.0  # times the largest prediction error of the samples before
_ROUNDING = 1e-4  # three steps of 16 bits
_FAINTEST_SPIKE = 0.01  # above the last bit of 8


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    return [*_with_loudness(passage, findings), *_spikes(passage), *_corrupt_ends(passage)]


def _with_loudness(passage: Passage, findings: list[Finding]) -> Iterator[Finding]:
    """Yield the clicks that exceed rounding. Lips and frets tick too, but they are faint."""
    if not findings:
        return
    reading, spans = passage.reading, np.array([each.extent for each in findings])
    inside, frames = spans - passage.offset, (spans - reading.start) / reading.step
    frames = np.column_stack([np.floor(frames[:, 0]), np.ceil(frames[:, 1])]).astype(int)
    ranges = highest_in(passage.samples, inside) + highest_in(-passage.samples, inside)
    power = highest_in(reading.power * reading.chance("click"), frames)
    reach = round(_NEAR_SECONDS * passage.rate)
    level = _variance_in(passage.samples[::_STRIDE], (inside + np.array([-reach, reach])) // _STRIDE)
    bels = np.log10((power + TINY) / (level + TINY)).clip(-5, 2).tolist()
    isolations = _isolations(passage, inside).tolist()
    for index in np.flatnonzero(ranges > _ROUNDING).tolist():
        yield findings[index].measured(
            loudness=bels[index], above_the_sound=max(bels[index], 0), isolation=isolations[index]
        )


def _isolations(passage: Passage, spans: Ints) -> Floats:
    """Return in bels how much rougher each span is than the rougher side. A glottal pulse is not."""
    reach, last = round(_BESIDE_SECONDS * passage.rate), len(passage.samples)
    roughness = np.abs(np.diff(np.pad(passage.samples, reach + 2, "edge"), 2))
    first, stop = spans.clip(0, last).T + reach + 1
    before, own, after = (
        highest_in(roughness, np.column_stack(each)) + TINY
        for each in ((first - reach, first - 1), (first - 1, stop + 1), (stop + 1, stop + reach))
    )
    return np.asarray(2 * np.log10(own / np.maximum(before, after)).clip(0, 1.5))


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
            yield passage.fact("click", span)


def _corrupt_ends(passage: Passage) -> Iterator[Finding]:
    """Yield the recording's first or last samples if they are wild. The network sees one side there."""
    signal, stop = passage.samples, passage.offset + len(passage.samples)
    first, last = passage.reading.span(0, len(passage.reading.power))
    if first <= 0 and (count := _wild_tail(signal[::-1], passage.rate)):
        yield passage.fact("click", (0, count))
    if last >= stop and (count := _wild_tail(signal, passage.rate)):
        yield passage.fact("click", (stop - count, stop))


def _wild_tail(signal: Floats, rate: int) -> int:
    """Return how many of the last samples do not continue those before them."""
    longest = round(_SPIKE_SECONDS * rate)
    tail = signal[-_END_CONTEXT - longest :].astype(float)
    inner = tail[:-longest]
    if 2 * len(inner) < _END_CONTEXT:
        return 0
    centred = tail - inner.mean()
    errors = np.abs(
        fit(centred[:-longest], _END_ORDER, faded(len(inner), len(inner) // 4)).forward_error(centred)
    )
    wild = np.flatnonzero(errors[-longest:] > _WILD * errors[_END_ORDER:-longest].max())
    count = longest - int(wild[0]) if len(wild) else 0
    # An attack is as unpredictable, so more than a sample or two must also dwarf the sound beside them.
    usual = inner.std() if count <= 2 else np.ptp(inner)
    return (
        count
        if np.abs(tail[len(tail) - count :] - tail[-count - 1]).max(initial=0) > max(usual, _FAINTEST_SPIKE)
        else 0
    )
