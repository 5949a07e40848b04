"""The iXML chunk of field recorders and DAWs. See gallery.co.uk/ixml.

It is searched and not parsed, since writers pad it, cut it short and leave ampersands bare.
"""

import html
import re
from collections.abc import Callable

_STAMPS = (
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW"),
)
_RATE_TAGS = (b"TIMECODE_RATE", b"MASTER_SPEED", b"CURRENT_SPEED")
_RATIO = re.compile(r"(\d{1,6}(?:\.\d{1,9})?)(?:\s*/\s*([1-9]\d{0,5}))?")
_LONGEST_NAME = 40


def frames_a_second(xml: bytes) -> float | None:
    ratios = (_RATIO.fullmatch(_text(xml, tag)) for tag in _RATE_TAGS)
    return next(filter(None, (float(each[1]) / int(each[2] or 1) for each in ratios if each)), None)


def drops_frames(xml: bytes) -> bool:
    return _text(xml, b"TIMECODE_FLAG").upper() == "DF"


def samples_since_midnight(xml: bytes) -> int:
    return next(filter(None, (_stamp(xml, tags) for tags in _STAMPS)), 0)


def track_names(xml: bytes) -> dict[int, str]:
    """Return them by channel, from 0. CHANNEL_INDEX would be the recorder's input, and not the file's."""
    names = {}
    for number, part in enumerate(xml.split(b"<TRACK>")[1:], 1):
        track = part.partition(b"</TRACK>")[0]
        index = _number(b"INTERLEAVE_INDEX").search(track)
        if name := _text(track, b"NAME"):
            names[(int(index[2]) if index else number) - 1] = name[:_LONGEST_NAME]
    return names


def with_stamp_moved(xml: bytes, moved: Callable[[int], int], rate: int | None) -> bytes:
    """`rate` is the file's new one, if it has changed."""
    for tags in _STAMPS:
        if (stamp := _stamp(xml, tags)) is not None:
            for tag, value in zip(tags, divmod(moved(stamp), 2**32), strict=True):
                xml = _number(tag).sub(rb"\g<1>%d" % value, xml)
    if rate:
        for tag in (b"FILE_SAMPLE_RATE", b"TIMESTAMP_SAMPLE_RATE"):
            xml = _number(tag).sub(rb"\g<1>%d" % rate, xml)
    return xml


def _stamp(xml: bytes, tags: tuple[bytes, bytes]) -> int | None:
    high, low = (_number(tag).search(xml) for tag in tags)
    return int(high[2]) * 2**32 + int(low[2]) if high and low else None


def _number(tag: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"(<%s>\s*)(\d{1,10})" % tag)


def _text(xml: bytes, tag: bytes) -> str:
    found = re.search(rb"<%s>([^<]*)<" % tag, xml)
    return " ".join(html.unescape(found[1].decode(errors="replace")).split()) if found else ""
