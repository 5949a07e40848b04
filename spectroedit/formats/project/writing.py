"""Writes histories as records, each mark, patch and edit only once."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Generic, TypeVar

import numpy as np

from spectroedit.formats.project import schema
from spectroedit.formats.project.fingerprint import describe_source
from spectroedit.formats.project.profiles import encode_profile
from spectroedit.formats.project.records import RecordWriter
from spectroedit.formats.recording import Recording
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit
from spectroedit.model.findings import Finding
from spectroedit.model.history import Entry, State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.time_map import Splice
from spectroedit.processors import OPTIONS

_T = TypeVar("_T")
_LOOKUPS_AT_ONCE = 4096  # one call holds the GIL throughout


class _Numbering(Generic[_T]):
    """Gives each object a number, and writes it, when it is first seen."""

    def __init__(self, write: Callable[[_T], None]) -> None:
        self._write = write
        self._numbers: dict[int, int] = {}
        self._alive: list[_T] = []  # so that no later object gets the id of one of these
        self._latest: tuple[Sequence[_T], list[list[int]]] = ((), [])

    def number(self, item: _T) -> int:
        if id(item) not in self._numbers:
            self._write(item)
            self._numbers[id(item)] = len(self._alive)
            self._alive.append(item)
        return self._numbers[id(item)]

    def unseen(self, items: Iterable[_T]) -> list[_T]:
        return [item for item in items if id(item) not in self._numbers]

    def runs(self, items: Sequence[_T]) -> list[list[int]]:
        """Return the numbers of `items` as [first, count] rows."""
        if not items:
            return []
        if items is not self._latest[0]:
            numbers = np.array(self._numbers_of(items))
            firsts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
            counts = np.diff(firsts, append=len(numbers))
            self._latest = items, np.column_stack([numbers[firsts], counts]).tolist()
        return self._latest[1]

    def _numbers_of(self, items: Sequence[_T]) -> list[Any]:
        numbers: list[Any] = []
        for first in range(0, len(items), _LOOKUPS_AT_ONCE):
            part = items[first : first + _LOOKUPS_AT_ONCE]
            known = list(map(self._numbers.get, map(id, part)))
            index = -1
            for _ in range(known.count(None)):
                index = known.index(None, index + 1)
                known[index] = self.number(part[index])
            numbers += known
        return numbers


class ProjectWriter:
    """Starts a project in an empty file. Each `commit` appends only what the file does not hold yet."""

    def __init__(self, file: BinaryIO, recording: Recording, state: State, folder: Path | None) -> None:
        self._records, self._frames = RecordWriter(file), recording.frames
        self._marks = _Numbering(self._write_mark)
        self._settings = _Numbering(self._write_settings)
        self._patches = _Numbering(self._write_patch)
        self._inserts = _Numbering(self._write_insert)
        self._edits = _Numbering(self._write_edit)
        self._found = _Numbering(self._write_finding)
        self._steps = _Numbering(self._write_step)
        self._equal_settings: dict[Settings, Settings] = {}
        self._format = 1  # the lowest that holds what is written so far

        patches = [patch for edit in state.edits if edit.enabled for patch in edit.patches]
        self._records.begin()
        self._records.write_json(schema.SOURCE, describe_source(recording, patches, folder))

    def continue_in(self, file: BinaryIO) -> None:
        """Append to `file`, which is the same file opened anew."""
        self._records = RecordWriter(file)

    def commit(self, entries: tuple[Entry, ...], position: int, simulated: Settings | None) -> None:
        steps, grid = self._steps.runs(entries), self._settings_number(simulated) if simulated else None
        self._records.write_json(schema.HISTORY, {"steps": steps, "position": position, "simulated": grid})

    def finish(self, file: BinaryIO) -> None:
        """Give the file the lowest format that holds it, so that older releases open what they can."""
        self._require(2, file.tell() > schema.FORMAT_1_BYTES)
        file.seek(0)
        self._records.begin(self._format)

    def unwritten_bytes(self, entries: Iterable[Entry]) -> int:
        """Return the size of the samples that a commit of `entries` would add."""
        return sum(patch.nbytes for patch in self._patches.unseen(patches_of(self._steps.unseen(entries))))

    def _require(self, number: int, is_needed: object) -> None:
        if is_needed:
            self._format = max(self._format, number)

    def _require_kind(self, kind: str | None) -> None:
        self._require(2, kind not in schema.FORMAT_1_KINDS)
        self._require(3, kind not in schema.FORMAT_2_KINDS)

    def _settings_number(self, settings: Settings) -> int:
        return self._settings.number(self._equal_settings.setdefault(settings, settings))

    def _write_step(self, entry: Entry) -> None:
        marks, edits = self._marks.runs(entry.state.marks), self._edits.runs(entry.state.edits)
        found, cues = self._found.runs(entry.state.found), entry.state.cues
        fields = {"action": entry.action, "marks": marks, "edits": edits, "found": found}
        self._require(3, cues is not None)
        self._records.write_json(
            schema.STEP, fields | {"cues": None if cues is None else self._marks.runs(cues)}
        )

    def _write_finding(self, finding: Finding) -> None:
        self._records.write_json(schema.FINDING, _finding_fields(finding, self._marks.number(finding.mark)))

    def _write_edit(self, edit: Edit) -> None:
        fields = {
            "mark": self._marks.number(edit.mark),
            "settings": self._settings_number(edit.settings),
            "patches": [self._patches.number(patch) for patch in edit.patches],
            "knocked_out": [self._patches.number(patch) for patch in edit.knocked_out],
            "note": edit.note,
            "enabled": bool(edit.enabled),
            "phase": edit.phase.name.lower(),
            "partial": edit.partial,
            "outdated": edit.outdated,
            "profile": encode_profile(edit.profile) if edit.profile else None,
            "findings": [
                _finding_fields(finding, self._marks.number(finding.mark)) for finding in edit.findings
            ],
            "clip": [self._patches.number(patch) for patch in edit.clip],
            "cuts": [[each.start, each.stop] for each in edit.splices if each.inserted is None],
            "inserts": [self._inserts.number(each) for each in edit.splices if each.inserted is not None],
        }
        if edit.course:
            fields["seconds"] = edit.course.seconds
            fields["course"] = [
                {
                    "patches": [self._patches.number(patch) for patch in each.patches],
                    "note": each.note,
                    "objective": _finite(each.objective),
                    "snr": _finite(each.snr),
                }
                for each in edit.course.snapshots
            ]
        self._require(3, edit.clip or edit.splices)
        self._records.write_json(schema.EDIT, fields)

    def _write_insert(self, splice: Splice) -> None:
        samples = np.ascontiguousarray(splice.inserted, schema.SINGLE)
        self._records.write(
            schema.INSERT, schema.PATCH_HEAD.pack(samples.shape[1], splice.start), samples.tobytes()
        )

    def _write_patch(self, patch: Patch) -> None:
        start = min(max(patch.start, 0), self._frames)  # what overhangs the recording is never heard
        inside = patch.samples[max(start - patch.start, 0) : max(self._frames - patch.start, 0)]
        single = inside.dtype == np.float32
        self._require(2, single)
        kind, number = (schema.SINGLE_PATCH, schema.SINGLE) if single else (schema.PATCH, schema.NUMBER)
        samples = np.ascontiguousarray(inside, number).view(np.uint8)
        self._records.write(kind, schema.PATCH_HEAD.pack(patch.channel, start), samples.data)

    def _write_settings(self, settings: Settings) -> None:
        values = vars(settings) | {name: settings[option] for name, option in OPTIONS.items()}
        kinds = schema.SETTINGS_FIELDS
        fields = {name: kind(values[name]) for name, kind in kinds.items() if values[name] is not None}
        fields |= {name: value for name, value in settings.options if isinstance(value, tuple)}
        self._require_kind(settings.treat_as)
        self._require(2, (settings.loss_overlap, settings.loss_shape) != schema.FORMAT_1_OVERLAP_AND_SHAPE)
        self._require(3, settings.method not in schema.FORMAT_2_METHODS)
        self._records.write_json(schema.SETTINGS, fields)

    def _write_mark(self, mark: Mark) -> None:
        fields = {
            "start": mark.start,
            "end": mark.end,
            "low": mark.low,
            "high": mark.high if math.isfinite(mark.high) else None,
            "channels": mark.channels,
            "label": mark.label,
            "damage": mark.kind,
            "confidence": mark.confidence,
        }
        self._require_kind(mark.kind)
        if len(mark.boxes) > 1:
            self._records.write(schema.SHAPE, mark.boxes.astype(schema.NUMBER).tobytes())
        self._records.write_json(schema.MARK, fields)


def patches_of(entries: Iterable[Entry]) -> set[Patch]:
    edits = set[Edit]().union(*{id(entry.state.edits): entry.state.edits for entry in entries}.values())
    return {patch for edit in edits for patch in edit.held_patches}


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _finding_fields(finding: Finding, mark: int) -> dict[str, object]:
    return {
        "mark": mark,
        "edges": [edge for span in finding.spans for edge in span],
        "exact": bool(finding.exact),
        "treatment": finding.treatment,
        "rejected": [
            {"treatment": treatment, "harm": harm.name.lower()} for treatment, harm in finding.rejected
        ],
        "hertz": finding.hertz,
        "source": finding.source,
        "level_db": finding.level_db,
        "count": finding.count,
        "reduction_db": finding.reduction_db,
        "stretches": [time for stretch in finding.stretches for time in stretch],
        "remains": bool(finding.remains),
    }
