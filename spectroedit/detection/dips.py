"""Finds tape dips: the level sags for a moment, most in the treble, and the same sound carries on.

The gap between two notes or syllables sags too, but what follows it differs from what went before,
and a decay is not as steep as an attack.
"""

import numpy as np

from spectroedit.detection.excerpt import Excerpt, Finding, confidence, count_within
from spectroedit.detection.sags import Sags
from spectroedit.model.arrays import Floats
from spectroedit.model.settings import Damage

REACH_SECONDS = 2.2
_MARK_SLACK_SECONDS = 0.005  # a dip's shallow ends lie outside the sag that is measured

# Scores are log odds.
_LEAST_SCORE = -3.0  # below it lie the sags of any music
_CONFIDENCE_SCALE = 1.5
_LEAST_DEPTH = 3.0  # dB, however steady the sound around it
_LOUDNESS = -20.0  # dB

# A tremolo, or the waveform of a low note, sags at regular intervals.
_RECURRENCE = 0.75
_RIPPLE = 0.6
_REGULARITY_COST = 4.0

# A damaged stretch of tape has dips in company.
_COMPANY_SECONDS = 1.0
_COMPANION_SCORE = -2.0
_COMPANY_BONUS = (0.0, 0.0, 1.0, 2.0, 2.5)  # by the number of companions
# Not so sags as long as a consonant or a rest, whose company is the rhythm.
_SYLLABIC_HALF_SECONDS = 0.032
_SYLLABIC_COST = 1.0


def find_dips(excerpt: Excerpt) -> list[Finding]:
    sags = Sags(excerpt.audible)
    before, bottom, after = sags.band_levels()
    depth = (np.minimum(before, after) - bottom)[:, 1:].mean(axis=1)
    bass_depth = ((before + after) / 2 - bottom)[:, 0]
    scores = _log_odds(sags, bass_depth, change=np.abs(before - after).mean(axis=1))
    scores += np.minimum(sags.loudness() - _LOUDNESS, 0)
    regular = (sags.recurrence() > _RECURRENCE) | (sags.ripple() > _RIPPLE)
    scores = np.where(regular, np.minimum(scores, 0) - _REGULARITY_COST, scores)
    scores = np.minimum(scores + _company_bonus(sags, scores), 2 * (depth - _LEAST_DEPTH))
    starts, ends = sags.bounds()
    sureness = confidence(scores, _CONFIDENCE_SCALE)
    rows = np.column_stack([starts - _MARK_SLACK_SECONDS, ends + _MARK_SLACK_SECONDS, sureness])
    return [Finding(Damage.DIP, *row) for row in rows[scores > _LEAST_SCORE].tolist()]


def _log_odds(sags: Sags, bass_depth: Floats, change: Floats) -> Floats:
    """A logistic regression of dips against the sags of clean recordings, with its weights rounded.

    Each measure is held within the range where it means something.
    """
    fall, rise = sags.steepest_edges()
    return np.asarray(
        2.1 * np.log(np.clip(sags.energy_depth(), 0.3, 30))
        + 4.0 * np.minimum(sags.shared_partials(), 0.8)
        - 1.8 * np.log(1000 * sags.step * sags.halves)
        - 0.7 * np.log(np.maximum(change, 1) + 1)
        - 1.9 * np.log(np.maximum(sags.roughness(), 1) + 0.5)
        - 3.2 * np.abs(np.log((rise + 1) / (fall + 1)))
        - 0.3 * np.clip(bass_depth - 15, 0, 20)  # tape keeps some of its bass, and a rest keeps none
        + 1.1
    )


def _company_bonus(sags: Sags, scores: Floats) -> Floats:
    plausible = scores > _COMPANION_SCORE
    companions = count_within(sags.places[plausible], sags.places, round(_COMPANY_SECONDS / sags.step))
    bonus = np.take(_COMPANY_BONUS, companions - plausible, mode="clip")
    return np.where(sags.halves * sags.step < _SYLLABIC_HALF_SECONDS, bonus, -_SYLLABIC_COST)
