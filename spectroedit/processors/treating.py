"""Spectral repair of a mark: each finding in turn gets the first treatment of its kind that does no harm."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from spectroedit.model.arrays import Span
from spectroedit.model.audio import PatchedAudio, duration
from spectroedit.model.faults import FAULTS
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark
from spectroedit.model.strokes import is_full_band, split_by_height
from spectroedit.model.task import Iterate, Profile, Task, check_mark
from spectroedit.processors import declick, declip, decrackle, dethump, detone, inpaint, regain, separate
from spectroedit.processors.cells import contrast_of
from spectroedit.processors.dehum import HumProfile, find_hum
from spectroedit.processors.wording import describe
from spectroedit.reader.check import harm_done
from spectroedit.reader.diagnosis import Diagnosis, told_kind

_NEAR_FINDINGS = 16  # later ones lie too far off to matter


@dataclass(frozen=True)
class Treatment:
    """It yields nothing where it does not apply. An iterate may carry the finding, with more facts."""

    name: str
    run: Callable[[Task, Finding], Iterator[Iterate]]
    janssen: bool = True  # False keeps it out of janssen-tf, which neither copies nor fits sinusoids
    checked: bool = True  # False where one doubtful spot would undo thousands of repairs


_FILLS = (
    Treatment("copying", inpaint.copy_repeat, janssen=False),
    Treatment("predicting", inpaint.fill),
    Treatment("predicting more", inpaint.fill_wider),
)
_SEPARATING = Treatment("separating", separate.separate)
TREATMENTS = {
    "click": (Treatment("the soft solve", declick.solve), *_FILLS),
    "splice": _FILLS,
    "dropout": _FILLS,
    "gap": _FILLS,
    "dip": (Treatment("raising the level", regain.raise_level),),
    "clipping": (Treatment("declipping", declip.restore_peaks),),
    "crackle": (Treatment("the soft solve", decrackle.remove_found, checked=False),),
    "thump": (Treatment("the soft solve", dethump.solve),),
    "tone": (Treatment("subtracting", detone.subtract, janssen=False), _SEPARATING),
    "noise": (_SEPARATING,),
}


@dataclass(frozen=True)
class SpotProfile(Profile):
    diagnosis: Diagnosis
    janssen_only: bool = False
    checked: bool = False  # a result that does harm is thrown away

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate, findings = task.audio.rate, self.diagnosis.findings
        done = Iterate(0.0, None, (), describe([], rate))
        for index, finding in enumerate(findings):
            waiting = tuple(
                Mark(start / rate, stop / rate, channels=later.mark.channels)
                for later in findings[index + 1 : index + _NEAR_FINDINGS]
                if FAULTS[str(later.kind)].lost
                for start, stop in later.spans
            )
            audio = PatchedAudio(task.audio, done.patches)
            part = replace(task, audio=audio, mark=finding.mark, lost=self.diagnosis.lost + waiting)
            before = done
            for own in self._attempts(part, finding):
                treated = before.findings + own.findings
                fraction = max((index + own.fraction) / len(findings), done.fraction)
                done = Iterate(
                    fraction, own.objective, before.patches + own.patches, describe(treated, rate), treated
                )
                yield done
        if done.fraction < 1:
            yield replace(done, fraction=1.0)

    def _attempts(self, task: Task, finding: Finding) -> Iterator[Iterate]:
        for treatment in TREATMENTS[str(finding.kind)]:
            if self.janssen_only and not treatment.janssen:
                continue
            iterate, seen = None, finding
            for iterate in treatment.run(task, finding):
                seen = iterate.findings[0] if iterate.findings else seen
                yield replace(iterate, findings=(replace(seen, treatment=treatment.name, readings=()),))
            if iterate is not None:
                harm = harm_done(task.audio, iterate.patches) if self.checked and treatment.checked else None
                if harm is None:
                    return
                finding = replace(finding, rejected=(*finding.rejected, (treatment.name, harm)))
        yield Iterate(1.0, None, (), findings=(replace(finding, readings=()),))


_STEADY_SECONDS = 1.0  # under a shorter mark, any note is steady

_FILLED_DB = 6.0


def find_steady(task: Task) -> HumProfile | None:
    """A hum, a whistle or a buzz may outlast its mark, and so not stand out from what is beside it."""
    mark, rate = task.mark, task.audio.rate
    check_mark(task)
    if told_kind(task) or mark.end - mark.start < _STEADY_SECONDS:
        return None
    # A box that something fills was drawn for that, and not for a line that runs through it.
    has_sides = duration(task.audio) - (mark.end - mark.start) > _STEADY_SECONDS / 2
    if not is_full_band(mark, rate) and (
        split_by_height(mark, rate)[0] or (has_sides and contrast_of(task, mark).typical > _FILLED_DB)
    ):
        return None
    return find_hum(task, is_asked_for=False)
