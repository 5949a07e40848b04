"""Exports a result with its cuts, its cues and its delivery. With none of them, that is a plain export."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from spectroedit.formats.audio.bit_rates import coder_settings
from spectroedit.formats.audio.carry_over import caveats
from spectroedit.formats.audio.coding import CODINGS, Coding
from spectroedit.formats.audio.stream import Report
from spectroedit.formats.audio.targets import AIFF, WAV, choose_target, holds, is_lossy
from spectroedit.formats.cues import read_cues, write_cues
from spectroedit.formats.export import replacing, write_file
from spectroedit.formats.gain import Dithered, covering_patches, fitting_gain
from spectroedit.formats.production import loudness_weights
from spectroedit.formats.rebuilding import stand_in
from spectroedit.formats.recording import Recording, open_recording
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.delivery import FIT, Delivery
from spectroedit.model.marks import Mark
from spectroedit.model.time_map import Splice, TimeMap, spliced
from spectroedit.processors.wording import counted

if TYPE_CHECKING:
    from spectroedit.dsp.loudness import Levels


@dataclass(frozen=True)
class Result:
    """All that an export holds. Its marks are in the source's time."""

    recording: Recording
    patches: Sequence[Patch] = ()
    splices: Sequence[Splice] = ()
    cues: Sequence[Mark] | None = None  # None while they are the file's own
    regions: Sequence[Mark] = ()  # to add to the cues


@dataclass(frozen=True)
class Delivered:
    gain: float = 0.0  # dB
    levels: "Levels | None" = None  # of the file, where a loudness or a ceiling was asked for
    limited_db: float = 0.0
    account: str = ""  # of those two, for people
    warnings: tuple[str, ...] = ()


class Export:
    """One result on its way to one file. Raises InputError if that file cannot hold it."""

    def __init__(self, result: Result, path: Path, delivery: Delivery) -> None:
        self._result, self._path, self._delivery = result, path, delivery
        self._recording = recording = result.recording
        self._map, self._weights = TimeMap(recording, result.splices), loudness_weights(recording)
        self._audio = timed = spliced(PatchedAudio(recording, result.patches), self._map)
        if delivery.rate or delivery.mono:
            from spectroedit.engine.mastering import converted

            self._audio = converted(timed, delivery, self._weights)
        self._is_converted = self._audio is not timed
        self._is_rebuilt = bool(self._map.splices or self._is_converted or delivery.tags)
        with self._written_from() as written:
            # A preset may give bits, which a lossy format has no use for.
            target = choose_target(written, path, None if is_lossy(path) else delivery.subtype)
        self._target = replace(target, bit_rate=delivery.bit_rate)
        coder_settings(self._target, self._audio.rate, self._audio.channels)
        self._writes_cues = result.cues is not None or self._is_rebuilt
        own = (read_cues(recording) if result.cues is None else result.cues) if self._writes_cues else ()
        self._cues = self._map.moved([*own, *result.regions])
        self._cut_cues = len(own) - len(self._map.moved(own))
        if target.format.library_name == "MP3":
            self._target = replace(
                self._target, chapters=tuple(sorted(self._cues, key=lambda cue: cue.start))
            )

    @property
    def changes_every_sample(self) -> bool:
        return self._is_converted or bool(self._delivery.gain) or self._delivery.loudness is not None

    @property
    def is_dithered(self) -> bool:
        return self._dithers(self.changes_every_sample)

    @property
    def is_lossy(self) -> bool:
        return self._target.format.lossy

    @property
    def holds_overs(self) -> bool:
        """A lossy file holds samples beyond full scale too, but its player clips them."""
        return self._rounding.kind == "float" and not self.is_lossy

    def caveats(self) -> list[str]:
        """Return what the file will not carry over."""
        kind = self._target.format
        has_place = kind in (WAV, AIFF) or kind.library_name == "MP3"
        facts = {"dithered": self.is_dithered, "rebuilt": self._is_rebuilt, "with_cues": self._writes_cues}
        notes = list(caveats(self._recording, self._target, retagged=bool(self._delivery.tags), **facts))
        if self._cues and not has_place:
            notes.append(f"{kind.name} holds no cues or regions; use WAV, AIFF or MP3, or Export cues.")
        if self._cut_cues:
            notes.append(f"Left out with the sound that was cut: {counted(self._cut_cues, 'cue')}.")
        return notes

    def write(self, progress: Report = lambda _: None) -> Delivered:
        """`progress` gets the fraction done of each pass, and may raise to cancel."""
        gain = self._delivery.gain
        if gain == FIT:
            gain = fitting_gain(self._audio, self._rounding, progress)
        with (
            replacing(self._recording, self._result.patches, self._path) as path,
            self._written_from() as written,
        ):
            if self._delivery.ceiling is None:
                delivered = Delivered(gain, warnings=self._store(written, self._audio, gain, path, progress))
            else:
                delivered = self._master(written, gain, path, progress)
            if self._target.format in (WAV, AIFF) and (self._cues or self._result.cues is not None):
                unwritten = write_cues(path, self._cues, keep_own=not self._writes_cues)
                delivered = replace(delivered, warnings=(*delivered.warnings, *unwritten))
        return delivered

    def _master(self, written: Recording, gain: float, path: Path, progress: Report) -> Delivered:
        from spectroedit.dsp.loudness import measure
        from spectroedit.engine.mastering import master

        weights = self._weights if self._audio.channels == len(self._weights) else (1.0,)
        warnings: tuple[str, ...] = ()

        def store(audio: Audio, gain_db: float) -> "Levels":
            nonlocal warnings
            warnings = self._store(written, audio, 0.0, path, progress, has_gain=bool(gain_db))
            with open_recording(path, progress=progress) as stored:
                return measure(stored, weights, progress)

        done = master(self._audio, self._delivery, gain, weights, store, progress)
        return Delivered(
            round(done.gain_db, 2), done.levels, done.limited_db, str(done), warnings + done.warnings
        )

    def _store(
        self,
        written: Recording,
        audio: Audio,
        gain: float,
        path: Path,
        progress: Report,
        *,
        has_gain: bool = False,
    ) -> tuple[str, ...]:
        dithers = self._dithers(self._is_converted or has_gain or bool(gain))
        patches = self._result.patches
        if self._is_rebuilt or audio is not self._audio or gain or dithers:
            patches = covering_patches(
                Dithered(audio, 10 ** (gain / 20), self._rounding if dithers else None)
            )
        return tuple(write_file(written, patches, self._target, path, progress))

    def _dithers(self, is_changed: bool) -> bool:
        """Samples that are stored as they were get no dither, whatever is asked for."""
        if self._rounding.kind not in ("int", "uint") or self._delivery.dither is False:
            return False
        return is_changed or bool(
            self._delivery.dither and not holds(self._rounding, self._recording.stream.coding)
        )

    @property
    def _rounding(self) -> Coding:
        return CODINGS["FLOAT"] if self._target.format.lossy else self._target.coding

    def _written_from(self) -> AbstractContextManager[Recording]:
        if not self._is_rebuilt:
            return nullcontext(self._recording)
        # The timecode stays on the first sound of the source that is kept.
        first = next(iter(self._map.splices), Splice(0, 0))
        offset = first.stop - first.added if first.start == 0 else 0
        return stand_in(self._recording, self._audio, self._delivery.tags, offset)
