"""Finds damage in a recording, a block at a time."""

from collections.abc import Iterator

import numpy as np

from spectroedit.detection.proposal import Proposal, ScanStep
from spectroedit.model.arrays import runs
from spectroedit.model.audio import Audio
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Damage


def scan(audio: Audio, start: float = 0.0, end: float | None = None) -> Iterator[ScanStep]:
    """Propose marks for the damage between two times. To cancel, stop iterating."""
    rate = audio.rate
    first, last = round(start * rate), audio.frames if end is None else min(round(end * rate), audio.frames)
    for at in range(first, last, rate):
        block = audio.read(at - rate, at + 2 * rate)
        size = np.abs(np.diff(block, 2, axis=0, prepend=0, append=0)).max(axis=1)
        faults = (
            (Damage.DROPOUT, ~block.any(axis=1), rate // 250),
            (Damage.CLICK, np.convolve(size > 20 * size.mean(), np.ones(rate // 500), "same") > 0, 1),
        )
        found = [
            Proposal(Mark((at - rate + a) / rate, (at - rate + b) / rate, label=kind), kind, 0.8)
            for kind, flags, shortest in faults
            for a, b in runs(flags)
            if rate <= a < min(2 * rate, last - at + rate) and shortest <= b - a < rate // 2
        ]
        found.sort(key=lambda proposal: proposal.mark.start)
        yield ScanStep(min(1.0, (at + rate - first) / (last - first)), tuple(found))
