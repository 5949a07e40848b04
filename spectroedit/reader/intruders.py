"""Judges whether a mark is on a sound that does not belong. The waveform of such a sound is unbroken."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.windows import moving_mean
from spectroedit.model.faults import BREAKS
from spectroedit.model.findings import SURE, Finding, chance, log_odds
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.strokes import DAB_SECONDS, is_full_band, shared_seconds, split_by_height, with_extent
from spectroedit.model.task import Task, span_of
from spectroedit.processors.cells import contrast_of

POINT_SECONDS = 0.05  # to each side of a point label

# A logistic regression, in nats: for the network's log odds, a decibel of each contrast, and the outset.
_WEIGHTS = (0.66, 0.34, 0.18, -1.2)
_BOXED = 3.2  # nats for a mark that was drawn round a band
_EXPLAINED = 3.0  # nats against a tall mark that has another reason
_SUNKEN = 3.0  # nats a decibel: what does not stand out cannot be taken out
_NEARBY_SECONDS = 1.5
_FRAMED = 0.7  # the share of a beep that a tall mark must cover


def find_intruder(task: Task, heard: float, aimed: Sequence[Finding]) -> Finding:
    """A note and a knock are much alike. What tells them apart is how well the mark frames something loud.

    `heard` is the network's chance of an intruder, and `aimed` is what else the mark may be on.
    """
    mark, rate = with_extent(task.mark, POINT_SECONDS), task.audio.rate
    is_band = split_by_height(mark, rate)[1] is not None
    sure = [each for each in aimed if each.spans and each.confidence >= SURE]
    # Strokes over several faults join into a shape as wide as a box. A knock may hold clicks of its own.
    reasons = [
        each for each in sure if len(mark.boxes) > 1 or each.kind not in ("click", "splice", "clipping")
    ]
    is_wide = mark.end - mark.start > DAB_SECONDS and not is_full_band(mark, rate)
    if is_band or (is_wide and not reasons):
        evidence = _evidence(task, mark, heard, sure) + _BOXED
    elif sure and mark.end - mark.start <= DAB_SECONDS:
        evidence = -math.inf
    else:
        evidence = (
            _evidence(task, mark, heard, sure) + min(_prominence(task, mark), 0) - _EXPLAINED * bool(sure)
        )
    beeps = (each for each in aimed if each.hertz and (is_band or _frames(mark, each.mark)))
    confidence = max([chance(evidence), *(each.confidence for each in beeps)])
    return Finding(replace(mark, kind="tone", confidence=confidence))


def _evidence(task: Task, mark: Mark, heard: float, sure: Sequence[Finding]) -> float:
    # A break in the waveform stands out too, and says nothing of an intruder.
    contrast = contrast_of(task, mark, [span for each in sure if each.kind in BREAKS for span in each.spans])
    return float(np.dot(_WEIGHTS, [log_odds(heard), *contrast, 1])) + _SUNKEN * min(contrast.loud, 0)


def _frames(mark: Mark, beep: Mark) -> bool:
    return shared_seconds(beep, mark) > _FRAMED * (beep.end - beep.start)


def _prominence(task: Task, mark: Mark) -> float:
    """Return the dB by which a mark exceeds any stretch as long nearby. A word or a note has its like."""
    (start, stop), audio = span_of(task, mark), task.audio
    channels, reach = list(channels_of(mark, audio.channels)), round(_NEARBY_SECONDS * audio.rate)
    sides = [(max(start - reach, 0), start), (stop, min(stop + reach, audio.frames))]
    sides = [side for side in sides if side[1] - side[0] >= stop - start > 1]
    if not sides:
        return -math.inf
    own, *around = (
        np.sum(np.diff(audio.read(*span)[:, channels], axis=0) ** 2, axis=1)
        for span in ((start, stop), *sides)
    )
    half = len(own) // 2
    loudest = max(moving_mean(each, len(own))[half : len(each) - half + 1].max() for each in around)
    return 10 * math.log10((own.mean() + TINY) / (loudest + TINY))
