"""Where a long stretch is cut into blocks. Neighbouring blocks overlap by a seam."""

from itertools import pairwise

from spectroedit.model.arrays import Span
from spectroedit.model.audio import Audio

_SEAM_SECONDS = 0.02
_BLOCK_SAMPLES = 2**22  # over all channels
_SHORTEST_SECONDS = 1.0


def shares_of(audio: Audio, span: Span, seconds: float) -> list[Span]:
    """Return the equal parts of `span`, of about `seconds` each, that the blocks answer for."""
    rate, (start, stop) = audio.rate, span
    length = round(max(min(seconds * rate, _BLOCK_SAMPLES / audio.channels), _SHORTEST_SECONDS * rate))
    count = max(round((stop - start) / length), 1)
    return list(pairwise(start + (stop - start) * index // count for index in range(count + 1)))


def seams_of(audio: Audio, span: Span, seconds: float) -> list[Span]:
    """Return the stretches in which blocks fade into each other, and the outer two, just beyond `span`."""
    seam, (start, stop) = round(_SEAM_SECONDS * audio.rate), span
    inner = ((edge - seam // 2, edge + seam // 2) for edge, _ in shares_of(audio, span, seconds)[1:])
    return [(max(start - seam, 0), start), *inner, (stop, min(stop + seam, audio.frames))]


def block_spans(audio: Audio, span: Span, seconds: float) -> list[Span]:
    return [(before[0], after[1]) for before, after in pairwise(seams_of(audio, span, seconds))]
