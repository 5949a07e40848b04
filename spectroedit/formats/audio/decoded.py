"""Files that libsndfile decodes once, in order, into a cache: seeking in them cannot be trusted."""

from collections.abc import Iterator

import numpy as np

from spectroedit.formats.audio.coding import CODINGS
from spectroedit.formats.audio.framing import find_framing
from spectroedit.formats.audio.sndfile import VORBIS_PLACES, SequentialFile, open_decoder
from spectroedit.formats.audio.stream import (
    Report,
    Stream,
    block_frames,
    cut_short,
    require_within_limits,
)
from spectroedit.formats.audio.tags import read_tags
from spectroedit.formats.audio.uncompressed import cache_blocks
from spectroedit.formats.source import SourceFile
from spectroedit.model.arrays import Floats
from spectroedit.model.speakers import USUAL_CHANNEL_MASKS

_UNKNOWN_LENGTH = 2**62
_MOST_TRIMMED_FRAMES = 4 * 1152  # an MP3's header frame, delay and padding
_CONTAINERS = {"OGG": "Ogg", "WAVEX": "WAV"}
_CODECS = {"MPEG_LAYER_III": "MP3", "VORBIS": "Vorbis", "OPUS": "Opus"}
# The lossless subtypes without a coding of the same name.
_HELD_BY = {
    **dict.fromkeys(
        ["PCM_U8", "ALAW", "ULAW", "ALAC_16", "DPCM_8", "DPCM_16", "DWVW_12", "DWVW_16"], "PCM_16"
    ),
    **dict.fromkeys(["ALAC_20", "ALAC_24", "DWVW_24"], "PCM_24"),
    "ALAC_32": "PCM_32",
}


def open_decoded(source: SourceFile, report: Report, *, settle_for_part: bool) -> Stream | None:
    """Return None where libsndfile cannot decode all of the file and another decoder should try."""
    decoder = open_decoder(source)
    if decoder is None:
        return None
    with decoder:
        rate, channels = decoder.samplerate, decoder.channels
        container, subtype = str(decoder.format), str(decoder.subtype)
        declared = decoder.frames if decoder.frames < _UNKNOWN_LENGTH else 0
        require_within_limits(rate, channels, declared)
        framing = find_framing(source, container, subtype)
        if framing.chained or 0 < declared < framing.frames - _MOST_TRIMMED_FRAMES:
            return None
        exact = CODINGS.get(_HELD_BY.get(subtype, subtype))
        coding = exact or CODINGS["FLOAT"]
        faults: list[int] = []
        places = VORBIS_PLACES.get(channels) if framing.vorbis_order else None
        blocks = (block[:, places] if places else block for block in _decode(decoder, report, faults))
        samples = cache_blocks(source.path, blocks, rate, channels, coding)
        frames, notices = samples.layout.frames, []
        if faults and not settle_for_part:
            samples.close()
            return None
        if faults:
            notices.append(
                f"The file is damaged at {frames / rate:.3f} s and was opened up to there; "
                "install ffmpeg to get past that point."
            )
        elif framing.truncated or (framing.states_length and frames < declared):
            notices.append(cut_short(frames, rate))
        elif container == "OGG" and frames < declared:
            notices.append(f"The file is damaged: {(declared - frames) / rate:.3f} s could not be decoded.")
        codec = _CODECS.get(subtype, "" if subtype in CODINGS else decoder.subtype_info)
        return Stream(
            container=_CONTAINERS.get(container, container),
            codec="" if codec == container else codec,
            rate=rate,
            channels=channels,
            frames=frames,
            coding=coding,
            samples=samples,
            lossy=exact is None,
            channel_mask=USUAL_CHANNEL_MASKS.get(channels, 0) if framing.vorbis_order else 0,
            tags=read_tags(source, decoder.tags()),
            notices=tuple(notices),
        )


def _decode(decoder: SequentialFile, report: Report, faults: list[int]) -> Iterator[Floats]:
    out, done = np.empty((block_frames(decoder.channels), decoder.channels)), 0
    while not faults:
        report(min(done / max(decoder.frames, 1), 1.0))
        count, sound = decoder.fill(out)
        done += count
        if not sound:
            faults.append(done)
        if not count:
            return
        yield out[:count]
