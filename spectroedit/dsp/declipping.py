"""Declipping: social sparsity finds the peaks' rough shape, and Janssen's AR interpolation refines it.

The first is after Siedenburg, Kowalski and Dörfler, "Audio declipping with social sparsity" (ICASSP 2014).
Both take their early steps on every other sample, as in multigrid: the slow part of the work is in the bass.
Signals are vectors, with full scale at 1.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from spectroedit.dsp.autoregression import Model, fit_each
from spectroedit.dsp.interpolation import banded_equations
from spectroedit.dsp.stft import Stft, hann
from spectroedit.dsp.windows import moving_mean, window_size
from spectroedit.model.arrays import Complexes, Floats, Ints

_MOST_ALIASED = 0.001  # of the power; a brighter sound takes every step on all its samples
_COARSE_STEPS = 0.85  # the share of the sparse steps that are taken on every other sample
_COARSE_PASSES = 0.67  # and of the AR passes
_WINDOW_SECONDS = (0.07, 0.186)  # one suits speech and the other held notes; their mean suits both
_SPARSE_STEPS = (30, 120)  # grows with the share of clipped samples
_DENSE_SHARE = 0.3
_MOMENTUM, _BENT_MOMENTUM = 0.92, 0.85  # uncertain bounds let the estimate overshoot
_FIRST_THRESHOLD = 0.1  # of the largest cell
_LAST_THRESHOLD = 5e-4
_NOISE_THRESHOLD = 0.4  # of the cells of a white noise as strong as the tolerance
_TREBLE_HZ = 500  # for bent tops the threshold rises above this, as their bounds hold little of the treble
_NEIGHBOURS = 2  # frames on each side that vouch for a cell

_EXACT_PASSES, _PASS_SHARES = (16, 10), (0.12, 0.28)  # the less is clipped, the more passes are affordable
_BENT_PASSES, _CODED_BEND = 2, 0.05  # more gain nothing where the tops scatter by this share of their level
_ORDER_SECONDS = 0.0116
_MAX_ORDER = 512
_FRAME_ORDERS = 8
_PASS_MOMENTUM = 0.6  # over-relaxation, since plain passes converge slowly
_BLOCK_ORDERS = 4
_FORGETTING = 4  # the higher, the more the last passes count in the mean
_BLEND_SECONDS = 0.2
_OVERCONFIDENCE = 2.0  # of a model that was fitted to its own estimate
_MOST_ROUGH = 0.5
_PROBES = 2
_NOISE_FLOOR = 0.2  # of the squared tolerance, or a coder's empty top octave would prove the flat tops right
_STIFFNESS = 1e-4  # with which a sample that falls short of its level is pulled back
_RIDGE = 1e-10
_NOTHING = 1e-30  # an objective is drawn on a logarithmic scale
_GOLDEN = 0.382  # of a block: moved by this, the blocks' borders never meet their earlier places


def declip(
    signal: Floats, cuts: Floats, tolerance: float, rate: float, iterations: int | None = None
) -> Iterator[tuple[float, float]]:
    """Restore the clipped samples of `signal` in place, and yield (fraction done, objective).

    `cuts` and `tolerance` are those of its `Levels`, and `iterations` counts the AR passes.
    The objective is the mean power of what the step changed.
    """
    clipped = np.flatnonzero(cuts)
    if not len(clipped):
        yield 1.0, _NOTHING
        return
    observed, signs = signal.copy(), np.sign(cuts)
    exact = round(np.interp(len(clipped) / len(signal), _PASS_SHARES, _EXACT_PASSES))
    bend = tolerance / np.abs(signal[clipped]).max()
    passes = iterations or round(np.interp(bend, (0, _CODED_BEND), (exact, _BENT_PASSES)))
    for step, estimate in enumerate(_estimates(observed, signs, tolerance, rate, passes), 1):
        restored = (observed + cuts * np.maximum((estimate - observed) * signs, 0))[clipped]
        change = float(np.mean((restored - signal[clipped]) ** 2))
        signal[clipped] = restored
        yield step / (len(_WINDOW_SECONDS) + passes), change + _NOTHING


def _estimates(
    observed: Floats, signs: Floats, tolerance: float, rate: float, passes: int
) -> Iterator[Floats]:
    rough = np.zeros(len(observed))
    for count, seconds in enumerate(_WINDOW_SECONDS, 1):
        stft = Stft(window_size(seconds, rate))
        rough += (_rough_peaks(observed, signs, tolerance, stft, rate) - rough) / count
        yield rough
    order = max(min(round(_ORDER_SECONDS * rate), _MAX_ORDER, len(observed) // _FRAME_ORDERS), 1)
    noise = _NOISE_FLOOR * tolerance**2
    early = int(_COARSE_PASSES * (passes - 1)) if order > 1 and _can_be_halved(rough) else 0
    start = rough
    for coarse, _ in _passes(rough[::2], observed[::2], signs[::2], order // 2, noise, early, probes=0):
        start = rough + (signs != 0) * _upsampled(coarse - rough[::2], len(rough))
        yield start
    mean = start.copy()
    late = _passes(start, observed, signs, order, noise, passes - early, probes=_PROBES)
    for index, (fine, doubts) in enumerate(late):
        # Averaging the late passes cancels the errors that each of them overfits.
        mean += (fine - mean) * _FORGETTING / (index + _FORGETTING)
        # After a coder the two estimates have independent errors of like size, so their mean is better.
        if tolerance:
            yield (fine + rough) / 2
        else:
            yield _blend(mean, rough, doubts, round(_BLEND_SECONDS * rate)) if doubts.any() else mean


def _can_be_halved(signal: Floats) -> bool:
    """Return whether every other sample holds nearly all of the sound."""
    aliased = signal - _upsampled(soxr.resample(np.r_[signal, 0, 0], 2, 1, "MQ"), len(signal))
    return bool(aliased @ aliased < _MOST_ALIASED * (signal @ signal))


def _upsampled(coarse: Floats, length: int) -> Floats:
    return np.asarray(soxr.resample(np.ascontiguousarray(coarse), 1, 2, "MQ")[:length])


def _passes(
    start: Floats, observed: Floats, signs: Floats, order: int, noise: float, count: int, *, probes: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the estimate after each AR pass, and its variance, which `probes` measure in the last."""
    # A model needs its order of samples on each side, so the very ends keep their rough shape.
    modelled = np.flatnonzero(signs[order:-order]) + order
    fine, previous, doubts = start, start, np.zeros(len(start))
    for index in range(count):
        fine, previous = fine + _PASS_MOMENTUM * (fine - previous), fine
        blocks, is_last = _blocks(modelled, _BLOCK_ORDERS * order, index * _GOLDEN), index == count - 1
        for block, model in zip(blocks, _fit_around(fine, blocks, order, noise), strict=True):
            doubts[block] = _refine(fine, block, observed[block], signs[block], model, probes * is_last)
        yield fine, doubts


