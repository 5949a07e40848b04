"""Finds the tones in a mark, as tracks through its cells."""

from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.marked_spectrogram import MarkedSpectrogram
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.windows import closed
from spectroedit.model.arrays import Floats, Ints, runs

_LOBE = 2  # bins on each side of a tone's peak
_FADED = 0.02  # of the peak's power: where a track ends
_LEAST_SECONDS = 0.04
_PROMINENCE = 10.0  # over the expected power
_MAX_TONES = 8
_EXPLAINED = 0.3  # of the excess, for a straight track in a narrow mark to count as a tone
_WHOLLY_EXPLAINED = 0.9  # for any other
_TALL_HZ = 1200
_COMPARABLE = 0.3  # in energy, to the strongest


@dataclass(frozen=True, eq=False)
class Track:
    first: int  # frame
    bins: Floats  # one for each frame from there, fractional
    powers: Floats
    straight: bool  # of one pitch, or swept evenly

    @property
    def stop(self) -> int:
        return self.first + len(self.bins)

    @property
    def energy(self) -> float:
        return float(self.powers.sum())


def find_tracks(spectrogram: MarkedSpectrogram) -> list[Track]:
    """Return the tones that the mark's excess consists of, or nothing if it is not tonal."""
    excess, levels = spectrogram.excess(), np.log(spectrogram.power + TINY)
    total, least = float(excess.sum()), max(_LEAST_SECONDS * spectrogram.rate / spectrogram.stft.hop, 5)
    tracks: list[Track] = []
    for _ in range(_MAX_TONES):
        peak_bin, peak_frame = map(int, np.unravel_index(int(np.argmax(excess)), excess.shape))
        if excess[peak_bin, peak_frame] <= TINY:
            break
        before, after = (_follow(excess, peak_bin, peak_frame, step) for step in (-1, 1))
        path = np.array([*before[::-1], peak_bin, *after])
        bins, frames, straight = _straightened(
            excess, levels, path, peak_frame - len(before) + np.arange(len(path))
        )
        lobes = np.clip(bins + np.arange(-_LOBE, _LOBE + 1)[:, None], 0, len(excess) - 1)
        track = Track(
            int(frames[0]), _refined(levels, bins, frames), excess[lobes, frames].sum(axis=0), straight
        )
        prominent = np.median(excess[bins, frames] / spectrogram.expected[bins, frames]) > _PROMINENCE
        excess[lobes, frames] = 0
        # Within a lobe of 0 Hz, a thump and a tone look alike.
        resolved = len(bins) >= least and np.median(track.bins) > _LOBE
        if resolved and (not tracks or _belongs(track, tracks[0], prominent=bool(prominent))):
            tracks.append(track)
        elif not tracks:
            break
    # A mark much taller than its tones says that there is more to remove.
    tall = spectrogram.marked.sum(axis=0).max() * spectrogram.rate / spectrogram.stft.size > _TALL_HZ
    needed = _EXPLAINED if not tall and tracks and tracks[0].straight else _WHOLLY_EXPLAINED
    return tracks if sum(track.energy for track in tracks) > needed * total else []


def _follow(excess: Floats, start: int, frame: int, step: int) -> list[int]:
    least, bins, here = _FADED * excess[start, frame], [], start
    while 0 <= (frame := frame + step) < excess.shape[1]:
        low = max(here - _LOBE - 1, 0)
        here = low + int(np.argmax(excess[low : here + _LOBE + 2, frame]))
        if excess[here, frame] < least:
            break
        bins.append(here)
    return bins


def _straightened(excess: Floats, levels: Floats, bins: Ints, frames: Ints) -> tuple[Ints, Ints, bool]:
    """Return the straight line that a track follows, if any: a partial that crosses it can lead it astray."""
    apart = max(len(bins) // 8, 4)
    if len(bins) <= apart:
        return bins, frames, False
    exact, every = _refined(levels, bins, frames), np.arange(excess.shape[1])
    slopes = (exact[apart:] - exact[:-apart]) / apart
    courses = exact[:-apart, None] + slopes[:, None] * (every - frames[:-apart, None])
    lines = np.clip(np.round(courses), 0, len(excess) - 1).astype(int)
    ceiling = np.median(excess[bins, frames])
    along = np.minimum(excess[lines, every], ceiling)
    best = int(np.argmax(np.sqrt(along).sum(axis=1)))
    heard = runs(closed(along[best] > _FADED * ceiling, 3))
    first, stop = heard[np.argmax(heard[:, 1] - heard[:, 0])] if len(heard) else (0, 0)
    if (
        np.sqrt(along[best, first:stop]).sum()
        < 0.85 * np.sqrt(np.minimum(excess[bins, frames], ceiling)).sum()
    ):
        return bins, frames, False
    near = np.clip(lines[best, first:stop] + np.arange(-_LOBE, _LOBE + 1)[:, None], 0, len(excess) - 1)
    peaks = np.argmax(excess[near, every[first:stop]], axis=0)
    return near[peaks, np.arange(stop - first)], every[first:stop], True


def _refined(levels: Floats, bins: Ints, frames: Ints) -> Floats:
    below, centre, above = (levels[np.clip(bins + shift, 0, len(levels) - 1), frames] for shift in (-1, 0, 1))
    shifts = np.clip((above - below) / np.maximum(2 * (2 * centre - above - below), 1e-6), -1, 1)
    return np.asarray(np.clip(bins + shifts, 0, len(levels) - 1))


def _belongs(track: Track, strongest: Track, *, prominent: bool) -> bool:
    """A harmonic starts and stops with its fundamental. A weak track that does not is a note of the music."""
    together = abs(track.first - strongest.first) <= 1 and abs(track.stop - strongest.stop) <= 1
    side_lobe = abs(np.median(track.bins) - np.median(strongest.bins)) < 4 * _LOBE
    comparable = track.energy > _COMPARABLE * strongest.energy
    if prominent:
        return bool((together and not side_lobe) or comparable)
    # The other tone of a pair, as a telephone's keys make, may lie on a loud part of the programme.
    return (
        comparable and track.straight and abs(len(track.bins) - len(strongest.bins)) < 0.2 * len(track.bins)
    )
