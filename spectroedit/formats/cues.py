"""The cues and regions inside WAV, BWF and AIFF files. A cue is read as a mark whose start is its end."""

import struct
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from spectroedit.formats.audio.apple import parse_aiff
from spectroedit.formats.audio.chunks import Chunk, Layout
from spectroedit.formats.audio.wave import all_chunks, chunk_header, parse_wave
from spectroedit.formats.code_pages import decode_as_stated, guess_code_page, is_utf_8
from spectroedit.formats.recording import Recording, open_recording
from spectroedit.formats.source import SourceFile, UnreadableError, open_regular
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_MARK_FILE_BYTES, MAX_MARKS
from spectroedit.model.marks import Mark

_Cue = tuple[int, int, bytes]  # the first frame, the count of frames, and the label

_WAVES = ("WAV", "RF64", "BW64")
_AIFFS = ("AIFF", "AIFF-C")
_POINT = "II4sIII"  # its number, its place in a playlist, its chunk, two offsets of that, and its frame
_POINT_BYTES = struct.calcsize(f"<{_POINT}")
_LARGEST_FIELD = 2**32 - 1
_MOST_AIFF_MARKERS = 2**15 - 1
_AIFF_END = b" (end)"  # AIFF has no regions, so one is written as two markers


def holds_cues(path: Path) -> bool:
    """Whether the file is a recording of a kind that can have any."""
    with open_regular(path) as file:
        return _is_wave_or_aiff(file.read(12))


def _is_wave_or_aiff(head: bytes) -> bool:
    is_wave = head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"
    return is_wave or (head[:4] == b"FORM" and head[8:12] in (b"AIFF", b"AIFC"))


def cues_in_file(path: Path, encoding: str | None, notify: Callable[[str], None]) -> list[Mark]:
    with open_recording(path) as recording:
        if cues := read_cues(recording, encoding, notify):
            return cues
    raise UnreadableError("it is a recording with no cues or regions; give a mark file")


def read_cues(
    recording: Recording, encoding: str | None = None, notify: Callable[[str], None] = lambda _: None
) -> list[Mark]:
    """Return them in order of time. What is damaged, or lies outside the recording, is left out.

    Raises InputError for too many. `notify` is given a clause if the labels' encoding had to be guessed.
    """
    source, frames, rate = recording.source, recording.frames, recording.rate
    head = source.read(0, 12)
    if not _is_wave_or_aiff(head):
        return []
    layout = _layout(source)  # which also finds the chunks behind unfinished samples
    chunks = layout.chunks if layout else all_chunks(source)
    if head.startswith(b"FORM"):
        cues = _paired(_aiff_markers(_content(source, chunks, b"MARK")))
    else:
        cues = _wave_cues(source, chunks, ">" if head.startswith(b"RIFX") else "<")
    cues = sorted({cue for cue in cues if cue[0] <= frames})
    if len(cues) > MAX_MARKS:
        raise InputError(f"{recording.path} has {len(cues):,} cues, and at most {MAX_MARKS:,} can be read.")
    labels = b"\n".join(label for *_, label in cues)
    if encoding:
        decode_as_stated(labels, encoding)
    elif not is_utf_8(labels):
        page = guess_code_page(labels)
        notify(f"its labels are not UTF-8, and were read as {page}; if they look wrong, use --encoding")
        encoding = page.name
    marks = (
        Mark(
            start / rate,
            min(start + count, frames) / rate,
            label=" ".join(label.decode(encoding or "utf-8", "replace").split()),
        )
        for start, count, label in cues
    )
    return list(dict.fromkeys(marks))


def _layout(source: SourceFile) -> Layout | None:
    try:
        return parse_wave(source) or parse_aiff(source)
    except struct.error:  # a header that only a decoder could make sense of
        return None


def _content(source: SourceFile, chunks: Sequence[Chunk], name: bytes) -> bytes:
    chunk = next((chunk for chunk in chunks if chunk.name == name), None)
    return source.read(chunk.start, min(chunk.size, MAX_MARK_FILE_BYTES)) if chunk else b""


