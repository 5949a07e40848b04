"""Gives a long mark to a processor of spots a piece at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, cast

from spectroedit.model.arrays import Span
from spectroedit.model.audio import Audio
from spectroedit.model.marks import Mark
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import is_band, is_full_band, part_within
from spectroedit.model.task import MAX_MARK_SECONDS, Iterate, Profile, Task, span_of
from spectroedit.processors import PROCESSORS, REMOVALS, TREAT_AS, processor_of

_OVERLAP_SECONDS = 1.0  # of neighbouring pieces, so that a fault on their border is seen whole
_LONG_REMOVAL_SECONDS = 1.5 * Profile.block_seconds
_FEW_CHANNELS = 4  # with more, a shorter mark takes as much memory


def is_long(mark: Mark, settings: Settings, audio: Audio) -> bool:
    """Whether the mark is processed in several blocks. A long one that is not will be refused."""
    seconds, rate = mark.end - mark.start, audio.rate
    is_small = seconds * max(audio.channels / _FEW_CHANNELS, 1) < _LONG_REMOVAL_SECONDS
    if is_small or settings.method not in PROCESSORS:
        return False
    processor = processor_of(settings)
    if processor.phase is Phase.LENGTH:
        return False
    if processor.removes or is_worn(mark, settings, rate):
        return True
    if seconds <= MAX_MARK_SECONDS or settings.simulate_loss or "gap" in (settings.treat_as, mark.kind):
        return False
    if is_band(mark, rate) or processor.is_plain_edit:
        return processor.in_pieces
    return processor.chooses


def is_worn(mark: Mark, settings: Settings, rate: int) -> bool:
    """Whether the mark is a scan's crackle, which needs no new reading. A label file keeps only its label."""
    reads = TREAT_AS in processor_of(settings).options and not (settings.treat_as or settings.simulate_loss)
    return reads and mark.label == "crackle" and is_full_band(mark, rate)


def analyse_long(task: Task) -> Profile:
    """A band that lasts for minutes was most likely drawn around a steady tone, so that is tried first."""
    processor, profile = processor_of(task.settings), Pieces()
    if processor.removes:
        return cast(Profile, processor.load().analyse(task))
    if is_worn(task.mark, task.settings, task.audio.rate):
        return cast(Profile, REMOVALS["crackle"].load().throughout(task))
    may_be_tone = TREAT_AS in processor.options and task.settings.treat_as in (None, "tone")
    if may_be_tone and is_band(task.mark, task.audio.rate):
        return REMOVALS["hum"].load().find_hum(task, is_asked_for=False) or profile
    return profile


@dataclass(frozen=True)
class Pieces(Profile):
    """Each block is analysed by itself."""

    block_seconds: ClassVar[float] = 30.0  # as long as memory allows

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate = task.audio.rate
        mark = part_within(task.mark, span[0] / rate - _OVERLAP_SECONDS, span[1] / rate + _OVERLAP_SECONDS)
        # The rest of a band holds the same damage, so it must not serve as context.
        rest = (task.mark,) if is_band(task.mark, rate) else ()
        piece = replace(task, mark=mark, neighbours=task.neighbours + rest)
        yield from processor_of(task.settings).load().analyse(piece).process(piece, span_of(piece))
