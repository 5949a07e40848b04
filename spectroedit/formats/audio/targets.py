"""The formats that can be written, and the choice of one for a recording and a file name."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from spectroedit.formats.audio import wave
from spectroedit.formats.audio.chunks import Layout
from spectroedit.formats.audio.coding import CODINGS, Coding
from spectroedit.formats.audio.uncompressed import StoredSamples
from spectroedit.formats.recording import Recording
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_CHANNELS, MAX_RATE
from spectroedit.model.marks import Mark


@dataclass(frozen=True)
class ExportFormat:
    name: str
    suffix: str
    subtypes: Mapping[str, str]  # the value for `subtype`, and its title
    other_suffixes: tuple[str, ...] = ()
    containers: tuple[str, ...] = ()  # the sources that count as this format
    library_name: str = ""
    lossy: bool = False
    most_channels: int = MAX_CHANNELS
    rates: range | tuple[int, ...] = range(MAX_RATE + 1)


_DEPTHS = {name: CODINGS[name].title for name in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")}
_FLAC_DEPTHS = {name: _DEPTHS[name] for name in ("PCM_16", "PCM_24")}
_MP3_RATES = (8_000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
_OPUS_RATES = (8_000, 12_000, 16_000, 24_000, 48_000)

WAV = ExportFormat("WAV", ".wav", _DEPTHS, (".wave", ".bwf", ".rf64"), ("WAV", "RIFX", "RF64", "BW64"))
FLAC = ExportFormat(
    "FLAC", ".flac", _FLAC_DEPTHS, (), ("FLAC",), "FLAC", most_channels=8, rates=range(655_351)
)
AIFF = ExportFormat("AIFF", ".aiff", _DEPTHS, (".aif", ".aifc"), ("AIFF", "AIFF-C"), "AIFF")
EXPORT_FORMATS = (
    WAV,
    FLAC,
    AIFF,
    ExportFormat("W64", ".w64", _DEPTHS, containers=("W64",), library_name="W64"),
    ExportFormat("CAF", ".caf", _DEPTHS, containers=("CAF",), library_name="CAF"),
    ExportFormat(
        "MP3",
        ".mp3",
        {"MPEG_LAYER_III": "MP3"},
        library_name="MP3",
        lossy=True,
        most_channels=2,
        rates=_MP3_RATES,
    ),
    ExportFormat(
        "Ogg Vorbis",
        ".ogg",
        {"VORBIS": "Vorbis"},
        (".oga",),
        library_name="OGG",
        lossy=True,
        rates=range(8_000, 192_001),
    ),
    ExportFormat("Opus", ".opus", {"OPUS": "Opus"}, library_name="OGG", lossy=True, rates=_OPUS_RATES),
)
_BY_SUFFIX = {suffix: kind for kind in EXPORT_FORMATS for suffix in (kind.suffix, *kind.other_suffixes)}
_HEADER_ROOM = 2**16
_SIGNIFICANT_BITS = {"FLOAT": 24, "DOUBLE": 53, "ALAW": 16, "ULAW": 16}


@dataclass(frozen=True)
class Target:
    format: ExportFormat
    subtype: str
    coding: Coding  # what the samples are rounded to
    in_place: bool  # the source's own bytes, with only the repaired samples replaced
    rf64: bool = False
    bit_rate: int | None = None  # kbit/s, of a lossy format
    chapters: tuple[Mark, ...] = ()  # for an MP3


def source_layout(recording: Recording) -> Layout | None:
    """Return the layout of the source file itself, if it is uncompressed."""
    samples = recording.stream.samples
    return (
        samples.layout if isinstance(samples, StoredSamples) and samples.source is recording.source else None
    )


def _own_format(recording: Recording) -> ExportFormat | None:
    return next((kind for kind in EXPORT_FORMATS if recording.stream.container in kind.containers), None)


def default_suffix(recording: Recording) -> str:
    """Return the suffix of the export that keeps the most: the source's own format, unless that is lossy."""
    own = _own_format(recording)
    if recording.lossy:
        return WAV.suffix
    if own is None:
        fits = holds(CODINGS["PCM_24"], recording.stream.coding) and not _misfit(recording, FLAC)
        return FLAC.suffix if fits else WAV.suffix
    return recording.path.suffix if _BY_SUFFIX.get(recording.path.suffix.lower()) is own else own.suffix


def holds(target: Coding, source: Coding) -> bool:
    """Whether every sample of `source` survives in `target`."""
    if source.kind == "float" and target.kind != "float":
        return False
    room, needed = (_SIGNIFICANT_BITS.get(coding.subtype, coding.bits) for coding in (target, source))
    return room >= needed


def is_lossy(path: Path) -> bool:
    kind = _BY_SUFFIX.get(path.suffix.lower())
    return bool(kind and kind.lossy)


def choose_target(recording: Recording, path: str | os.PathLike[str], subtype: str | None) -> Target:
    suffix, own, layout = Path(path).suffix.lower(), _own_format(recording), source_layout(recording)
    # A suffix that we do not know, or none, is as good for the export as it was for the source.
    kind = _BY_SUFFIX.get(suffix, own if suffix == recording.path.suffix.lower() else None)
    if kind is None:
        suffixes = ", ".join(kind.suffix for kind in EXPORT_FORMATS)
        raise InputError(
            f"Cannot write {path}: that format cannot be exported; end the name in one of {suffixes}."
        )
    subtype, coding = subtype and subtype.upper(), recording.stream.coding
    rf64 = suffix == ".rf64" and recording.path.suffix.lower() != suffix
    unchanged = kind is own and subtype in (None, coding.subtype)
    if layout and unchanged and not rf64 and not _outgrew_header(recording, layout):
        return Target(kind, coding.subtype, coding, in_place=True)

    if unchanged and kind is FLAC and coding.subtype == "PCM_S8":
        subtype = coding.subtype
    elif subtype is None:
        exact = (
            name
            for name in (coding.subtype, *_DEPTHS)
            if name in kind.subtypes and holds(CODINGS[name], coding)
        )
        subtype = next(exact, list(kind.subtypes)[-1])
    elif subtype not in kind.subtypes:
        raise InputError(
            f"Cannot write {path}: {kind.name} has no {subtype}; choose from {', '.join(kind.subtypes)}."
        )
    target = Target(kind, subtype, CODINGS.get(subtype, CODINGS["FLOAT"]), in_place=False, rf64=rf64)
    problem = _misfit(recording, kind)
    size = recording.frames * recording.channels * target.coding.width
    if kind is AIFF and size > wave.MOST_RIFF_BYTES - _HEADER_ROOM:
        problem = "holds at most 4 GiB"
    if problem:
        raise InputError(f"Cannot write {path}: {kind.name} {problem}; export as WAV.")
    return target


def _outgrew_header(recording: Recording, layout: Layout) -> bool:
    """Whether the true lengths of an unfinished file are too large for its 32-bit fields."""
    if layout.extent.sound or layout.container not in ("WAV", "RIFX", *AIFF.containers):
        return False
    return layout.mended_size(recording.source) > wave.MOST_RIFF_BYTES


def _misfit(recording: Recording, kind: ExportFormat) -> str | None:
    if recording.channels > kind.most_channels:
        return f"holds at most {kind.most_channels} channels, not {recording.channels}"
    # libsndfile keeps to FLAC's streamable subset, which states high rates in tens of hertz.
    unstreamable = kind is FLAC and recording.rate >= 2**16 and recording.rate % 10
    if recording.rate not in kind.rates or unstreamable:
        return f"has no sample rate of {recording.rate:,} Hz"
    return None
