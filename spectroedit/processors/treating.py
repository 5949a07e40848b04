"""Spectral repair of a mark: each finding in turn gets the first treatment of its kind that does no harm."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.bands import stft_at
from spectroedit.dsp.harmonics import harmonic_series
from spectroedit.dsp.metrics import TINY
from spectroedit.model.arrays import Span
from spectroedit.model.audio import Audio, PatchedAudio, duration
from spectroedit.model.boxes import to_cells
from spectroedit.model.faults import FAULTS
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark, channels_of, shaped
from spectroedit.model.strokes import is_band, is_full_band
from spectroedit.model.task import Iterate, Profile, Task, check_mark, span_of
from spectroedit.processors import declick, declip, decrackle, dethump, inpaint, recentre, refill, regain
from spectroedit.processors.dehum import find_hum
from spectroedit.processors.options import AMOUNT
from spectroedit.processors.pieces import is_worn
from spectroedit.processors.separate import separate
from spectroedit.processors.stretches import spread
from spectroedit.processors.wording import describe
from spectroedit.reader.check import harm_done
from spectroedit.reader.diagnosis import Diagnosis, find_intruder, find_remainder, intruder_mark, told_kind
from spectroedit.reader.passages import read_channels
from spectroedit.reader.separation import Separator

_FIRST_SHARE = 0.9  # of the work on an intruder; a second separation is rare
_MEASURED_STRETCHES = 4
_LINE_HZ = 50.0  # on each side of a harmonic
_STEADY_SECONDS = 1.0  # under a shorter mark, any note is steady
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
TREATMENTS = {
    "click": (Treatment("the soft solve", declick.solve), *_FILLS),
    "splice": _FILLS,
    "dropout": _FILLS,
    "gap": _FILLS,
    "dip": (Treatment("raising the level", regain.raise_level),),
    "clipping": (Treatment("declipping", declip.restore_peaks),),
    "crackle": (Treatment("the soft solve", decrackle.remove_found, checked=False),),
    "thump": (Treatment("the soft solve", dethump.solve),),
    "offset": (Treatment("subtracting", recentre.subtract_offset),),
    "zeros": (Treatment("predicting", refill.refill, checked=False),),
}


@dataclass(frozen=True)
class SpotProfile(Profile):
    diagnosis: Diagnosis
    janssen_only: bool = False
    checked: bool = False  # a result that does harm is thrown away

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate, findings, suspicion = task.audio.rate, self.diagnosis.findings, self.diagnosis.suspicion
        may_hold_more = bool(suspicion) and all(each.spans for each in findings)
        done, count = Iterate(0.0, None, (), describe([], rate)), len(findings) + may_hold_more
        for index in range(count):
            before, rest = done, replace(task, audio=PatchedAudio(task.audio, done.patches))
            if index < len(findings) and findings[index].spans:
                part = replace(rest, mark=findings[index].mark, lost=self._lost(index, rate))
                iterates = self._attempts(part, findings[index])
            else:
                iterates = self._separations(rest, findings[index:])
            for own in iterates:
                treated = before.findings + own.findings
                fraction = max((index + own.fraction) / count, done.fraction)
                patches = before.patches + own.patches
                done = Iterate(fraction, own.objective, patches, describe(treated, rate), treated)
                yield done
        if done.fraction < 1:
            yield replace(done, fraction=1.0, objective=None)

    def _lost(self, index: int, rate: int) -> tuple[Mark, ...]:
        """Return the damage that a finding's repair must not learn from."""
        return self.diagnosis.lost + tuple(
            Mark(start / rate, stop / rate, channels=later.mark.channels)
            for later in self.diagnosis.findings[index + 1 : index + _NEAR_FINDINGS]
            if FAULTS[str(later.kind)].lost
            for start, stop in later.spans
        )

    def _separations(self, task: Task, named: Sequence[Finding]) -> Iterator[Iterate]:
        """Take out an intruder that is named or found, then what is left of it, and say if any remains."""
        mark, suspicion = intruder_mark(task.mark), self.diagnosis.suspicion
        separator = Separator(task, mark)
        finding = named[0] if named else find_intruder(separator, suspicion)
        if finding is None:
            return
        for result in separate(separator, finding, keeps_to_cells=self.janssen_only):
            yield replace(result, fraction=result.fraction * _FIRST_SHARE)
        may_follow = not self.janssen_only and result.findings[0].kind == "noise"
        if may_follow and (lines := _on_harmonics(task, mark, PatchedAudio(task.audio, result.patches))):
            *_, result = separate(Separator(task, lines), finding, keeps_to_cells=False)
        (first,), patches, left = result.findings, result.patches, None
        if task.settings[AMOUNT] >= 1:
            separator = Separator(replace(task, audio=PatchedAudio(task.audio, patches)), mark)
            left = find_remainder(separator)
        if left:
            *_, again = separate(separator, left, keeps_to_cells=self.janssen_only)
            patches += again.patches
            left = find_remainder(Separator(replace(task, audio=PatchedAudio(task.audio, patches)), mark))
        reduction = _reduction_db(task, mark, PatchedAudio(task.audio, patches))
        last = replace(first, reduction_db=reduction, remains=first.remains or bool(left))
        yield Iterate(1.0, None, patches, findings=(last,))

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


def _on_harmonics(task: Task, mark: Mark, repaired: Audio) -> Mark | None:
    """Return a mark on the harmonics of what was taken. An alarm's lowest may have passed for a note."""
    (stretch,) = spread(span_of(task, mark), _MEASURED_STRETCHES * task.audio.rate, 1)
    channels = channels_of(mark, task.audio.channels)
    taken = read_channels(task.audio, channels, *stretch) - read_channels(repaired, channels, *stretch)
    hertz = harmonic_series(max(taken, key=np.linalg.norm), task.audio.rate)
    boxes = [[mark.start, mark.end, each - _LINE_HZ, each + _LINE_HZ] for each in hertz]
    return shaped(np.array(boxes), mark) if boxes else None


def _reduction_db(task: Task, mark: Mark, repaired: Audio) -> float:
    """Return by how much the energy of the marked cells fell."""
    stft, rate, energies = stft_at(task.audio.rate), task.audio.rate, np.full(2, TINY)
    channels = channels_of(mark, task.audio.channels)
    for start, stop in spread(span_of(task, mark), 2 * rate, _MEASURED_STRETCHES):
        times = stft.times((stop - start) // stft.hop + 1, rate, start)
        marked = to_cells(mark.boxes, times, stft.frequencies(rate))
        for index, audio in enumerate((task.audio, repaired)):
            rows = read_channels(audio, channels, start, stop)
            energies[index] += sum(
                np.sum(np.abs(stft.forward(row)[marked]) ** 2, dtype=float) for row in rows
            )
    return round(float(10 * np.log10(energies[0] / energies[1])), 1)


def find_steady(task: Task) -> Profile | None:
    """Crackle, a hum or a whistle may outlast its mark, and so not stand out from what is beside it."""
    mark, rate = task.mark, task.audio.rate
    check_mark(task)
    if is_worn(mark, task.settings, rate):
        return decrackle.throughout(task)
    if told_kind(task) or mark.end - mark.start < _STEADY_SECONDS:
        return None
    if is_full_band(mark, rate):
        return find_hum(task, is_asked_for=False)
    # A box that an intruder fills was drawn for that, and not for a line that runs through it.
    hum = find_hum(task, is_asked_for=False) if is_band(mark, rate) else None
    has_sides = duration(task.audio) - (mark.end - mark.start) > _STEADY_SECONDS / 2
    return None if hum and has_sides and find_remainder(Separator(task, mark)) else hum
