"""Runs the network over a stretch of a recording, at any rate and for any of its channels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio, read_by_channel
from spectroedit.model.findings import Finding, found
from spectroedit.model.reading import KINDS, Reading
from spectroedit.nets.reader_inputs import FRAME, GRID, MARGIN, features_of, rate_ratio, resampled
from spectroedit.nets.runner import run_network

BLOCK_SECONDS = 8.0  # read at a time
CONTEXT_SECONDS = 0.2  # that the network needs on each side
_SAMPLES_SECONDS = 1.0  # on each side, for the facts that plain code follows further
_BLOCK_SAMPLES = 2**23  # over all the channels that are held at once
_LOUDEST = 1e6  # a float file may hold anything, and powers must fit single precision


@dataclass(frozen=True, eq=False)
class Passage:
    """One channel, with what the network says of it."""

    samples: Floats  # they reach beyond the reading, but not beyond the recording
    offset: int  # of the first sample in the recording
    rate: int
    reading: Reading

    def local(self, span: Span) -> slice:
        return slice(max(span[0] - self.offset, 0), max(span[1] - self.offset, 0))

    def finding(self, kind: str, span: Span, confidence: float) -> Finding:
        return found(kind, [span], self.rate, [self.reading.channel], confidence)

    def candidate(self, kind: str, span: Span, **measurements: float) -> Finding:
        """Return a finding that the scorer is yet to weigh."""
        return replace(self.finding(kind, span, 0.0), measurements=measurements)

    def fact(self, kind: str, span: Span) -> Finding:
        """Return a finding that follows from the samples beyond doubt."""
        return replace(self.finding(kind, span, 1.0), exact=True)

    def with_reading(self, finding: Finding) -> Finding:
        """Give a finding the frames that its treatment will need."""
        if finding.readings or not finding.spans:
            return finding
        return replace(finding, readings=(self.reading.within(finding.extent),))


def read_channels(audio: Audio, channels: Sequence[int], start: int, stop: int) -> Floats:
    """Return channels by frames in single precision."""
    block = read_by_channel(audio, channels, start, stop, np.float32)
    return block.clip(-_LOUDEST, _LOUDEST, out=block)


def read_passages(
    audio: Audio, channels: Sequence[int], span: Span, context: float = CONTEXT_SECONDS
) -> Iterator[Passage]:
    """Yield a passage for each channel, whose reading covers `span` and `context` seconds on each side."""
    ratio = rate_ratio(audio.rate)
    # Frames lie on a grid from the recording's start, so that a fault reads the same in a scan and in a mark.
    lead = context * audio.rate
    first = math.floor(max(span[0] - lead, -GRID) * ratio / GRID + 0.5) * GRID
    last = math.floor(min(span[1] + lead, audio.frames + GRID) * ratio / GRID + 0.5) * GRID
    first, last = (
        min(first, int(span[0] * ratio) // GRID * GRID),
        max(last, -(-int(span[1] * ratio + 1) // GRID) * GRID),
    )
    heard = math.floor((first - MARGIN) / ratio), math.ceil((last + MARGIN) / ratio) + 1
    skipped = round(first - MARGIN - heard[0] * ratio)
    reach = round(_SAMPLES_SECONDS * audio.rate)
    start, stop = heard[0] - reach, heard[1] + reach
    recorded = slice(MARGIN - first, MARGIN - first + round(audio.frames * ratio))
    together = max(_BLOCK_SAMPLES // (stop - start), 1)
    for index in range(0, len(channels), together):
        group = channels[index : index + together]
        for channel, samples in zip(group, read_channels(audio, group, start, stop), strict=True):
            padded = resampled(samples[reach:-reach], ratio)[skipped:][: last - first + 2 * MARGIN]
            reading = _read(padded, recorded, channel, first / ratio, ratio)
            inside = samples[max(-start, 0) : audio.frames - start]
            yield Passage(inside, max(start, 0), audio.rate, reading.within((0, audio.frames)))


def _read(padded: Floats, recorded: slice, channel: int, start: float, ratio: float) -> Reading:
    features = features_of(padded, recorded)
    (frames,) = run_network("reader", fine=features.fine, middle=features.middle, coarse=features.coarse)
    outputs = np.ascontiguousarray(frames.T)
    scores, (power, slope_power, *losses) = np.split(outputs, [len(KINDS) + 1])
    chances = np.exp(np.maximum(scores - scores.max(axis=0), -30))
    # A first-order process has steps of 2 (1 − ρ) times its power.
    smoothness = np.clip(1 - np.exp(np.clip(slope_power - power, -8, 1)) / 2, 0, None) ** ratio
    power = np.exp(np.clip(power, -30, 10)) * features.level
    return Reading(
        channel,
        start,
        FRAME / ratio,
        ratio,
        chances[1:] / chances.sum(axis=0),
        power,
        smoothness,
        np.array(losses),
    )
