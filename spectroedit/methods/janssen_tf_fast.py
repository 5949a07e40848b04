"""Fast Janssen-TF for lost cells. The problem and its symbols are those of `janssen_tf_admm`:

    minimise ½‖Ax‖²  subject to  Lx = Y on the reliable cells.

Where whole columns are lost, the constraint is eliminated. A reliable frame gives its windowed samples, so
every sample under one is known: overlap-add them, and divide by the sum of their squared windows. With k lost
columns that leaves (k − 3)·hop + 1 samples free, and none for k ≤ 2. Minimising ‖Ax‖² over those is
time-domain Janssen, one small linear system. For a given model this is the point that ADMM converges to, and
its 1,000 iterations stop short of it, as the tails of the windows constrain their samples only faintly.

Three things then differ from the paper. Models of several orders and spans are averaged, as their errors
partly cancel. A sample under so faint a tail that the cells' own noise would swamp it stays free. And a long
fill, which least squares lets fade, has its level sustained.

Any other mask leaves no sample known. There the constraint becomes a penalty that hardens from one model to
the next, and conjugate gradients solve each: an approximation, as a finite run of ADMM is.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import fft

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.conjugate_gradients import conjugate_gradients
from spectroedit.dsp.janssen import Stage, janssen
from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.dsp.texture import sustain
from spectroedit.dsp.windows import closed, faded, moving_mean
from spectroedit.methods.lost_frames import damaged_frames, samples_under, stft_of
from spectroedit.model.arrays import Bools, Complexes, Floats, runs
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.task import Estimate, LostCells

# These give the time scale where the rate is unknown.
_PAPER_RATE = 16_000
_PAPER_WINDOW_SECONDS = 0.128
_COLUMN_STAGES = (
    Stage(0.064, 0.512),
    Stage(0.032, 0.256, 2, 16_000),
    Stage(0.016, 0.1, 1, 16_000),
    Stage(0.128, 1.0, 1, 8_000),
)
# In a gap this short, the error comes from the click that its zeros put into the first fit.
_FEW_SAMPLES = 16
_FEW_SAMPLES_STAGES = (_COLUMN_STAGES[0],) * 3
# A sample is taken from the reliable frames if that leaves its noise this far below the signal.
_TRUSTED_NOISE = 3e-3
_LEAST_COVERAGE = 1e-12
_CONTEXT_FRAMES = 12
# The model's weight against the reliable cells. As it falls, they become a hard constraint.
_MODEL_WEIGHTS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_STEPS_PER_MODEL = 40


def inpaint(problem: LostCells) -> Iterator[Estimate]:
    stft, whole = stft_of(problem), np.asarray(problem.missing.all(axis=0))
    if whole.all():
        raise RepairRefusedError("every cell is lost, so there is nothing to go on; mark less.")
    cells = problem.cells.astype(np.complex128)
    rate = problem.rate or max(stft.size / _PAPER_WINDOW_SECONDS, _PAPER_RATE)
    signal = stft.synthesise(cells, problem.length)
    coverage = stft.coverage(np.ones(len(whole)), problem.length)
    stretches = damaged_frames(problem)
    partial = [
        stretch
        for stretch in stretches
        if problem.missing[:, slice(*stretch)][:, ~whole[slice(*stretch)]].any()
    ]
    columns = [stretch for stretch in stretches if stretch not in partial]
    corrupted = signal / np.maximum(coverage, _LEAST_COVERAGE)
    yield Estimate(0.0, None, corrupted)

    # Every sample that a reliable frame covers is known: only the rest needs a model.
    reliable = stft.coverage((~whole).astype(float), problem.length)
    exact, signal, lost = signal, corrupted.copy(), np.zeros(problem.length, bool)
    for first, stop in columns:
        under = samples_under(first, stop, stft, problem.length)
        lost[under] = reliable[under] < _least_coverage(cells, corrupted, problem.missing, first, stop, stft)
        signal[under] = np.where(lost[under], 0, exact[under] / np.maximum(reliable[under], _LEAST_COVERAGE))
    solvers = [_solve_cells(signal, cells, problem, first, stop) for first, stop in partial]
    gaps = [_solve_gap(signal, lost, gap, rate, problem) for gap in runs(closed(lost, stft.hop // 8))]
    note = "lost cells" if partial else "lost columns, solved exactly"
    if not solvers and not gaps:
        yield Estimate(1.0, None, signal, note)
    for index, solver in enumerate(solvers + gaps):
        for fraction, objective in solver:
            yield Estimate((index + fraction) / len(solvers + gaps), objective, signal, note)


def _least_coverage(
    cells: Complexes, signal: Floats, missing: Bools, first: int, stop: int, stft: Stft
) -> float:
    """Dividing by a small coverage amplifies the cells' noise, which shows as disagreement among frames."""
    intact = [
        frame
        for frame in (first - OVERLAP, stop - 1 + OVERLAP)
        if OVERLAP // 2 <= frame <= len(signal) // stft.hop - OVERLAP // 2
        and not missing[:, max(frame - OVERLAP + 1, 0) : frame + OVERLAP].any()
    ]
    if not intact:
        return _LEAST_COVERAGE / _TRUSTED_NOISE
    frames = [signal[samples_under(frame, frame + 1, stft, len(signal))] * stft.window for frame in intact]
    noise = np.sum(np.abs(fft.rfft(frames).T - cells[:, intact]) ** 2)
    ratio = noise / (np.sum(np.abs(cells[:, intact]) ** 2) + 1e-300)
    return float(np.clip(ratio / _TRUSTED_NOISE, _LEAST_COVERAGE, 0.05))


