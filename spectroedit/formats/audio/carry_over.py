"""What an export keeps of its source, and the words for what it does not."""

import math
from collections.abc import Iterator

from spectroedit.formats.audio import flac
from spectroedit.formats.audio.chunks import Chunk, Layout
from spectroedit.formats.audio.tags import holds_tags
from spectroedit.formats.audio.targets import FLAC, WAV, Target, holds, source_layout
from spectroedit.formats.audio.wave import INFO_NAMES
from spectroedit.formats.recording import Recording
from spectroedit.model.speakers import USUAL_CHANNEL_MASKS

CHECKSUM_CHUNK = b"MD5 "
# Structure, filler, and figures worked out from the samples, none of which is true of another coding.
_NOT_METADATA = (
    *(b"fmt ", b"fact", b"data", b"ds64", b"COMM", b"SSND", b"FVER", b"desc"),
    *(b"JUNK", b"junk", b"PAD ", b"FLLR", b"free", b"PEAK", b"peak", b"levl", CHECKSUM_CHUNK),
)
_COUNTING_CHUNKS = (b"cue ", b"plst", b"smpl", b"axml", b"chna", b"acid")  # of frames, or of channels
_CHUNK_TITLES = {
    b"bext": "broadcast data and timecode (bext)",
    b"iXML": "iXML",
    b"axml": "ADM (axml)",
    b"chna": "ADM (chna)",
    **dict.fromkeys([b"cue ", b"LIST", b"list", b"MARK", b"mark"], "cues"),
    **dict.fromkeys([b"smpl", b"INST", b"inst"], "loops"),
    **dict.fromkeys([b"chan", b"CHAN"], "the speaker layout"),
}
_MOST_NAMED = 12  # of the tags that are lost
_TAG_BYTES = {"W64": 0, "Opus": 50_000}  # libsndfile cannot read a longer Opus header
_BLOCK_TITLES = {
    flac.PICTURE: "pictures",
    flac.CUESHEET: "the cue sheet",
    flac.APPLICATION: "application data",
}


def carried_chunks(recording: Recording, target: Target) -> list[Chunk]:
    """Return the chunks that go as they are into a WAV of another depth. They count in frames, not bytes."""
    layout = source_layout(recording)
    same_structure = layout and target.format is WAV and layout.container in ("WAV", "RF64", "BW64")
    return _metadata(layout) if layout and same_structure else []


def rebuilt_chunks(recording: Recording, target: Target, *, retagged: bool) -> list[Chunk]:
    """Return those of the `carried_chunks` that still hold for other frames. Lists are written anew."""
    stale = (*_COUNTING_CHUNKS, b"LIST", *((b"id3 ", b"ID3 ") if retagged else ()))
    return [chunk for chunk in carried_chunks(recording, target) if chunk.name not in stale]


def carried_tags(recording: Recording, target: Target) -> dict[str, str]:
    """Return the tags that the target has room for; the longest are the first to go."""
    room = _TAG_BYTES.get(target.format.name, math.inf)
    sizes = {
        key: len(text.encode(errors="replace"))
        for key, text in recording.stream.tags.texts.items()
        if key in INFO_NAMES or target.format.library_name in ("FLAC", "OGG")
    }
    while sum(sizes.values()) > room:
        del sizes[max(sizes, key=sizes.__getitem__)]
    return {key: recording.stream.tags.texts[key] for key in sizes}


def _metadata(layout: Layout) -> list[Chunk]:
    return [chunk for chunk in layout.chunks if chunk.name not in _NOT_METADATA]


def caveats(
    recording: Recording,
    target: Target,
    *,
    dithered: bool = False,
    rebuilt: bool = False,
    retagged: bool = False,
    with_cues: bool = False,
) -> Iterator[str]:
    """A file that is `rebuilt` has other frames, so nothing that counts them is copied into it."""
    layout, kind, coding = source_layout(recording), target.format, recording.stream.coding
    if target.in_place and not rebuilt:
        if layout and not layout.extent.sound:
            yield "The lengths in the header are corrected to match the audio."
        return
    if kind.lossy:
        again = " a second time" if recording.lossy else ""
        yield f"{kind.name} is lossy: every sample changes{again}, not only the repaired ones."
    elif not holds(target.coding, coding):
        source = "The decoded" if recording.lossy else f"The {coding.title}"
        dither = "with dither" if dithered else "without dither"
        yield f"{source} samples are rounded to {target.coding.title}, {dither}."
    elif target.subtype == coding.subtype and target.coding.bits != coding.bits:
        yield f"The {coding.title} samples are stored as {target.coding.title}; their values do not change."
    rewrites_tags = carried_tags(recording, target) and not carried_chunks(recording, target)
    if (page := recording.stream.tags.guessed) and rewrites_tags:
        yield f"The source's tags are not Unicode, and are read as {page}; check their spelling."
    names = dict.fromkeys(_lost_metadata(recording, target, rebuilt=rebuilt, retagged=retagged))
    if lost := [each for each in names if not (with_cues and each == "cues")]:
        yield f"This does not carry over to the {kind.name} file: {', '.join(lost)}."


def _lost_metadata(recording: Recording, target: Target, *, rebuilt: bool, retagged: bool) -> Iterator[str]:
    layout, stream, kind = source_layout(recording), recording.stream, target.format
    carried = (
        rebuilt_chunks(recording, target, retagged=retagged) if rebuilt else carried_chunks(recording, target)
    )
    if layout:
        for chunk in _metadata(layout):
            is_plain_layout = chunk.name.lower() == b"chan" and stream.channels <= 2
            if not (chunk in carried or is_plain_layout or holds_tags(recording.source, chunk)):
                yield _CHUNK_TITLES.get(chunk.name, f"the {chunk.name.decode().strip()} chunk")
        if layout.ambisonic:
            yield "the Ambisonic B-format flag"
    elif blocks := flac.metadata_blocks(recording.source):
        if kind is FLAC and not rebuilt:
            return
        yield from (_BLOCK_TITLES[block.kind] for block in blocks if block.kind in _BLOCK_TITLES)
    holders, kept = {chunk.name for chunk in carried}, carried_tags(recording, target)
    lost = [key for key in stream.tags.texts if key not in kept]
    lost += (name for name, holder in stream.tags.others.items() if holder not in holders)
    for name in lost[:_MOST_NAMED]:
        yield name if name in ("pictures", "chapters") else f"the {name} tag"
    if len(lost) > _MOST_NAMED:
        yield f"{len(lost) - _MOST_NAMED:,} more of the tags"
    implied = kind.library_name in ("FLAC", "OGG") and stream.channel_mask == USUAL_CHANNEL_MASKS.get(
        stream.channels
    )
    if stream.channel_mask and stream.channels > 2 and kind is not WAV and not implied:
        yield "the speaker layout"