def _blend(fine: Floats, rough: Floats, doubts: Floats, width: int) -> Floats:
    """Of the two estimates' difference, the model's own doubt is its error, and the rest is the other's."""
    doubt, difference = moving_mean(doubts, width), moving_mean((fine - rough) ** 2, width)
    share = np.clip(_OVERCONFIDENCE * doubt / np.maximum(difference, _NOTHING), 0, _MOST_ROUGH)
    return np.asarray(fine + share * (rough - fine))


def _rough_peaks(observed: Floats, signs: Floats, tolerance: float, stft: Stft, rate: float) -> Floats:
    clipped = np.flatnonzero(signs)
    # Beyond the signal's ends nothing is known.
    least = np.pad(np.where(signs < 0, -np.inf, observed), stft.size, constant_values=-np.inf)
    most = np.pad(np.where(signs > 0, np.inf, observed), stft.size, constant_values=np.inf)
    rough = observed.copy()
    for cluster in np.split(clipped, np.flatnonzero(np.diff(clipped) > 2 * stft.size) + 1):
        near = slice(cluster[0], cluster[-1] + 2 * stft.size)
        rough[cluster] = _sparsest(least[near], most[near], tolerance, stft, rate)[
            cluster - cluster[0] + stft.size
        ]
    return rough


