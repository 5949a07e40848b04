"""What a recorder or a DAW says about a recording: when it began, and what each channel holds."""

import re
import struct
from dataclasses import dataclass

from spectroedit.formats import ixml
from spectroedit.formats.audio.targets import source_layout
from spectroedit.formats.audio.wave import all_chunks
from spectroedit.formats.recording import Recording
from spectroedit.model.audio import Audio
from spectroedit.model.speakers import STEREO, Speakers, speakers_of, usual_speakers

_WEIGHTS = {"LFE": 0.0} | dict.fromkeys(
    ("Left rear", "Right rear", "Left side", "Right side", "Rear centre"), 1.41
)
_TIME_REFERENCE = struct.Struct("<338xQ")  # in bext; EBU Tech 3285
_BEXT_LOUDNESS, _NOT_MEASURED = slice(412, 422), struct.pack("<5h", *[0x7FFF] * 5)
# Before iXML, recorders wrote such lines into bext's description, each maker with its own first letter.
_BEXT_SPEED = re.compile(rb"[a-z]SPEED=(\d{1,3}\.\d{1,3})-?(ND|D)?")
_BEXT_TRACK = re.compile(rb"[a-z]TRK\d+=([ -~]{1,40})")
_MOST_BYTES = 2**20
_FRAME_RATES = (1, 1000)  # beyond these, a field holds something else
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class StartTime:
    samples: int = 0  # since midnight
    frame_rate: str = ""  # such as "25" or "29.97 drop-frame", if the file names one


def channel_names(audio: Audio) -> tuple[str, ...]:
    tracks, stated = _track_names(audio), speakers_of(_mask(audio), audio.channels)
    is_plain_stereo = audio.channels == len(STEREO) and not (tracks or any(stated))
    return tuple(
        tracks.get(index) or speaker or f"Channel {index + 1}"
        for index, speaker in enumerate(STEREO if is_plain_stereo else stated)
    )


def speakers(audio: Audio) -> Speakers:
    """Without a mask, the order is WAV's usual one."""
    mask = _mask(audio)
    return speakers_of(mask, audio.channels) if mask else usual_speakers(audio.channels)


def loudness_weights(audio: Audio) -> tuple[float, ...]:
    """Return each channel's weight by ITU-R BS.1770."""
    weights = tuple(_WEIGHTS.get(speaker, 1.0) for speaker in speakers(audio))
    return weights if any(weights) else (1.0,) * audio.channels


def start_time(audio: Audio) -> StartTime:
    bext, xml = _content(audio, b"bext"), _content(audio, b"iXML")
    (samples,) = _TIME_REFERENCE.unpack_from(bext) if len(bext) >= _TIME_REFERENCE.size else (0,)
    samples = samples or ixml.samples_since_midnight(xml)
    # A recorder that runs past midnight may count on, but years mean a field that was never filled in.
    return StartTime(samples if samples < 7 * _SECONDS_A_DAY * audio.rate else 0, _frame_rate(bext, xml))


def _frame_rate(bext: bytes, xml: bytes) -> str:
    rate, drops = ixml.frames_a_second(xml), ixml.drops_frames(xml)
    if not rate and (speed := _BEXT_SPEED.search(bext)):
        rate, drops = float(speed[1]), speed[2] == b"D"
    if not (rate and _FRAME_RATES[0] <= rate <= _FRAME_RATES[1]):
        return ""
    pulled_down = round(rate) * 1000 / 1001  # which is often written rounded, as 23.98
    rate = pulled_down if abs(rate - pulled_down) < abs(rate - round(rate)) / 2 else rate
    return f"{rate:.5g}" + " drop-frame" * (drops and round(rate) % 30 == 0)


def _track_names(audio: Audio) -> dict[int, str]:
    described = [name.decode().strip() for name in _BEXT_TRACK.findall(_content(audio, b"bext"))]
    fallback = dict(enumerate(described)) if len(described) == audio.channels else {}
    return ixml.track_names(_content(audio, b"iXML")) or fallback


def _mask(audio: Audio) -> int:
    return audio.stream.channel_mask if isinstance(audio, Recording) else 0


def _content(audio: Audio, name: bytes) -> bytes:
    if not isinstance(audio, Recording):
        return b""
    try:
        layout = source_layout(audio)  # which also finds the chunks behind unfinished samples
        named = [
            each for each in (layout.chunks if layout else all_chunks(audio.source)) if each.name == name
        ]
        return audio.source.read(named[-1].start, min(named[-1].size, _MOST_BYTES)) if named else b""
    except OSError:  # reading the samples reports that
        return b""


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
        content = ixml.with_stamp_moved(content, moved, rates[1] if rates[0] != rates[1] else None)
    return content
