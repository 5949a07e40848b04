"""Rebuilds a history from records, trusting none of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from spectroedit.formats.project import schema
from spectroedit.formats.project.fingerprint import Source
from spectroedit.formats.project.profiles import decode_profile
from spectroedit.formats.project.records import DamagedError, Fields
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Course, Edit, Snapshot
from spectroedit.model.findings import Finding, Harm
from spectroedit.model.history import Entry, History, State
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings, simulation_of
from spectroedit.model.time_map import Splice
from spectroedit.processors import KINDS_OF_DAMAGE, OPTIONS, PROCESSORS, REMOVALS, make_settings, processor_of
from spectroedit.scratch import PatchStore

_T = TypeVar("_T")
_Runs = list[list[int]]


class HistoryReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._shape: Floats | None = None  # of the next mark
        self._marks: list[Mark] = []
        self._settings: list[Settings] = []
        self._patches: list[Patch] = []
        self._store = PatchStore()  # a copy, as the project may be saved over or deleted while it is open
        self._inserts: list[Splice] = []
        self._edits: list[Edit] = []
        self._found: list[Finding] = []
        self._steps: list[Fields] = []  # an autosave holds many that its last history no longer has
        self._history: Fields | None = None
        self.complete = False  # whether the last record read was a history

    def take(self, kind: bytes, body: bytes) -> None:
        match kind:
            case schema.SHAPE:
                self._shape = _read_shape(body)
            case schema.MARK:
                self._marks.append(self._read_mark(Fields(body)))
            case schema.SETTINGS:
                self._settings.append(_read_settings(Fields(body)))
            case schema.PATCH | schema.SINGLE_PATCH:
                number = schema.NUMBER if kind == schema.PATCH else schema.SINGLE
                self._patches.append(self._store.keep(self._read_patch(body, number)))
            case schema.INSERT:
                self._inserts.append(self._read_insert(body))
            case schema.EDIT:
                self._edits.append(self._read_edit(Fields(body)))
            case schema.FINDING:
                self._found.append(self._read_finding(Fields(body)))
            case schema.STEP:
                self._steps.append(Fields(body))
            case schema.HISTORY:
                self._history = Fields(body)
        self.complete = kind == schema.HISTORY

    def history(self) -> History:
        if self._history is None:
            raise DamagedError("it is cut short")
        runs = self._history.rows("steps", 2)
        if sum(count for _, count in runs) > len(self._steps):
            raise DamagedError("its history has more steps than the file")
        entries: list[Entry] = []
        references = 0
        before: tuple[_Runs, _Runs, _Runs, State] = ([], [], [], State())
        cues_before: _Runs | None = None
        for step in self._expand(self._steps, runs):
            marks, edits = step.rows("marks", 2), step.rows("edits", 2)
            found = step.rows("found", 2) if "found" in step else []
            cues = None if step.optional("cues", list) is None else step.rows("cues", 2)
            references += sum(count for _, count in marks + edits + ([] if found == before[2] else found))
            references += sum(count for _, count in cues or []) if cues != cues_before else 0
            if references > schema.MAX_REFERENCES:
                raise DamagedError("its history is larger than any that the editor keeps")
            state = State(
                before[3].marks if marks == before[0] else self._expand(self._marks, marks),
                before[3].edits if edits == before[1] else self._expand(self._edits, edits),
                before[3].found if found == before[2] else self._expand(self._found, found),
                before[3].cues
                if cues == cues_before
                else None
                if cues is None
                else self._expand(self._marks, cues),
            )
            entries.append(Entry(step.get("action", str), state))
            before, cues_before = (marks, edits, found, state), cues
        position = self._history.get("position", int)
        return History(entries, position, self._simulated(self._history, _item(entries, position).state))

    def _simulated(self, history: Fields, state: State) -> Settings | None:
        if "simulated" not in history:  # only its filled gaps tell
            filled = [edit.settings for edit in state.edits if edit.knocked_out]
            return simulation_of(filled[-1]) if filled else None
        number = history.optional("simulated", int)
        return None if number is None else simulation_of(_item(self._settings, number))

    @staticmethod
    def _expand(items: list[_T], runs: _Runs) -> tuple[_T, ...]:
        chosen: list[_T] = []
        for first, count in runs:
            _item(items, first + max(count, 1) - 1)
            chosen += items[first : first + count]
        return tuple(chosen)

    def _read_mark(self, fields: Fields) -> Mark:
        high = fields.optional("high", float)
        mark = Mark(
            fields.get("start", float),
            fields.get("end", float),
            fields.get("low", float),
            np.inf if high is None else high,
            channels=None
            if fields.optional("channels", list) is None
            else tuple(fields.integers("channels")),
            label=fields.get("label", str),
            kind=_known_kind(fields.optional("damage", str)),
            confidence=fields.optional("confidence", float),
        )
        if self._shape is not None:
            mark, self._shape = shaped(self._shape, mark), None
        return mark

    def _read_patch(self, body: bytes, number: str) -> Patch:
        samples = _read_numbers(body, schema.PATCH_HEAD.size, number)
        channel, start = schema.PATCH_HEAD.unpack_from(body)
        if channel >= self._source.channels or start + len(samples) > self._source.frames:
            raise DamagedError("a repair lies outside the recording")
        if not np.isfinite(samples).all():
            raise DamagedError("a repair holds samples that are no numbers")
        return Patch(channel, start, samples)

    def _read_insert(self, body: bytes) -> Splice:
        samples = _read_numbers(body, schema.PATCH_HEAD.size, schema.SINGLE)
        channels, place = schema.PATCH_HEAD.unpack_from(body)
        fits = (
            channels == self._source.channels and not len(samples) % channels and place <= self._source.frames
        )
        if not (fits and np.isfinite(samples).all()):
            raise DamagedError("inserted sound does not fit the recording")
        return Splice(place, place, samples.reshape(-1, channels))

    def _read_splices(self, fields: Fields) -> tuple[Splice, ...]:
        cuts = [Splice(start, stop) for start, stop in fields.rows("cuts", 2)] if "cuts" in fields else []
        if not all(each.start < each.stop <= self._source.frames for each in cuts):
            raise DamagedError("a cut lies outside the recording")
        return (*cuts, *_listed(self._inserts, fields, "inserts"))

    def _read_course(self, fields: Fields) -> Course | None:
        snapshots = tuple(
            Snapshot(
                _listed(self._patches, each, "patches"),
                each.get("note", str),
                each.optional("objective", float, signed=True),
                each.optional("snr", float, signed=True),
            )
            for each in (fields.objects("course") if "course" in fields else ())
        )
        return Course(snapshots, fields.get("seconds", float)) if len(snapshots) > 1 else None

    def _read_edit(self, fields: Fields) -> Edit:
        findings = tuple(self._read_finding(each) for each in fields.objects("findings"))
        if any(finding.kind is None for finding in findings):
            raise DamagedError("a repair's finding has no kind")
        edit = Edit(
            _item(self._marks, fields.get("mark", int)),
            _item(self._settings, fields.get("settings", int)),
            tuple(_item(self._patches, number) for number in fields.integers("patches")),
            fields.get("note", str),
            tuple(_item(self._patches, number) for number in fields.integers("knocked_out")),
            enabled=fields.get("enabled", bool),
            findings=findings,
            clip=_listed(self._patches, fields, "clip"),
            splices=self._read_splices(fields),
            course=self._read_course(fields),
        )
        if (
            edit.clip
            and [len(each.samples) for each in edit.clip]
            != [len(edit.clip[0].samples)] * self._source.channels
        ):
            raise DamagedError("pasted sound does not fit the recording")
        if "phase" not in fields:
            return _migrated(edit)
        if (phase := fields.get("phase", str).upper()) not in Phase.__members__:
            raise DamagedError("a repair has an unknown phase")
        return replace(
            edit,
            phase=Phase[phase],
            partial=fields.get("partial", bool),
            outdated=fields.get("outdated", bool),
            profile=decode_profile(fields.optional("profile", dict) or {}),
        )

    def _read_finding(self, fields: Fields) -> Finding:
        mark, edges = _item(self._marks, fields.get("mark", int)), fields.integers("edges")
        rejected = [
            (each.get("treatment", str), each.get("harm", str).upper()) for each in fields.objects("rejected")
        ]
        hertz, times = fields.get("hertz", list), fields.optional("stretches", list) or []
        if (
            len(edges) % 2
            or len(times) % 2
            or not all(harm in Harm.__members__ for _, harm in rejected)
            or not all(isinstance(each, float) for each in hertz + times)
        ):
            raise DamagedError("a finding is not valid")
        return Finding(
            mark,
            tuple(zip(edges[::2], edges[1::2], strict=True)),
            exact=bool(fields.optional("exact", bool)),
            treatment=fields.optional("treatment", str),
            rejected=tuple((treatment, Harm[harm]) for treatment, harm in rejected),
            hertz=tuple(hertz),
            source=fields.optional("source", float),
            level_db=fields.optional("level_db", float, signed=True),
            count=fields.optional("count", int) or 0,
            reduction_db=fields.optional("reduction_db", float, signed=True),
            stretches=tuple(zip(times[::2], times[1::2], strict=True)),
            remains=bool(fields.optional("remains", bool)),
        )


def _migrated(edit: Edit) -> Edit:
    """Give an edit that has no `phase` key the states that its mark, its settings and its note implied."""
    settings = edit.settings
    if settings.treat_as in REMOVALS and edit.mark.kind == settings.treat_as:
        settings = replace(settings, method=REMOVALS[settings.treat_as].name, treat_as=None)
    return replace(
        edit,
        settings=settings,
        phase=processor_of(settings).phase if settings.method in PROCESSORS else Phase.SPOT,
        partial=", stopped at " in edit.note or " left alone, from " in edit.note,
        outdated=edit.note == "made again when it is switched on",
    )


def _known_kind(kind: str | None) -> str | None:
    if kind is not None and kind not in KINDS_OF_DAMAGE:
        raise DamagedError("it names an unknown kind of damage")
    return kind


def _read_settings(fields: Fields) -> Settings:
    _known_kind(fields.optional("treat_as", str))
    kinds: dict[str, type[Any]] = schema.SETTINGS_FIELDS
    values = {name: fields.get(name, kind, signed=True) for name, kind in kinds.items() if name in fields}
    lists = {name: fields.optional(name, list) for name in OPTIONS if name not in kinds}
    return make_settings(**values, **lists)


def _read_shape(body: bytes) -> Floats:
    numbers = _read_numbers(body, 0)
    if not len(numbers) or len(numbers) % 4:
        raise DamagedError("a shape does not consist of boxes")
    start, end, low, high = numbers.reshape(-1, 4).T
    if not (
        (start >= 0) & (start <= end) & (end < np.inf) & (low >= 0) & (low <= high) & (low < np.inf)
    ).all():
        raise DamagedError("a shape has a box with invalid bounds")
    return numbers.reshape(-1, 4)


def _read_numbers(body: bytes, offset: int, number: str = schema.NUMBER) -> Floats:
    if len(body) < offset or (len(body) - offset) % np.dtype(number).itemsize:
        raise DamagedError("a record of numbers has the wrong length")
    return np.frombuffer(body, number, offset=offset).astype(np.dtype(number).newbyteorder("="), copy=False)


def _listed(items: Sequence[_T], fields: Fields, name: str) -> tuple[_T, ...]:
    return tuple(_item(items, number) for number in fields.integers(name)) if name in fields else ()


def _item(items: Sequence[_T], number: int) -> _T:
    if number >= len(items):
        raise DamagedError("a record refers to one that is not there")
    return items[number]
