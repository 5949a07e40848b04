"""Makes the steps for marks and removals, and finds their places in a chain."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from spectroedit.engine.driver import rank
from spectroedit.model.audio import Audio, duration
from spectroedit.model.chain import Chain, Step
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark, check_marks, merge_overlapping, parts, whole_recording
from spectroedit.model.options import checked_stretch
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import shared_seconds
from spectroedit.processors import PROCESSORS, processor_of, removal_kind
from spectroedit.processors.cell_grid import CellGrid
from spectroedit.processors.options import NOISE_SAMPLE
from spectroedit.processors.simulation import gaps_of

_Step = TypeVar("_Step", bound=Step)
_REPLACING = {name for name, processor in PROCESSORS.items() if processor.replaces}


def steps_for(audio: Audio, marks: Sequence[Mark], settings: Settings) -> list[Step]:
    """Return a step for each piece of `marks`; pieces that overlap count as one."""
    phase, sample = processor_of(settings).phase, settings[NOISE_SAMPLE]
    check_marks(audio, marks)
    if sample and sample[0] >= duration(audio):
        raise InputError(f"The noise sample starts after the recording's end at {duration(audio):.3f} s.")
    pieces = merge_overlapping(parts(marks))
    if settings.simulate_loss:
        pieces = gaps_of(pieces, CellGrid.of(audio, settings))
    return sorted((Step(mark, settings, phase=phase) for mark in pieces), key=partial(rank, audio=audio))


def removal_steps(audio: Audio, removals: Iterable[Settings], areas: Sequence[Mark] = ()) -> list[Step]:
    """Return the steps that make each removal in each of `areas`, or else in the whole recording."""
    return [
        step
        for settings in removals
        for area in areas or [whole_recording(audio)]
        for step in steps_for(audio, [replace(area, kind=removal_kind(settings))], settings)
    ]


def cut_marks(stretches: Iterable[object]) -> list[Mark]:
    """Return marks of pairs of seconds, which are checked."""
    return [Mark(*checked_stretch(each, "cut")) for each in stretches]


def cut_steps(audio: Audio, stretches: Sequence[Mark]) -> list[Step]:
    return steps_for(audio, [Mark(each.start, each.end) for each in stretches], Settings(method="cut"))


def repair_steps(
    audio: Audio, marks: Sequence[Mark], settings: Settings, non_finite: Sequence[Mark]
) -> list[Step]:
    """As `steps_for`, after steps that fill the `non_finite` samples, whatever the method."""
    filled = {mark.boxes.tobytes() for mark in non_finite}
    check_marks(audio, marks)
    others = [mark for mark in parts(marks) if mark.boxes.tobytes() not in filled]
    return [*(Step(mark, Settings()) for mark in non_finite), *steps_for(audio, others, settings)]


def with_steps(chain: Sequence[Step], steps: Iterable[Step]) -> Chain:
    """Return `chain` with each of `steps` after the last step of its phase or an earlier one."""
    replacing = [step for step in chain if step.enabled and step.settings.method in _REPLACING]
    arrivals: defaultdict[int, list[Step]] = defaultdict(list)
    places = {phase: _place_of(phase, chain) for phase in Phase}
    for step in sorted((_over(replacing, step) for step in steps), key=lambda step: step.phase):
        arrivals[places[step.phase]].append(step)
    ordered: list[Step] = []
    for index, step in enumerate(chain):
        ordered += [*arrivals.get(index, ()), step]
    return (*ordered, *arrivals.get(len(chain), ()))


def up_to(phase: Phase, chain: Sequence[_Step]) -> tuple[_Step, ...]:
    """Return the steps that a new one of `phase` would follow."""
    return tuple(chain[: _place_of(phase, chain)])


def _place_of(phase: Phase, chain: Sequence[Step]) -> int:
    place = len(chain)
    while place and chain[place - 1].phase > phase:
        place -= 1
    return place


def _over(replacing: Sequence[Step], step: Step) -> Step:
    """Under a paste or a silence a repair would not be heard, so there it takes their phase."""
    if step.phase is Phase.SPOT and any(shared_seconds(other.mark, step.mark) >= 0 for other in replacing):
        return replace(step, phase=Phase.LEVEL)
    return step
