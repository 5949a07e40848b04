"""Finds damage in a recording, a block at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spectroedit.detection import clicks, clipping, dips, dropouts, splices, tones
from spectroedit.detection.excerpt import Excerpt, Finding
from spectroedit.detection.proposal import LEAST_CONFIDENCE, ScanStep
from spectroedit.detection.reconcile import Reconciler
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio, duration
from spectroedit.model.errors import InputError
from spectroedit.model.settings import Damage

_BLOCK_SECONDS = 16.0
_BLOCK_SAMPLES = 2**22  # over all channels; blocks are shorter where they would exceed it
_SHORTEST_BLOCK_SECONDS = 4.0
_READ_SAMPLES = 2**18
_LOUDEST = 1e6  # a float file may hold anything, and powers must fit single precision


@dataclass(frozen=True)
class Detector:
    kinds: tuple[Damage, ...]
    find: Callable[[Excerpt], list[Finding]]
    reach: float  # nothing further from a finding's start, in seconds, bears on it


DETECTORS = (
    Detector((Damage.CLICK, Damage.SPLICE), splices.find_clicks_and_splices, clicks.REACH_SECONDS),
    Detector((Damage.DROPOUT,), dropouts.find_dropouts, dropouts.REACH_SECONDS),
    Detector((Damage.DIP,), dips.find_dips, dips.REACH_SECONDS),
    Detector((Damage.CLIPPING,), clipping.find_clipping, clipping.REACH_SECONDS),
    Detector((Damage.TONE,), tones.find_tones, tones.REACH_SECONDS),
)


def scan(audio: Audio, start: float = 0.0, end: float | None = None) -> Iterator[ScanStep]:
    """Propose marks for the damage between two times. To cancel, stop iterating.

    A selection gets those proposals of the whole recording that reach into it.
    """
    if not (math.isfinite(start) and start >= 0 and (end is None or end >= start)):
        raise InputError(f"Cannot scan from {start} to {end} s; give a start of 0 or more, and a later end.")
    return run_detectors(audio, DETECTORS, start, math.inf if end is None else end)


def run_detectors(
    audio: Audio, detectors: Sequence[Detector], start: float, end: float
) -> Iterator[ScanStep]:
    reach = max(detector.reach for detector in detectors)
    first, last = max(start - reach, 0), min(end + reach, duration(audio))
    longest = max(
        min(_BLOCK_SECONDS, _BLOCK_SAMPLES / (audio.rate * audio.channels)), _SHORTEST_BLOCK_SECONDS
    )
    blocks = max(math.ceil((last - first) / longest), 0)
    edges = np.linspace(first, last, blocks + 1).tolist()
    reconciler = Reconciler(audio.channels, audio.rate)
    done, total = 0, blocks * audio.channels * len(detectors)
    for begin, finish in pairwise(edges):
        origin = math.floor((begin - reach) * audio.rate)
        block = read_channels(audio, origin, math.ceil((finish + reach) * audio.rate))
        for channel, samples in enumerate(block):
            excerpt = Excerpt(samples, audio.rate, origin)
            for detector in detectors:
                yield ScanStep(done / total, ())
                findings = detector.find(excerpt.between(begin - detector.reach, finish + detector.reach))
                owned = (each for each in findings if begin <= max(each.start, 0) < finish)
                reconciler.add(channel, (each for each in owned if _is_worth_showing(each, audio)))
                done += 1
        settled = reconciler.release(finish if done < total else math.inf)
        found = tuple(each for each in settled if each.mark.end > start and each.mark.start < end)
        yield ScanStep(done / total, found)
    if not blocks:
        yield ScanStep(1.0, ())


def read_channels(audio: Audio, start: int, stop: int) -> Floats:
    """Return channels by frames in single precision, read in pieces to keep the peak of memory low."""
    block = np.empty((audio.channels, stop - start), np.float32)
    piece = max(_READ_SAMPLES // audio.channels, 1)
    for at in range(start, stop, piece):
        samples = audio.read(at, min(at + piece, stop))
        block[:, at - start : at - start + len(samples)] = np.clip(samples, -_LOUDEST, _LOUDEST).T
    return block


def _is_worth_showing(finding: Finding, audio: Audio) -> bool:
    """A recording may begin and end in mid-waveform or in mid-tone, which is no fault."""
    inside = finding.start > 0 and finding.end < duration(audio)
    return finding.confidence >= LEAST_CONFIDENCE and (inside or finding.kind is Damage.CLIPPING)
