"""Whatever libsndfile lacks, decoded by the user's own ffmpeg into a cache."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass, replace
from typing import IO, Any

from spectroedit.folders import scratch_file
from spectroedit.formats.audio.chunks import Extent
from spectroedit.formats.audio.coding import CODINGS, Coding
from spectroedit.formats.audio.stream import NO_SAMPLES, Report, Stream, cut_short, require_within_limits
from spectroedit.formats.audio.tags import read_tags
from spectroedit.formats.audio.uncompressed import StoredSamples, find_layout, new_cache, no_room
from spectroedit.formats.source import SourceFile, UnreadableError

NOT_AUDIO = "it is not audio in a known format, or its header is damaged; choose another file"

# Only containers that hold their own audio: a playlist could name other files or a server.
_DEMUXERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,eac3,flac,flv,iff,loas,matroska,mlp,mov,mp3,mpc,mpc8,"
    "mpeg,mpegts,mxf,ogg,oma,rm,shn,tak,truehd,tta,w64,wav,wv"
)
_LOCAL_ONLY = ("-v", "error", "-protocol_whitelist", "file", "-format_whitelist", _DEMUXERS)
_LOSSLESS = (
    "alac",
    "ape",
    "flac",
    "mlp",
    "pcm_",
    "shorten",
    "tak",
    "truehd",
    "tta",
    "wavpack",
    "wmalossless",
)
_CONTAINERS = {"mov": "MP4", "matroska": "Matroska", "ogg": "Ogg", "wv": "WavPack"}
_PROBE_SECONDS = 30
_POLL_SECONDS = 0.05
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_WRITE_FAILURES = ("No space left on device", "Disk quota exceeded", "File too large")
_SHORTFALL_SECONDS = 0.25  # containers round their durations, and count the encoder's padding


@dataclass(frozen=True)
class _Probe:
    container: str
    codec: str
    rate: int
    channels: int
    seconds: float  # 0 if unknown
    coding: Coding
    tags: dict[str, str]


def has_ffmpeg() -> bool:
    return bool(shutil.which("ffmpeg") and shutil.which("ffprobe"))


def open_with_ffmpeg(source: SourceFile, report: Report) -> Stream:
    # The prefix keeps a name such as "-y" or "http:x" from being read as an option or an address.
    arguments = [*_LOCAL_ONLY, "-i", f"file:{source.path.absolute()}"]
    probe = _probe(arguments)
    require_within_limits(probe.rate, probe.channels, probe.seconds * probe.rate)
    with new_cache() as file, scratch_file() as log:
        succeeded = _decode(arguments, probe, file, log, report)
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2**12))
        complaints = log.read().decode(errors="replace")
        if cause := next((failure for failure in _WRITE_FAILURES if failure in complaints), None):
            raise no_room(cause)
        cache = SourceFile(source.path, file)
        layout = find_layout(cache)
        if layout is None:
            raise UnreadableError(f"ffmpeg cannot decode its {probe.codec} audio; convert it to WAV first")
        layout = replace(layout, extent=Extent(layout.extent.start, cache.size, cache.size))
        if layout.frames < 1:
            raise UnreadableError(NO_SAMPLES)
    notices = []
    if complaints or not succeeded:
        short = layout.frames / layout.rate < probe.seconds - _SHORTFALL_SECONDS
        damaged = "The decoder found faults in the file; listen for gaps."
        notices.append(cut_short(layout.frames, layout.rate) if short else damaged)
    return Stream(
        container=probe.container,
        codec="" if probe.codec.upper() == probe.container else probe.codec.upper(),
        rate=layout.rate,
        channels=layout.channels,
        frames=layout.frames,
        coding=probe.coding,
        samples=StoredSamples(cache, layout),
        lossy=not probe.codec.startswith(_LOSSLESS),
        channel_mask=layout.channel_mask if layout.channels > 2 else 0,
        tags=read_tags(source, probe.tags),
        notices=tuple(notices),
    )


def _start(
    program: str, arguments: list[str], output: IO[bytes] | int, log: IO[bytes] | int
) -> subprocess.Popen[bytes]:
    command = [shutil.which(program) or program, *arguments]
    try:
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=log, creationflags=_NO_CONSOLE
        )
    except OSError as error:
        raise UnreadableError(f"{program} does not start ({error.strerror}); install it again") from error


def _probe(arguments: list[str]) -> _Probe:
    wanted = ["-show_streams", "-show_format", "-show_chapters", "-of", "json"]
    with _start("ffprobe", [*arguments, *wanted], subprocess.PIPE, subprocess.DEVNULL) as process:
        try:
            found = json.loads(process.communicate(timeout=_PROBE_SECONDS)[0].decode(errors="replace"))
            stream = next(each for each in found["streams"] if each.get("codec_type") == "audio")
            container = found["format"]
            demuxer, codec = container["format_name"].split(",")[0], stream["codec_name"]
            rate, channels = int(stream["sample_rate"]), int(stream["channels"])
            seconds = float(stream.get("duration", container.get("duration", 0)))
        except (subprocess.TimeoutExpired, ValueError, LookupError, StopIteration) as error:
            raise UnreadableError(NOT_AUDIO) from error
        finally:
            process.kill()
    if not (rate and channels):
        raise UnreadableError(NOT_AUDIO)
    tags = {key: text for part in (stream, container) for key, text in part.get("tags", {}).items()}
    has_picture = any(each.get("disposition", {}).get("attached_pic") for each in found["streams"])
    tags |= {
        name: name for name, has in (("pictures", has_picture), ("chapters", found.get("chapters"))) if has
    }
    name = _CONTAINERS.get(demuxer, demuxer.upper())
    return _Probe(name, codec, rate, channels, seconds, _coding(stream), tags)


def _coding(stream: dict[str, Any]) -> Coding:
    sample_format = stream.get("sample_fmt", "").removesuffix("p")
    if not stream["codec_name"].startswith(_LOSSLESS) or sample_format == "flt":
        return CODINGS["FLOAT"]
    if sample_format in ("u8", "s16", "s32"):
        bits = int(stream.get("bits_per_raw_sample", 0)) or int(sample_format[1:])
        return Coding("int", min(max(2, -(-bits // 8)), 4), valid_bits=bits)
    return CODINGS["DOUBLE"]


def _decode(arguments: list[str], probe: _Probe, file: IO[bytes], log: IO[bytes], report: Report) -> bool:
    codec = f"pcm_{'f' if probe.coding.kind == 'float' else 's'}{8 * probe.coding.width}le"
    output = ["-map", "0:a:0", "-map_metadata", "-1", "-c:a", codec, "-f", "wav", "pipe:1"]
    report(0.0)
    with _start("ffmpeg", ["-nostdin", *arguments, *output], file, log) as process:
        try:
            while True:
                try:
                    status = process.wait(_POLL_SECONDS)
                    break
                except subprocess.TimeoutExpired:
                    frames = os.fstat(file.fileno()).st_size / (probe.channels * probe.coding.width)
                require_within_limits(probe.rate, probe.channels, frames)
                report(min(frames / probe.rate / probe.seconds, 1.0) if probe.seconds > 0 else 0.0)
        finally:
            process.kill()
    if status < 0:
        raise UnreadableError("ffmpeg was stopped before it had finished; try again, or convert it to WAV")
    return status == 0
