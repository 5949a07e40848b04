"""Treats the findings of one mark in turn, each on the result of those before it."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace

from spectroedit.faults import Treatment, find_fault
from spectroedit.faults.wording import describe
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.findings import Finding, Harm
from spectroedit.model.marks import Mark
from spectroedit.model.task import Step, Task
from spectroedit.reader.diagnosis import Diagnosis

Check = Callable[[Audio, Sequence[Patch]], Harm | None]

_NEAR_FINDINGS = 16  # later ones lie too far off to matter


def treat(
    task: Task, diagnosis: Diagnosis, allowed: Callable[[Treatment], bool] = bool, check: Check | None = None
) -> Iterator[Step]:
    """Give each finding the first `allowed` treatment of its kind that applies and that passes `check`."""
    rate, findings = task.audio.rate, diagnosis.findings
    done = Step(0.0, None, (), describe([], rate))
    for index, finding in enumerate(findings):
        waiting = tuple(
            Mark(start / rate, stop / rate, channels=later.mark.channels)
            for later in findings[index + 1 : index + _NEAR_FINDINGS]
            if find_fault(later.kind).lost
            for start, stop in later.spans
        )
        audio = PatchedAudio(task.audio, done.patches)
        part = replace(task, audio=audio, mark=finding.mark, lost=diagnosis.lost + waiting)
        before = done
        for step in _attempts(part, finding, allowed, check):
            all_findings = before.findings + step.findings
            fraction = max((index + step.fraction) / len(findings), done.fraction)
            done = Step(
                fraction,
                step.objective,
                before.patches + step.patches,
                describe(all_findings, rate),
                all_findings,
            )
            yield done
    if done.fraction < 1:
        yield replace(done, fraction=1.0)


def _attempts(
    task: Task, finding: Finding, allowed: Callable[[Treatment], bool], check: Check | None
) -> Generator[Step, None, None]:
    for treatment in filter(allowed, find_fault(finding.kind).treatments):
        step, seen = None, finding
        for step in treatment.run(task, finding):
            seen = step.findings[0] if step.findings else seen
            yield replace(step, findings=(replace(seen, treatment=treatment.name, readings=()),))
        if step is not None:
            harm = check(task.audio, step.patches) if check and treatment.checked else None
            if harm is None:
                return
            finding = replace(finding, rejected=(*finding.rejected, (treatment.name, harm)))
    yield Step(1.0, None, (), findings=(replace(finding, readings=()),))
