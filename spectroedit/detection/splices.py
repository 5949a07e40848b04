"""Tells splices from clicks, and pairs the two ends of a glitch.

Both are a burst of prediction error. Beyond a click the waveform carries on as predicted;
beyond a splice it does not.
"""

from dataclasses import replace

import numpy as np

from spectroedit.detection.clicks import MARK_SLACK_SECONDS, find_clicks
from spectroedit.detection.excerpt import Excerpt, Finding, around, decibels
from spectroedit.dsp.autoregression import convolve, fit
from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Floats
from spectroedit.model.settings import Damage

_ORDER_SECONDS = 0.012
_CONTEXT_SECONDS = 0.06
_LOOK_SECONDS = 0.003  # the stretch beyond a burst that is compared with its prediction
_CONTROLS = 8
_LEAST_CONFIDENCE = 0.25  # fainter bursts are not worth a model each
_WORTH_SHOWING = 0.2  # below it lie the pulses of every voice
_SURPRISE_DB = 8.0
_GLITCH_SURPRISE_DB = 5.0
_LONGEST_GLITCH_SECONDS = 0.05


def find_clicks_and_splices(excerpt: Excerpt) -> list[Finding]:
    excerpt = excerpt.audible
    bursts, crackle = find_clicks(excerpt)
    suspects = [burst for burst in bursts if burst.confidence >= _LEAST_CONFIDENCE]
    faint = [burst for burst in bursts if burst.confidence < _LEAST_CONFIDENCE]
    findings = [burst for burst in crackle + faint if burst.confidence >= _WORTH_SHOWING]
    gaps = np.diff([-np.inf, *(burst.start for burst in suspects), np.inf])
    index = 0
    while index < len(suspects):
        # Two bursts can be the ends of one glitch only if each is the other's nearest.
        before, between = gaps[index : index + 2]
        paired = between < min(_LONGEST_GLITCH_SECONDS, before) and between <= gaps[index + 2]
        glitch = _glitch(excerpt, *suspects[index : index + 2]) if paired else None
        findings.append(glitch or _cut(excerpt, suspects[index], faint) or suspects[index])
        index += 2 if glitch else 1
    return findings


def _cut(excerpt: Excerpt, burst: Finding, faint: list[Finding]) -> Finding | None:
    """Return `burst` as a splice if it is one, with its other end if that happens to make little noise."""
    if np.mean(_surprises(excerpt, burst, burst)) <= _SURPRISE_DB:
        return None
    nearby = [other for other in faint if abs(other.start - burst.start) < _LONGEST_GLITCH_SECONDS]
    if nearby:
        ends = burst, max(nearby, key=lambda other: other.confidence)
        opening, closing = sorted(ends, key=lambda end: end.start)
        if min(_surprises(excerpt, opening, closing)) > _GLITCH_SURPRISE_DB:
            burst = replace(burst, start=opening.start, end=closing.end)
    return _as_splice(burst)


def _glitch(excerpt: Excerpt, opening: Finding, closing: Finding) -> Finding | None:
    if np.mean(_surprises(excerpt, opening, closing)) <= _GLITCH_SURPRISE_DB:
        return None
    sureness = 1 - (1 - opening.confidence) * (1 - closing.confidence)  # each end vouches for the other
    return _as_splice(replace(opening, end=closing.end, confidence=sureness))


def _as_splice(burst: Finding) -> Finding:
    start, end = burst.start - MARK_SLACK_SECONDS, burst.end + MARK_SLACK_SECONDS
    return Finding(Damage.SPLICE, start, end, burst.confidence)


def _surprises(excerpt: Excerpt, opening: Finding, closing: Finding) -> list[float]:
    """Return the excess errors of predicting forwards over `opening` and backwards over `closing`."""
    context, slack = excerpt.count(_CONTEXT_SECONDS), 0.7 * MARK_SLACK_SECONDS
    surprises = []
    for burst, direction in ((opening, 1), (closing, -1)):
        first, stop = excerpt.index(burst.start + slack), excerpt.index(burst.end - slack)
        if first < context or stop + context > len(excerpt.samples):
            return [0.0]
        signal = excerpt.samples[first - context : stop + context].astype(np.float64)
        surprises.append(_excess_error(excerpt, signal[::direction], stop - first))
    return surprises


def _excess_error(excerpt: Excerpt, signal: Floats, skipped: int) -> float:
    """Return by how many dB a prediction over the middle `skipped` samples is worse than earlier ones."""
    context, order, look = (excerpt.count(each) for each in (_CONTEXT_SECONDS, _ORDER_SECONDS, _LOOK_SECONDS))
    model = fit(signal[:context], order, faded(context, order))

    reach = skipped + look
    origins = context - np.r_[0, reach + look * np.arange(_CONTROLS)]
    # All the predictions at once: what each past feeds into the model, times the model's response.
    response = np.r_[1, model.extrapolate(np.ones(1), reach - 1)]
    drives = -convolve(around(signal, origins, -order, 0), model.coefficients)[:, order:]
    predicted = convolve(drives, response)[:, skipped:reach]
    errors = np.mean(np.square(predicted - around(signal, origins, skipped, reach)), axis=1)
    return float(decibels(errors[0]) - decibels(errors[1:].mean()))
