"""What a recorder or a DAW says about a recording: when it began, and which speaker each channel is for."""

import re
import struct
from dataclasses import dataclass

from spectroedit.formats.audio.stream import USUAL_CHANNEL_MASKS
from spectroedit.formats.audio.wave import all_chunks
from spectroedit.formats.recording import Recording
from spectroedit.model.audio import Audio

# By the bits of WAVEFORMATEXTENSIBLE's dwChannelMask, which is also the order of the channels.
_SPEAKERS = (
    *("Left", "Right", "Centre", "LFE", "Left rear", "Right rear", "Left centre", "Right centre"),
    *("Rear centre", "Left side", "Right side", "Top centre", "Top left", "Top front", "Top right"),
    *("Top left rear", "Top rear", "Top right rear"),
)
_WEIGHTS = {"LFE": 0.0} | dict.fromkeys(
    ("Left rear", "Right rear", "Left side", "Right side", "Rear centre"), 1.41
)
_STEREO = 0b11
_TIME_REFERENCE = struct.Struct("<338xQ")  # in bext; EBU Tech 3285
_BEXT_LOUDNESS, _NOT_MEASURED = slice(412, 422), struct.pack("<5h", *[0x7FFF] * 5)
_XML_STAMPS = (
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW"),
)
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


def loudness_weights(audio: Audio) -> tuple[float, ...]:
    """Return each channel's weight by ITU-R BS.1770. Without a mask, the order is WAV's usual one."""
    mask = audio.stream.channel_mask if isinstance(audio, Recording) else 0
    mask = mask or USUAL_CHANNEL_MASKS.get(audio.channels, 0)
    named = [_WEIGHTS.get(name, 1.0) for bit, name in enumerate(_SPEAKERS) if mask >> bit & 1]
    weights = (*named, *[1.0] * audio.channels)[: audio.channels]
    return weights if any(weights) else (1.0,) * audio.channels


def restamped(name: bytes, content: bytes, rates: tuple[int, int], offset: int) -> bytes:
    """Return a bext or iXML chunk for a file at the second of `rates` that starts `offset` frames later."""

    def moved(samples: int) -> int:
        return max(round((samples + offset) * rates[1] / rates[0]), 0) % 2**64

    if name == b"bext" and len(content) >= _TIME_REFERENCE.size:
        (samples,), end = _TIME_REFERENCE.unpack_from(content), _TIME_REFERENCE.size
        content = content[: end - 8] + struct.pack("<Q", moved(samples)) + content[end:]
        if int.from_bytes(content[end : end + 2], "little") >= 2:  # that version also states the loudness
            content = content[: _BEXT_LOUDNESS.start] + _NOT_MEASURED + content[_BEXT_LOUDNESS.stop :]
    if name == b"iXML":
        for high, low in _XML_STAMPS:
            if all(found := [_xml_number(each).search(content) for each in (high, low)]):
                upper, lower = (int(each[2]) for each in found if each)
                for tag, value in zip((high, low), divmod(moved(upper * 2**32 + lower), 2**32), strict=True):
                    content = _xml_number(tag).sub(rb"\g<1>%d" % value, content)
        for tag in (b"FILE_SAMPLE_RATE", b"TIMESTAMP_SAMPLE_RATE") if rates[0] != rates[1] else ():
            content = _xml_number(tag).sub(rb"\g<1>%d" % rates[1], content)
    return content


def _xml_number(tag: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"(<%s>\s*)(\d{1,10})" % tag)