def _label_lists(source: SourceFile, chunks: Sequence[Chunk]) -> list[Chunk]:
    return [chunk for chunk in chunks if chunk.name == b"LIST" and source.read(chunk.start, 4) == b"adtl"]


def _points(content: bytes, order: str) -> list[tuple[int, int]]:
    """Return the number and the frame of each point of a cue chunk."""
    stated = struct.unpack_from(f"{order}I", content)[0] if len(content) >= 4 else 0
    count = min(stated, max(len(content) - 4, 0) // _POINT_BYTES)
    points = struct.iter_unpack(order + _POINT, content[4 : 4 + count * _POINT_BYTES])
    return [(number, frame or place) for number, place, *_, frame in points]  # some writers fill in only one


def _entries(source: SourceFile, chunks: Sequence[Chunk], order: str) -> Iterator[tuple[bytes, bytes]]:
    """Yield the name and the content of each entry in the lists of labels."""
    for chunk in _label_lists(source, chunks):
        content, offset = _content(source, [chunk], b"LIST"), 4
        while offset + 8 <= len(content):
            name, size = struct.unpack_from(f"{order}4sI", content, offset)
            yield name, content[offset + 8 : offset + 8 + size]
            offset += 8 + size
            offset += content[offset : offset + 1] == b"\0"  # padding, which some writers leave out


def _wave_cues(source: SourceFile, chunks: Sequence[Chunk], order: str) -> list[_Cue]:
    texts: dict[tuple[bytes, int], bytes] = {}
    lengths: dict[int, int] = {}
    for name, content in _entries(source, chunks, order):
        if name in (b"labl", b"note") and len(content) >= 4:
            texts[name, struct.unpack_from(f"{order}I", content)[0]] = content[4:].partition(b"\0")[0]
        elif name == b"ltxt" and len(content) >= 8:
            number, lengths[number] = struct.unpack_from(f"{order}II", content)
            texts[name, number] = content[20:].partition(b"\0")[0]

    def label(number: int) -> bytes:
        return next(filter(None, (texts.get((name, number)) for name in (b"labl", b"ltxt", b"note"))), b"")

    points = _points(_content(source, chunks, b"cue "), order)
    return [(frame, lengths.get(number, 0), label(number)) for number, frame in points]


def _aiff_markers(content: bytes) -> list[tuple[int, int, bytes]]:
    """Return the number, the frame and the name of each."""
    markers, offset = [], 2
    for _ in range(int.from_bytes(content[:2])):
        if offset + 7 > len(content):
            break
        number, frame, size = struct.unpack_from(">HIB", content, offset)
        markers.append((number, frame, content[offset + 7 : offset + 7 + size].partition(b"\0")[0]))
        offset += 7 + size + (size + 1) % 2
    return markers


def _paired(markers: list[tuple[int, int, bytes]]) -> list[_Cue]:
    cues: list[_Cue] = []
    for _, frame, name in markers:
        if cues and name == cues[-1][2] + _AIFF_END and frame >= cues[-1][0]:
            cues[-1] = cues[-1][0], frame - cues[-1][0], cues[-1][2]
        else:
            cues.append((frame, 0, name))
    return cues


def write_cues(path: Path, regions: Sequence[Mark], *, keep_own: bool) -> list[str]:
    """Add cues and regions to a WAV or an AIFF that was just written. Return warnings."""
    with path.open("rb") as reader:
        source = SourceFile(path, reader)
        layout = _layout(source)
        if layout is None or layout.container not in _WAVES + _AIFFS:
            return ["The cues and regions were left out, as this kind of file has no place for them."]
        spans = [(round(each.start * layout.rate), round(each.end * layout.rate), each) for each in regions]
        cues = [
            (start, max(stop - start, each.end > each.start), each.label.encode(errors="replace"))
            for start, stop, each in spans
            if stop < _LARGEST_FIELD
        ]
        with_cues = _with_wave_cues if layout.container in _WAVES else _with_aiff_cues
        old, new, count = with_cues(source, layout, cues, layout.chunks if keep_own else ())
        # Tags that some programs append lie outside the file's own length, and must stay last.
        end = max([layout.extent.stop, *(chunk.stop for chunk in layout.chunks)])
        trailer = source.read(end + end % 2, source.size)
    if layout.container not in ("RF64", "BW64") and end + len(new) >= _LARGEST_FIELD:
        return ["The cues and regions were left out, as the file would pass 4 GiB; export as .rf64."]
    with path.open("r+b") as file:
        for chunk in old:  # left where they are as filler, so that the samples need not move
            file.seek(chunk.start - 8)
            file.write(b"JUNK" if layout.container in _WAVES else b"FLLR")
        file.seek(end)
        file.write(bytes(end % 2) + new)
        size = file.tell() - 8
        file.write(trailer)
        _set_size(file, layout, size)
    missing = len(regions) - count
    return [f"The format has no room for the last {missing:,} of the regions."] if missing else []


def _set_size(file: BinaryIO, layout: Layout, size: int) -> None:
    long_sizes = next((chunk for chunk in layout.chunks if chunk.name == b"ds64"), None)
    if long_sizes and layout.container != "WAV":
        file.seek(long_sizes.start)
        file.write(struct.pack("<Q", size))
    else:
        file.seek(4)
        file.write(struct.pack("<I" if layout.container in _WAVES else ">I", size))


def _with_wave_cues(
    source: SourceFile, layout: Layout, cues: list[_Cue], kept: Sequence[Chunk]
) -> tuple[list[Chunk], bytes, int]:
    """Return the chunks to retire, those that replace them, and how many cues they add."""

    def chunk(name: bytes, content: bytes) -> bytes:
        return chunk_header(name, len(content)) + content + bytes(len(content) % 2)

    present = _content(source, kept, b"cue ")
    own = _points(present, "<")
    points = [present[4 : 4 + len(own) * _POINT_BYTES]]
    entries = [chunk(*entry) for entry in _entries(source, kept, "<")]
    for number, (start, count, label) in zip(_free_numbers(own, _LARGEST_FIELD), cues, strict=False):
        points.append(struct.pack(f"<{_POINT}", number, start, b"data", 0, 0, start))
        if count:
            entries.append(chunk(b"ltxt", struct.pack("<II4s8x", number, count, b"rgn ")))
        entries.append(chunk(b"labl", struct.pack("<I", number) + label + b"\0"))
    entries.sort(key=lambda entry: not entry.startswith(b"labl"))  # ffmpeg reads no further than the labels
    new = chunk(b"cue ", struct.pack("<I", len(own) + len(cues)) + b"".join(points))
    old = [*(each for each in layout.chunks if each.name == b"cue "), *_label_lists(source, layout.chunks)]
    return old, new + chunk(b"LIST", b"adtl" + b"".join(entries)), len(cues)


def _with_aiff_cues(
    source: SourceFile, layout: Layout, cues: list[_Cue], kept: Sequence[Chunk]
) -> tuple[list[Chunk], bytes, int]:
    markers = _aiff_markers(_content(source, kept, b"MARK"))
    cues = cues[: max(_MOST_AIFF_MARKERS - len(markers), 0) // 2]
    numbers = _free_numbers([marker[:2] for marker in markers], _MOST_AIFF_MARKERS)
    for start, count, label in cues:
        name = label[: 255 - len(_AIFF_END)].decode(errors="ignore").encode()
        markers.append((next(numbers), start, name))
        if count:
            markers.append((next(numbers), start + count, name + _AIFF_END))
    content = struct.pack(">H", len(markers)) + b"".join(
        struct.pack(">HIB", number, frame, len(name)) + name + bytes((len(name) + 1) % 2)
        for number, frame, name in markers
    )
    old = [chunk for chunk in layout.chunks if chunk.name == b"MARK"]
    return old, b"MARK" + struct.pack(">I", len(content)) + content, len(cues)


def _free_numbers(points: Sequence[tuple[int, int]], largest: int) -> Iterator[int]:
    taken = {number for number, _ in points}
    return (number for number in range(1, largest + 1) if number not in taken)