def _sparsest(least: Floats, most: Floats, tolerance: float, stft: Stft, rate: float) -> Floats:
    """Shrink the cells that are weak over several frames, ever more gently, and keep within the bounds."""
    least, most = least.astype(np.float32), most.astype(np.float32)
    known = np.where(np.isfinite(least), least, np.where(np.isfinite(most), most, 0))
    largest = float(np.abs(stft.forward(known)).max())
    noise = _NOISE_THRESHOLD * tolerance * stft.size**0.5
    first, last = _FIRST_THRESHOLD * largest, max(_LAST_THRESHOLD * largest, noise)
    share = np.mean(np.isfinite(least) != np.isfinite(most))
    steps = round(np.interp(share, (0, _DENSE_SHARE), _SPARSE_STEPS))
    thresholds = np.geomspace(first, min(first, last), steps)
    treble = (1 + stft.frequencies(rate) / _TREBLE_HZ * bool(tolerance)).astype(np.float32)
    momentum = _BENT_MOMENTUM if tolerance else _MOMENTUM

    def shrunk(previous: Floats, estimate: Floats, thresholds: Floats, stride: int) -> list[Floats]:
        """Take a step for each threshold on every `stride`th sample, and return the last two estimates."""
        grid, bounds = Stft(stft.size // stride), (least[::stride], most[::stride])
        coverage = grid.coverage(np.ones(len(estimate) // grid.hop + 1), len(estimate)).astype(np.float32)
        for threshold in (thresholds / stride).tolist():
            frames = grid.forward(estimate + momentum * (estimate - previous)).T
            _shrink(frames, threshold**2 * treble[: frames.shape[1]])
            previous, estimate = (
                estimate,
                np.clip(grid.synthesise(frames.T, len(estimate)) / coverage, *bounds),
            )
        return [previous, estimate]

    previous, estimate, early = known, known, 0
    if _can_be_halved(known):
        early = round(_COARSE_STEPS * steps)
        coarse = shrunk(known[::2], known[::2], thresholds[:early], 2)
        previous, estimate = (np.clip(_upsampled(each, len(known)), least, most) for each in coarse)
    return shrunk(previous, estimate, thresholds[early:], 1)[1]


def _shrink(frames: Complexes, floor: Floats) -> None:
    """Apply, in place, the empirical Wiener gain of each cell's power together with its neighbours'."""
    power = np.square(np.abs(frames))
    support = power.copy()
    for shift in range(1, _NEIGHBOURS + 1):
        support[shift:] += power[:-shift]
        support[:-shift] += power[shift:]
    np.divide(floor, np.maximum(support, floor, out=support), out=support)
    frames *= np.subtract(1, support, out=support)


def _blocks(clipped: Ints, length: int, shift: float) -> list[Ints]:
    numbers = (clipped + int(shift * length)) // length
    return np.split(clipped, np.flatnonzero(np.diff(numbers)) + 1) if len(clipped) else []


def _fit_around(signal: Floats, blocks: list[Ints], order: int, noise: float) -> Iterable[Model]:
    if not blocks:
        return ()
    length = min(_FRAME_ORDERS * order, len(signal))
    starts = np.clip([(block[0] + block[-1] - length) // 2 for block in blocks], 0, len(signal) - length)
    return fit_each(sliding_window_view(signal, length)[starts], order, np.sqrt(hann(length)), noise)


def _refine(signal: Floats, block: Ints, bounds: Floats, signs: Floats, model: Model, count: int) -> float:
    """Move the samples of `block` to where the model finds them likeliest.

    Return their variance, as estimated with `count` probes.
    """
    bands, slope = banded_equations(signal, block, model)
    excess = signal[block] - bounds
    pull = _STIFFNESS * model.precision[0] * ((signs * excess <= 0) & (signs * slope < 0))
    bands[:, 0] += pull + _RIDGE * model.precision[0]
    # Random signs give the trace of the inverse (Hutchinson, 1989).
    probes = (
        np.random.default_rng(0).choice([-1.0, 1.0], (count, len(block)))
        if count
        else np.empty((0, len(block)))
    )
    sides = np.vstack([pull * excess - slope, probes]).T
    _, solved, failure = lapack.dpbsv(bands.T, sides, lower=True, overwrite_ab=True, overwrite_b=True)
    if failure:
        return 0.0
    signal[block] -= solved[:, 0]
    return model.variance * float(np.vdot(probes, solved[:, 1:].T)) / max(probes.size, 1)
