"""Finds the other occurrences of a marked event.

Two clicks or two dropouts share a kind, not a waveform. So a mark on a fault that the scan knows
is followed up by a scan, and any other mark by its picture in the spectrogram.
"""

from collections.abc import Iterator
from dataclasses import replace

from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.findings import Finding, ScanStep
from spectroedit.model.marks import Mark, channels_of, check_marks
from spectroedit.reader.matching import find_matches
from spectroedit.reader.scan import scan

LONGEST_EVENT_SECONDS = 10.0

_POINT_SECONDS = 0.01  # how far from a point label its event may lie
_POINT_HERTZ = 100.0
_RECOGNISED = 0.45
_LOOSEST_MARK_SECONDS = (
    0.1  # a mark that outlasts a fault by more than this, and a third, is of something else
)
_SAME_PITCH = 0.02
_SEAMS = ("click", "splice")  # which count as one kind
_RECOGNISING_SHARE = 0.02  # of the progress


def find_similar(audio: Audio, mark: Mark) -> Iterator[ScanStep]:
    """Propose a mark for each other occurrence of the event under `mark`. To cancel, stop iterating."""
    check_marks(audio, [mark])
    if mark.end - mark.start > LONGEST_EVENT_SECONDS:
        limit = f"{LONGEST_EVENT_SECONDS:g} s"
        raise InputError(f"The mark at {mark} is too long to search for; mark one event of up to {limit}.")
    return _search(audio, _widened(mark))


def _search(audio: Audio, mark: Mark) -> Iterator[ScanStep]:
    faults: list[Finding] = []
    for step in scan(audio, mark.start, mark.end):
        faults += [fault for fault in step.found if _is_meant(fault, mark, audio)]
        yield ScanStep(step.fraction * _RECOGNISING_SHARE, ())
    example = max(faults, key=lambda fault: fault.confidence, default=None)
    for step in _of_the_same_kind(audio, example) if example else find_matches(audio, mark):
        others = (each for each in step.found if not _is_marked(each.mark, mark, audio))
        yield ScanStep(1 - (1 - step.fraction) * (1 - _RECOGNISING_SHARE), tuple(others))


def _widened(mark: Mark) -> Mark:
    if len(mark.boxes) > 1:
        return mark
    if mark.end - mark.start < _POINT_SECONDS / 5:
        mark = replace(mark, start=max(mark.start - _POINT_SECONDS, 0), end=mark.end + _POINT_SECONDS)
    if mark.high - mark.low < _POINT_HERTZ / 5:
        mark = replace(mark, low=max(mark.low - _POINT_HERTZ, 0), high=mark.high + _POINT_HERTZ)
    return mark


def _is_marked(other: Mark, mark: Mark, audio: Audio) -> bool:
    shared = set(channels_of(other, audio.channels)) & set(channels_of(mark, audio.channels))
    return bool(shared) and other.start < mark.end and mark.start < other.end


def _is_meant(fault: Finding, mark: Mark, audio: Audio) -> bool:
    """Whether the user marked this fault, rather than a sound that it happens to fall in."""
    found = fault.mark
    fits = mark.end - mark.start < 4 / 3 * (found.end - found.start) + _LOOSEST_MARK_SECONDS
    in_band = found.low < mark.high and mark.low < found.high
    return fault.confidence >= _RECOGNISED and fits and in_band and _is_marked(found, mark, audio)


def _of_the_same_kind(audio: Audio, example: Finding) -> Iterator[ScanStep]:
    kinds = _SEAMS if example.kind in _SEAMS else (example.kind,)
    for step in scan(audio):
        found = [each for each in step.found if each.kind in kinds]
        if example.hertz:
            found = [each for each in found if abs(each.hertz[0] / example.hertz[0] - 1) < _SAME_PITCH]
        yield ScanStep(step.fraction, tuple(found))
