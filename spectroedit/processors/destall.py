"""Closes up the silences that a stalling stream inserted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.model.arrays import Span
from spectroedit.model.audio import unpatched
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate, Profile, Task
from spectroedit.model.time_map import Splice
from spectroedit.processors.splicing import seam_patches
from spectroedit.processors.wording import describe, not_found
from spectroedit.reader.stalls import Silence, silences_in, stalls_among


@dataclass(frozen=True)
class Stalls(Profile):
    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        # Earlier steps may have filled or smeared the silences, so they are looked for in the source.
        source, silences = unpatched(task.audio), list[Silence]()
        for fraction, found in silences_in(source, span):
            silences = found
            yield Iterate(fraction, None, (), "looking for stalls")
        if not (spans := stalls_among(silences)):
            yield Iterate(1.0, None, (), not_found("stalls"))
            return
        splices = tuple(Splice(*each) for each in spans)
        rough = [
            each
            for each in splices
            if any(
                not np.array_equal(source.read(at, at + 1), task.audio.read(at, at + 1))
                for at in (each.start - 1, each.stop)
            )
        ]
        finding = Finding(replace(task.mark, kind="stalls"), tuple(spans), treatment="closing up")
        patches, note = tuple(seam_patches(task, splices, rough)), describe([finding], source.rate)
        yield Iterate(1.0, None, patches, note, (finding,), splices=splices)


def analyse(_: Task) -> Stalls:
    return Stalls()
