"""Measures whether a thump has its like nearby, as a kick drum has."""

from dataclasses import replace

import numpy as np

from spectroedit.dsp.metrics import TINY
from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage

TOP_HZ = 400  # a thump lies below this
_BASS_SECONDS = 0.004  # a mean over so long keeps the bass


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    if not findings:
        return []
    step = max(round(_BASS_SECONDS * passage.rate), 1)
    bass = passage.samples[: len(passage.samples) // step * step].reshape(-1, step).mean(axis=1)
    bass, reach, measured = np.abs(bass - np.median(bass)), passage.rate // step, []
    for finding in findings:
        first, stop = ((edge - passage.offset) // step for edge in finding.extent)
        near = np.r_[
            bass[max(first - reach, 0) : max(first - 2, 0)], bass[2 * stop - first + 2 : stop + reach]
        ]
        ratio = (bass[first : stop + 1].max(initial=0) + TINY) / (near.max(initial=0) + TINY)
        banded = replace(finding, mark=replace(finding.mark, high=TOP_HZ))
        prominence = float(np.clip(np.log(ratio), -1, 2))
        measured.append(
            banded.measured(prominence=prominence, has_its_like=float(np.exp(-4 * prominence**2)))
        )
    return measured