def _solve_gap(
    signal: Floats, lost: Bools, gap: tuple[int, int], rate: float, problem: LostCells
) -> Iterator[tuple[float, float]]:
    settings = problem.settings
    usual = _FEW_SAMPLES_STAGES if gap[1] - gap[0] <= _FEW_SAMPLES else _COLUMN_STAGES
    stages = [usual[0]] * ((settings.iterations or 1) - 1) + list(usual)
    if settings.context_ms:
        stages = [replace(stage, context=settings.context_ms / 1000) for stage in stages]
    context = round(max(stage.context for stage in stages) * rate)
    around = slice(max(gap[0] - context, 0), gap[1] + context)
    own = lost[around].copy()
    own[: gap[0] - around.start] = own[gap[1] - around.start :] = False
    lost[gap[0] : gap[1]] = False
    # A later gap among few is a negligible flaw in a model, unless the prediction reaches into it.
    reach = round(_COLUMN_STAGES[-1].memory * rate)
    suspect = lost[around].copy()
    suspect[gap[1] - around.start + reach :] = False
    for index, objective in enumerate(janssen(signal[around], own, suspect, rate, stages, len(usual))):
        if index + 1 == len(stages) and own[gap[0] - around.start : gap[1] - around.start].all():
            sustain(signal[None], *gap, rate)
        yield (index + 1) / len(stages), objective


def _solve_cells(
    signal: Floats, cells: Complexes, problem: LostCells, first: int, stop: int
) -> Iterator[tuple[float, float]]:
    """Minimise the misfit on the reliable cells plus a shrinking weight of ‖Ax‖², by conjugate gradients."""
    stft = stft_of(problem)
    frames = slice(max(first - _CONTEXT_FRAMES, 0), min(stop + _CONTEXT_FRAMES, cells.shape[1]))
    end = len(signal) if frames.stop == cells.shape[1] else frames.stop * stft.hop - 1
    excerpt = signal[frames.start * stft.hop : end]
    under = samples_under(first - frames.start, stop - frames.start, stft, len(excerpt))
    reliable, observed = ~problem.missing[:, frames], cells[:, frames]
    size = fft.next_fast_len(len(excerpt) + stft.size, real=True)
    free = np.zeros(len(excerpt))
    free[under] = 1
    rounds = problem.settings.iterations or len(_MODEL_WEIGHTS)
    for index in range(rounds):
        model = fit(
            excerpt, max(min(stft.size // 2, 1024, len(excerpt) // 4), 1), faded(len(excerpt), 2 * stft.size)
        )
        spectrum = 1 / model.whitening(size)
        # Only the fine structure counts: with the envelope, loud and quiet bands would converge unequally.
        prior = np.clip(moving_mean(spectrum, 16 * size // stft.size) / spectrum, 0.01, 1000)
        prior *= _MODEL_WEIGHTS[min(index, len(_MODEL_WEIGHTS) - 1)]

        def normal(trial: Floats, prior: Floats = prior, target: Complexes | float = 0.0) -> Floats:
            misfit = stft.synthesise((stft.forward(trial) - target) * reliable, len(trial))
            gradient: Floats = free * (misfit + fft.irfft(fft.rfft(trial, size) * prior, size)[: len(trial)])
            return gradient

        steps = conjugate_gradients(normal, excerpt, -normal(excerpt, target=observed))
        sum(islice(steps, _STEPS_PER_MODEL))
        misfit = np.sum(np.abs((stft.forward(excerpt) - observed) * reliable)[:, 2:-2] ** 2)
        objective = misfit / stft.size + np.sum(np.abs(fft.rfft(excerpt, size)) ** 2 * prior) / size
        yield (index + 1) / rounds, float(objective) + 1e-60
