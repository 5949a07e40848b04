"""Where a project's recording is, and how to tell that it is still the same one."""
# Path's own tests raise on a forbidden or overlong path, where those of os.path say no.
# ruff: noqa: PTH113

import hashlib
import os
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from spectroedit.formats.project.records import DamagedError, Fields
from spectroedit.formats.recording import Recording, open_recording
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.errors import InputError, SpectroEditError
from spectroedit.model.limits import MAX_CHANNELS, MAX_HOURS, MAX_RATE, MIN_RATE

# These two define the digest of format 1.
_FILE_BLOCKS = 64
_FILE_BLOCK_BYTES = 2**18

_WHOLE_AUDIO_SAMPLES = 2**22  # up to here the probes cover every sample
_SPREAD_PROBES = 64
_REPAIR_PROBES = 128
_PROBE_FRAMES = 2**12
_MAX_PROBE_FRAMES = 2**16
_MAX_PROBED_SAMPLES = 2**28


class SourceMissingError(InputError):
    """The recording is in none of the places that the project suggests."""


class SourceChangedError(InputError):
    """The recording is not the one that the project was made for."""

    def __init__(self, message: str, path: Path | None = None, *, fits: bool = False) -> None:
        super().__init__(message)
        self.path = path
        self.fits = fits  # it has the same rate, length and channels, so `accept_changed` opens it


@dataclass(frozen=True)
class Source:
    """A recording's place and fingerprint.

    The decoded samples tell whether the sound is the same, whatever became of the tags. The file's
    bytes vouch for a lossy recording, which another decoder rounds differently.
    """

    places: tuple[Path, ...]  # where to look, the likeliest first
    rate: int
    frames: int
    channels: int
    file_digest: str | None
    probes: tuple[tuple[int, ...], ...]  # first frame, frame after the last, CRC-32 of the samples

    @property
    def path(self) -> Path:
        """Where the recording is now, or else where it should be."""
        return next((place for place in self.places if os.path.isfile(place)), self.places[0])


def describe_source(recording: Recording, patches: Sequence[Patch], folder: Path | None) -> dict[str, Any]:
    """Return the fields of the source record of a project in `folder`."""
    path = Path(os.path.realpath(recording.path.parent)) / recording.path.name
    relative = None
    with suppress(ValueError):  # on another drive
        relative = folder and Path(os.path.relpath(path, folder)).as_posix()
    probes = []
    with suppress(SpectroEditError, OSError):  # a source that is gone must not keep the work from being saved
        for start, stop in _probe_spans(recording, patches):
            probes.append([start, stop, _checksum(recording, start, stop)])
    return {
        "path": path.as_posix(),
        "relative_path": relative,
        "rate": recording.rate,
        "frames": recording.frames,
        "channels": recording.channels,
        "file_digest": _file_digest(path),
        "probes": probes,
    }


def read_source(fields: Fields, folder: Path) -> Source:
    rate, frames, channels = (fields.get(name, int) for name in ("rate", "frames", "channels"))
    if (
        not (MIN_RATE <= rate <= MAX_RATE and 1 <= channels <= MAX_CHANNELS)
        or frames > MAX_HOURS * 3600 * rate
    ):
        raise DamagedError("its recording's rate, length or channel count is beyond the limits")
    probes = tuple(map(tuple, fields.rows("probes", 3)))
    cost = sum(max(stop - start, _PROBE_FRAMES) for start, stop, _ in probes) * channels
    if cost > _MAX_PROBED_SAMPLES or any(
        not 0 < stop - start <= _MAX_PROBE_FRAMES for start, stop, _ in probes
    ):
        raise DamagedError("its fingerprint is invalid")
    absolute, relative = fields.get("path", str), fields.optional("relative_path", str)
    if "\0" in absolute + (relative or ""):
        raise DamagedError("its recording's path is invalid")
    places = [Path(os.path.normpath(folder / relative))] if relative else []
    places += [Path(absolute), folder / PurePosixPath(absolute).name]
    digest = fields.optional("file_digest", str)
    return Source(tuple(dict.fromkeys(places)), rate, frames, channels, digest, probes)


def open_matching(
    source: Source, path: Path, progress: Callable[[float], None] | None, *, accept_changed: bool
) -> Recording:
    """Open `path`, or raise SourceChangedError if it is not the recording that `source` describes."""
    recording = open_recording(path, progress=progress)
    try:
        if notice := _compare(source, recording, accept_changed):
            recording.notices += (notice,)
    except BaseException:
        recording.close()
        raise
    return recording


def _compare(source: Source, recording: Recording, accept_changed: bool) -> str | None:
    changed = f"{recording.path} is not the recording that the project was made for"
    remedy = "use the original, or a backup of it"
    if _layout(recording) != _layout(source):
        message = f"{changed}: it has {_layout(recording)}, not {_layout(source)}; {remedy}."
        raise SourceChangedError(message, recording.path)
    same_file = source.file_digest == _file_digest(recording.path)
    if same_file and recording.lossy:
        return None
    if any(_checksum(recording, start, stop) != checksum for start, stop, checksum in source.probes):
        if not accept_changed:
            raise SourceChangedError(f"{changed}: its samples differ; {remedy}.", recording.path, fits=True)
        return "The recording has changed since the project was saved, so the repairs may not fit it."
    if same_file or _covers(source):
        return None
    return "The file has changed since the project was saved, but no sample that was compared has."


def _layout(audio: Audio | Source) -> str:
    return f"{audio.channels} × {audio.frames:,} samples at {audio.rate:,} Hz"


def _covers(source: Source) -> bool:
    reached = 0
    for start, stop, _ in sorted(source.probes):
        reached = max(reached, stop) if start <= reached else reached
    return reached >= source.frames


def _probe_spans(audio: Audio, patches: Sequence[Patch]) -> list[tuple[int, int]]:
    if audio.frames * audio.channels <= _WHOLE_AUDIO_SAMPLES:
        starts = range(0, audio.frames, _MAX_PROBE_FRAMES)
        return [(start, min(start + _MAX_PROBE_FRAMES, audio.frames)) for start in starts]
    spread = np.linspace(0, audio.frames - _PROBE_FRAMES, _SPREAD_PROBES).astype(int).tolist()
    # The likeliest change is an export over the source, which differs only under the repairs.
    middles = sorted({int(patch.start + patch.stop) // 2 for patch in patches})
    chosen = middles[:: max(1, -(-len(middles) // _REPAIR_PROBES))]
    under = [min(max(0, middle - _PROBE_FRAMES // 2), spread[-1]) for middle in chosen]
    return [(start, start + _PROBE_FRAMES) for start in sorted({*spread, *under})]


def _checksum(audio: Audio, start: int, stop: int) -> int:
    with np.errstate(over="ignore"):
        return zlib.crc32(np.ascontiguousarray(audio.read(start, stop), "<f4").data)


def _file_digest(path: Path) -> str | None:
    """Hash the size and evenly spread blocks, which are all of a small file."""
    try:
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            digest = hashlib.sha256(size.to_bytes(8, "little"))
            last = max(size - _FILE_BLOCK_BYTES, (_FILE_BLOCKS - 1) * _FILE_BLOCK_BYTES)
            for block in range(_FILE_BLOCKS):
                file.seek(block * last // (_FILE_BLOCKS - 1))
                digest.update(file.read(_FILE_BLOCK_BYTES))
    except OSError:
        return None
    return digest.hexdigest()
