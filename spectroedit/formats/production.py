"""What a recorder or a DAW says about a recording: when it began, and which speaker each channel is for."""

import re
import struct
from dataclasses import dataclass

from spectroedit.formats.audio.wave import all_chunks
from spectroedit.formats.recording import Recording
from spectroedit.model.audio import Audio

# By the bits of WAVEFORMATEXTENSIBLE's dwChannelMask, which is also the order of the channels.
_SPEAKERS = (
    *("Left", "Right", "Centre", "LFE", "Left rear", "Right rear", "Left centre", "Right centre"),
    *("Rear centre", "Left side", "Right side", "Top centre", "Top left", "Top front", "Top right"),
    *("Top left rear", "Top rear", "Top right rear"),
)
_STEREO = 0b11
_TIME_REFERENCE = struct.Struct("<338xQ")  # in bext; EBU Tech 3285
_MOST_XML_BYTES = 2**20
_FRAME_RATE = re.compile(rb"<TIMECODE_RATE>\s*(\d{1,6})\s*(?:/\s*([1-9]\d{0,5}))?\s*<")
_DROP_FRAME = re.compile(rb"<TIMECODE_FLAG>\s*DF\s*<")
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class StartTime:
    samples: int = 0  # since midnight
    frame_rate: str = ""  # such as "25" or "29.97 drop-frame", if the file names one


def channel_names(audio: Audio) -> tuple[str, ...]:
    mask = audio.stream.channel_mask if isinstance(audio, Recording) else 0
    mask = mask or _STEREO * (audio.channels == 2)
    named = [name for bit, name in enumerate(_SPEAKERS) if mask >> bit & 1][: audio.channels]
    return (*named, *(f"Channel {index + 1}" for index in range(len(named), audio.channels)))


def start_time(audio: Audio) -> StartTime:
    if not isinstance(audio, Recording):
        return StartTime()
    try:
        chunks = {chunk.name: chunk for chunk in all_chunks(audio.source)}
        bext, xml = (
            audio.source.read(chunks[name].start, min(chunks[name].size, most)) if name in chunks else b""
            for name, most in ((b"bext", _TIME_REFERENCE.size), (b"iXML", _MOST_XML_BYTES))
        )
    except OSError:  # reading the samples reports that
        return StartTime()
    (samples,) = _TIME_REFERENCE.unpack(bext) if len(bext) == _TIME_REFERENCE.size else (0,)
    # A recorder that runs past midnight may count on, but years mean a field that was never filled in.
    return StartTime(samples if samples < 7 * _SECONDS_A_DAY * audio.rate else 0, _frame_rate(xml))


def _frame_rate(xml: bytes) -> str:
    if not (stated := _FRAME_RATE.search(xml)):
        return ""
    rate = int(stated[1]) / int(stated[2] or 1)
    can_drop = f"{rate:.5g}" in ("29.97", "59.94")
    return f"{rate:.5g}" + " drop-frame" * bool(can_drop and _DROP_FRAME.search(xml))
