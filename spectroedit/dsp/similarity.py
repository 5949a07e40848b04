"""Finds the passage of a signal that is most like the surroundings of a gap."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spectroedit.dsp.autoregression import convolve
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import window_size
from spectroedit.model.arrays import Bools, Floats, Ints

_WINDOW_SECONDS = 0.064
_COMPRESSION = 0.5  # of magnitudes, so that more than the loudest partial counts
_CANDIDATES = 12
_EVENNESS = 0.15  # the price, per squared neper, of an inside whose level departs from the edges'
_PAUSE = 0.1  # the price, per neper, of a pause inside
_PAUSE_NEPERS = 1.5  # below the edges, from where it counts


def most_similar(
    signal: Floats, gap: slice, edge: int, usable: Bools, rate: float
) -> tuple[int, float] | None:
    """Return the shift from `gap` to its best stand-in and their waveforms' correlation, if any fits.

    Spectra over `edge` samples on both sides make a short list, and the waveforms decide and align.
    """
    stft = Stft(window_size(_WINDOW_SECONDS, rate))
    spectra = np.abs(stft.forward(signal.astype(np.float32))).T ** _COMPRESSION
    count = len(spectra)
    centres = np.arange(count) * stft.hop
    spoilt = np.r_[0, np.cumsum(~usable)]
    clean = spoilt.take(centres + stft.size // 2, mode="clip") == spoilt.take(
        centres - stft.size // 2, mode="clip"
    )
    near = (centres > gap.start - edge - stft.size // 2) & (centres < gap.stop + edge + stft.size // 2)
    frames = np.flatnonzero(near & clean)
    # A passage serves if it is undamaged from the first compared frame to the last.
    first = min(gap.start, centres[frames[0]]) if frames.size else gap.start
    last = max(gap.stop, centres[frames[-1]]) if frames.size else gap.stop
    shifts = np.arange(-((first - stft.hop) // stft.hop), (len(signal) - last - stft.hop) // stft.hop + 1)
    shifts = shifts[spoilt[last + (shifts + 1) * stft.hop] == spoilt[first + (shifts - 1) * stft.hop]]
    if not shifts.size or not frames.size:
        return None
    sizes = np.sum(spectra**2, axis=1) + 1e-30
    products, places = spectra[frames] @ spectra.T, frames[:, None] + shifts
    theirs = sizes[places].sum(axis=0)
    scores = 2 * np.take_along_axis(products, places, axis=1).sum(axis=0) / (sizes[frames].sum() + theirs)
    levels = np.r_[0, np.cumsum(np.log(sizes / sizes.max() + 1e-4))]
    start, stop = gap.start // stft.hop, gap.stop // stft.hop + 1
    inside = (levels[stop + shifts] - levels[start + shifts]) / (stop - start)
    scores -= _EVENNESS * (inside - np.log(theirs / len(frames) / sizes.max() + 1e-4)) ** 2
    scores -= _PAUSE * _pause_depths(np.log(sizes / sizes.max() + 1e-6), frames, start + shifts, stop - start)
    best = []
    for _ in range(min(_CANDIDATES, len(shifts))):
        index = int(np.argmax(scores))
        if np.isfinite(scores[index]):
            shift, correlation = align(signal, gap, edge, usable, int(shifts[index]) * stft.hop, stft.hop)
            best.append((float(scores[index]) + 0.25 * correlation, shift, correlation))
        scores[np.abs(shifts - shifts[index]) <= 1] = -np.inf
    return max(best)[1:]


def _pause_depths(levels: Floats, edges: Ints, starts: Ints, count: int) -> Floats:
    """Return how far the quietest of `count` frames from each start lies below the quiet ones of `edges`."""
    lowest = sliding_window_view(np.pad(levels, (0, count), mode="edge"), count).min(axis=1)[starts]
    return np.asarray(np.maximum(np.quantile(levels[edges], 0.25) - _PAUSE_NEPERS - lowest, 0))


def align(signal: Floats, gap: slice, edge: int, usable: Bools, shift: int, slack: int) -> tuple[int, float]:
    """Return the shift within `slack` of `shift` at which the gap's edges correlate best, and how well."""
    products, theirs, ours = np.zeros(2 * slack + 1), np.zeros(2 * slack + 1), 0.0
    for start in (gap.start - edge, gap.stop):
        weights = _cut(usable, start, edge)
        wanted = _cut(signal, start, edge) * weights
        found = _cut(signal, start + shift - slack, edge + 2 * slack)
        products += convolve(found, wanted[::-1])[edge - 1 : edge + 2 * slack]
        theirs += np.abs(convolve(found**2, weights[::-1])[edge - 1 : edge + 2 * slack])
        ours += float(wanted @ wanted)
    # A steady tone correlates equally at every period, so the smallest shift is preferred.
    correlations = products / np.sqrt(theirs * ours + 1e-60)
    index = int(np.argmax(correlations - 1e-3 * np.abs(np.linspace(-1, 1, 2 * slack + 1))))
    return shift - slack + index, float(correlations[index])


def _cut(values: Floats | Bools, start: int, length: int) -> Floats:
    positions = np.arange(start, start + length)
    return np.where((positions >= 0) & (positions < len(values)), values.take(positions, mode="clip"), 0.0)
