"""Writes a recording with its repairs."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.recording import Recording
from spectroedit.model.audio import Patch, PatchedAudio


@dataclass(frozen=True)
class ExportFormat:
    name: str
    suffix: str
    subtypes: Mapping[str, str]  # the value for `subtype`, and its title


_PCM = {"PCM_16": "16-bit", "PCM_24": "24-bit"}
EXPORT_FORMATS = (
    ExportFormat("WAV", ".wav", {**_PCM, "PCM_32": "32-bit", "FLOAT": "32-bit float"}),
    ExportFormat("FLAC", ".flac", _PCM),
)


def default_suffix(recording: Recording) -> str:
    return ".wav" if recording.lossy else recording.path.suffix


def export_caveats(
    recording: Recording, path: str | os.PathLike[str], subtype: str | None = None
) -> list[str]:
    return []


def export(
    recording: Recording,
    patches: Sequence[Patch],
    path: str | os.PathLike[str],
    *,
    subtype: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[str]:
    audio = PatchedAudio(recording, patches)
    subtype = subtype or ("FLOAT" if recording.lossy else recording.subtype)
    container = Path(path).suffix[1:]
    with (
        atomic_write(path) as temporary,
        soundfile.SoundFile(temporary, "w", audio.rate, audio.channels, subtype, format=container) as file,
    ):
        for start in range(0, audio.frames, 2**16):
            block = audio.read(start, min(start + 2**16, audio.frames))
            if subtype.startswith("PCM_"):
                scale = 2 ** (int(subtype[4:].lstrip("US")) - 1)
                block = (np.clip(np.rint(block * scale), -scale, scale - 1) * (2**31 // scale)).astype(
                    np.int32
                )
            file.write(block)
    return []
