"""Writes a recording with its patches, and leaves all else in the file as it is."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.audio import flac, writers
from spectroedit.formats.audio.carry_over import CHECKSUM_CHUNK, caveats
from spectroedit.formats.audio.outgoing import Outgoing
from spectroedit.formats.audio.stream import Report
from spectroedit.formats.audio.targets import (
    EXPORT_FORMATS,
    FLAC,
    WAV,
    ExportFormat,
    Target,
    choose_target,
    default_suffix,
    source_layout,
)
from spectroedit.formats.audio.uncompressed import StoredSamples
from spectroedit.formats.recording import Recording
from spectroedit.formats.source import UnreadableError
from spectroedit.model.audio import Patch
from spectroedit.model.errors import InputError

__all__ = [
    "EXPORT_FORMATS",
    "ExportFormat",
    "default_suffix",
    "export",
    "export_caveats",
    "replacing",
    "write_file",
]


def export_caveats(
    recording: Recording, path: str | os.PathLike[str], subtype: str | None = None
) -> list[str]:
    """Return what an export to `path` would not carry over. Raises InputError if it cannot be made."""
    target = choose_target(recording, path, subtype)
    return list(caveats(recording, target))


def export(
    recording: Recording,
    patches: Sequence[Patch],
    path: str | os.PathLike[str],
    *,
    subtype: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[str]:
    """Write the patched recording in the format that the suffix names, and return warnings.

    The warnings, such as of clipping, are those that `export_caveats` cannot know beforehand.
    Without a `subtype`, the source's sample format is kept, or the nearest that holds it.
    `progress` gets the fraction done and may raise to cancel. `path` may be the source itself.
    """
    target = choose_target(recording, path, subtype)
    with replacing(recording, patches, path) as temporary:
        return write_file(recording, patches, target, temporary, progress or (lambda _: None))


@contextmanager
def replacing(recording: Recording, patches: Sequence[Patch], path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a file that takes the place of `path` once it is whole, if the source has not changed."""
    if not all(np.isfinite(patch.samples[:]).all() for patch in patches if patch.in_memory):
        raise InputError(f"Cannot write {path}: a repair holds samples that are not numbers; undo it.")
    release = recording.release_file if recording.source.is_at(path) else None
    try:
        with atomic_write(path, when_held=release) as temporary:
            _require_same_source(recording, path)
            yield temporary
            _require_same_source(recording, path)
    except UnreadableError as error:
        raise InputError(f"Cannot write {path}: {error}.") from error


def write_file(
    recording: Recording, patches: Sequence[Patch], target: Target, path: Path, report: Report
) -> list[str]:
    """Return the warnings."""
    outgoing = Outgoing(recording, patches, target, report)
    report(0.0)
    if not patches and _is_whole_flac(recording, target):
        _copy(recording, path, report)
    else:
        _write(outgoing, path)
    return [*outgoing.warnings(), *_source_warnings(outgoing)]


def _require_same_source(recording: Recording, path: str | os.PathLike[str]) -> None:
    if recording.source.was_rewritten():
        raise InputError(
            f"Cannot write {path}: another program has changed {recording.path} since it was opened; "
            "open it again."
        )


def _is_whole_flac(recording: Recording, target: Target) -> bool:
    same = target.format is FLAC and target.subtype == recording.subtype
    return same and recording.stream.container == "FLAC" and not recording.notices


def _copy(recording: Recording, path: Path, report: Report) -> None:
    with path.open("wb") as file:
        for piece in recording.source.pieces(0, recording.source.size):
            file.write(piece)
            report(file.tell() / recording.source.size)


def _write(outgoing: Outgoing, path: Path) -> None:
    recording, target = outgoing.recording, outgoing.target
    if target.in_place and isinstance(recording.stream.samples, StoredSamples):
        writers.write_in_place(outgoing, recording.stream.samples, path)
    elif target.format is WAV:
        writers.write_wave(outgoing, path)
    else:
        writers.write_encoded(outgoing, path)
        if target.format is FLAC and flac.metadata_blocks(recording.source):
            writers.restore_flac_metadata(recording.source, path)


def _source_warnings(outgoing: Outgoing) -> Iterator[str]:
    recording = outgoing.recording
    samples, layout = recording.stream.samples, source_layout(recording)
    if isinstance(samples, flac.FlacSamples) and samples.first_fault is not None:
        seconds = samples.first_fault / recording.rate
        yield f"Damaged FLAC frames in the source, from {seconds:.3f} s, were read as silence."
    has_checksum = layout and any(chunk.name == CHECKSUM_CHUNK for chunk in layout.chunks)
    if has_checksum and outgoing.target.in_place and outgoing.changed:
        yield "The file's MD5 chunk still holds the checksum of the unrepaired audio."
    if recording.source.was_touched():
        yield f"Another program wrote to {recording.path.name} while it was open; check the export."
