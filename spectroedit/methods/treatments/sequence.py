"""Treats the findings of one mark in turn, each on the result of those before it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from spectroedit.methods.contract import Step, Task
from spectroedit.methods.diagnosis import Finding
from spectroedit.model.audio import Patch, PatchedAudio
from spectroedit.model.marks import Mark


def in_turn(
    task: Task, findings: list[Finding], treat: Callable[[Task, Finding], Iterator[Step]]
) -> Iterator[Step]:
    rate = task.audio.rate
    done: tuple[Patch, ...] = ()
    notes: list[str] = []
    for index, finding in enumerate(findings):
        waiting = tuple(
            Mark(start / rate, stop / rate, channels=later.mark.channels)
            for later in findings[index + 1 :]
            for start, stop in later.spans
        )
        part = replace(task, audio=PatchedAudio(task.audio, done), neighbours=task.neighbours + waiting)
        for step in treat(part, finding):
            note = "; ".join(dict.fromkeys([*notes, step.note]))
            yield Step((index + step.fraction) / len(findings), step.objective, done + step.patches, note)
        done += step.patches
        notes.append(step.note)
