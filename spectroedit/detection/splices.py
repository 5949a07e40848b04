"""Tells splices from clicks, and pairs the two ends of a glitch.

Both are a burst of prediction error. Bridge a click, and the waveform carries on where it left off;
across a splice it does not, however the burst is filled.
"""

import numpy as np

from spectroedit.detection.clicks import MARK_SLACK_SECONDS, find_clicks
from spectroedit.detection.excerpt import Excerpt, Finding, decibels
from spectroedit.dsp.autoregression import fit, window_over
from spectroedit.dsp.interpolation import interpolate
from spectroedit.model.settings import Damage

_ORDER_SECONDS = 0.006
_CONTEXT_ORDERS = 5
_LEAST_CONFIDENCE = 0.3  # fainter bursts are not worth a model each
_MISMATCH_DB = 3.0
_PAIRED_MISMATCH_DB = 0.0
_LONGEST_GLITCH_SECONDS = 0.05
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


def find_clicks_and_splices(excerpt: Excerpt) -> list[Finding]:
    bursts, crackle = find_clicks(excerpt)
    suspects = [burst for burst in bursts if burst.confidence >= _LEAST_CONFIDENCE]
    mismatches = [_mismatch(excerpt.audible, burst) for burst in suspects]
    findings = crackle + [burst for burst in bursts if burst.confidence < _LEAST_CONFIDENCE]
    gaps = np.diff([-np.inf, *(burst.start for burst in suspects), np.inf])
    index = 0
    while index < len(suspects):
        # Two breaks are the ends of one glitch if each is the other's nearest.
        before, between = gaps[index : index + 2]
        paired = between < min(_LONGEST_GLITCH_SECONDS, before) and between <= gaps[index + 2]
        count = 2 if paired and min(mismatches[index : index + 2]) > _PAIRED_MISMATCH_DB else 1
        ends = suspects[index : index + count]
        if count == 2 or mismatches[index] > _MISMATCH_DB:
            start, end = ends[0].start - MARK_SLACK_SECONDS, ends[-1].end + MARK_SLACK_SECONDS
            ends = [Finding(Damage.SPLICE, start, end, max(burst.confidence for burst in ends))]
        findings += ends
        index += count
    return findings


def _mismatch(excerpt: Excerpt, burst: Finding) -> float:
    """Return how far, in dB, the prediction error around a bridged burst stays above that further off."""
    order = excerpt.count(_ORDER_SECONDS)
    context = _CONTEXT_ORDERS * order
    slack = 0.7 * MARK_SLACK_SECONDS
    first, stop = (
        round(time * excerpt.rate) - excerpt.origin for time in (burst.start + slack, burst.end - slack)
    )
    if first < context or stop + context > len(excerpt.samples):
        return 0.0
    signal = excerpt.samples[first - context : stop + context].astype(np.float64)
    lost = np.zeros(len(signal), bool)
    lost[context:-context] = True
    model = fit(signal, order, window_over(~lost, order))
    interpolate(signal, lost, model)
    error = np.square(model.forward_error(signal))
    across = error[context : -context + order].mean()
    usual = max(np.median(error[order:context]), np.median(error[-context + order :])) / _MEDIAN_SQUARE
    return float(decibels(across) - decibels(usual))
