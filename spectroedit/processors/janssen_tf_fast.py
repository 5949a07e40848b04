"""Fast Janssen-TF for lost cells. The problem and its symbols are those of `janssen_tf_admm`:

    minimise ½‖Ax‖²  subject to  Lx = Y on the reliable cells.

Where whole columns are lost, the constraint is eliminated. A reliable frame gives its windowed samples, so
every sample under one is known: overlap-add them, and divide by the sum of their squared windows. In the
paper's STFT, k lost columns leave (k − 3)·hop + 1 samples free, and none for k ≤ 2. Minimising ‖Ax‖² over
those is time-domain Janssen, one small linear system. For a given model this is the point that ADMM converges
to. Its 1,000 iterations stop short, as the tails of the windows constrain their samples only faintly.

Three things then differ from the paper. Models of several orders and spans are averaged, as their errors
partly cancel. A sample under so faint a tail that the cells' own noise would swamp it stays free. And a long
fill, which least squares lets fade, has its level sustained.

Any other mask leaves no sample known. There the constraint becomes a penalty that hardens from one model to
the next, and conjugate gradients solve each: an approximation, as a finite run of ADMM is.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.conjugate_gradients import conjugate_gradients
from spectroedit.dsp.janssen import ModelPass, janssen
from spectroedit.dsp.stft import Stft, hann
from spectroedit.dsp.texture import sustain
from spectroedit.dsp.windows import closed, faded, moving_mean
from spectroedit.model.arrays import Bools, Complexes, Floats, runs
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.task import Estimate, LostCells
from spectroedit.processors.lost_frames import damaged_frames, frames_to_solve, stft_of
from spectroedit.processors.options import CONTEXT, ITERATIONS
from spectroedit.processors.wording import counted

# These give the time scale where the rate is unknown.
_PAPER_RATE = 16_000
_PAPER_WINDOW_SECONDS = 0.128
_COLUMN_STAGES = (
    ModelPass(0.064, 0.512),
    ModelPass(0.032, 0.256, 2, 16_000),
    ModelPass(0.016, 0.1, 1, 16_000),
    ModelPass(0.128, 1.0, 1, 8_000),
)
# In a gap this short, the error comes from the click that its zeros put into the first fit.
_FEW_SAMPLES = 16
_FEW_SAMPLES_STAGES = (_COLUMN_STAGES[0],) * 3
# A sample is taken from the reliable frames if that leaves its noise this far below the signal.
_TRUSTED_NOISE = 3e-3
_LEAST_COVERAGE = 1e-12
_CONTEXT_WINDOWS = 3
# The model's weight against the reliable cells. As it falls, they become a hard constraint.
_MODEL_WEIGHTS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_STEPS_PER_MODEL = 40
_APPROACH_STEPS, _MOST_ORDER = (2, 4, 7, 12, 20, 32, 50, 80, 128, 200), 1024
_SHOWN_AT_FIRST = (1, 2, 3, 5, 7, 10, 15, 20, 30)  # of the first model's steps, in which most happens

_Progress = Iterator[tuple[float, float | None, str]]  # the fraction, the objective and what was done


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
        under = stft.samples_under(first, stop, problem.length)
        lost[under] = reliable[under] < _least_coverage(cells, corrupted, problem.missing, first, stop, stft)
        signal[under] = np.where(lost[under], 0, exact[under] / np.maximum(reliable[under], _LEAST_COVERAGE))
    solved, wanted = frames_to_solve(problem), np.zeros(problem.length, bool)
    for frames in solved:
        wanted[stft.samples_under(*frames, problem.length)] = True
    gaps = runs(closed(lost & wanted, stft.hop // 8))
    solvers = [_solve_cells(signal, cells, problem, *frames) for frames in solved if frames in partial]
    solvers += [_solve_gap(signal, lost, gap, rate, problem) for gap in gaps]
    done = 0.0
    if any(frames in columns for frames in solved):
        done = 1 / (len(_COLUMN_STAGES) * len(solvers) + 1)
        share = "the samples under reliable frames" if solvers else "every sample"
        yield Estimate(done, None, signal, f"{share} recovered by overlap-add")
    for index, solver in enumerate(solvers):
        for fraction, objective, note in solver:
            share_done = (index + fraction) / len(solvers)
            yield Estimate(done * (1 - share_done) + share_done, objective, signal, note)


def _least_coverage(
    cells: Complexes, signal: Floats, missing: Bools, first: int, stop: int, stft: Stft
) -> float:
    """Dividing by a small coverage amplifies the cells' noise, which shows as disagreement among frames."""
    intact = [
        frame
        for frame in (first - stft.overlap, stop - 1 + stft.overlap)
        if stft.overlap // 2 <= frame <= len(signal) // stft.hop - stft.overlap // 2
        and not missing[:, max(frame - stft.overlap + 1, 0) : frame + stft.overlap].any()
    ]
    if not intact:
        return _LEAST_COVERAGE / _TRUSTED_NOISE
    frames = [signal[stft.samples_under(frame, frame + 1, len(signal))] * stft.window for frame in intact]
    noise = np.sum(np.abs(fft.rfft(frames).T - cells[:, intact]) ** 2)
    ratio = noise / (np.sum(np.abs(cells[:, intact]) ** 2) + 1e-300)
    return float(np.clip(ratio / _TRUSTED_NOISE, _LEAST_COVERAGE, 0.05))


def _solve_gap(
    signal: Floats, lost: Bools, gap: tuple[int, int], rate: float, problem: LostCells
) -> _Progress:
    settings = problem.settings
    usual = _FEW_SAMPLES_STAGES if gap[1] - gap[0] <= _FEW_SAMPLES else _COLUMN_STAGES
    passes = [usual[0]] * ((settings[ITERATIONS] or 1) - 1) + list(usual)
    if settings[CONTEXT]:
        passes = [replace(model_pass, context=settings[CONTEXT] / 1000) for model_pass in passes]
    context = round(max(model_pass.context for model_pass in passes) * rate)
    around = slice(max(gap[0] - context, 0), gap[1] + context)
    own = lost[around].copy()
    own[: gap[0] - around.start] = own[gap[1] - around.start :] = False
    lost[gap[0] : gap[1]] = False
    # A few unfilled gaps hardly bias the model, so they are masked only within the prediction's reach.
    reach = round(_COLUMN_STAGES[-1].memory * rate)
    suspect = lost[around].copy()
    suspect[gap[1] - around.start + reach :] = False
    is_long = usual is _COLUMN_STAGES and own[gap[0] - around.start : gap[1] - around.start].all()
    if is_long and problem.needed is not None:
        yield from _approach(signal[around], own, rate, passes[0])
    for index, objective in enumerate(janssen(signal[around], own, suspect, rate, passes, len(usual))):
        note = f"{counted(int(own.sum()), 'sample')} predicted, model {index + 1} of {len(passes)}"
        yield (index + 1) / (len(passes) + is_long), objective, note
    if is_long:
        predicted = signal[gap[0] : gap[1]].copy()
        sustain(signal[None], *gap, rate)
        is_raised = not np.array_equal(predicted, signal[gap[0] : gap[1]])
        yield 1.0, objective, "the fading middle is raised, which trades SNR for level" if is_raised else note


def _approach(signal: Floats, lost: Bools, rate: float, model_pass: ModelPass) -> _Progress:
    """Yield conjugate-gradient iterates of the first model's system, for somebody who watches.

    The direct solve that follows gives their limit, and does not depend on them.
    """
    (gap,), reach = runs(lost).tolist(), round(model_pass.context * rate)
    near = slice(max(gap[0] - reach, 0), gap[1] + reach)
    part, free = signal[near], lost[near]
    model = fit(
        part, max(min(round(model_pass.memory * rate), _MOST_ORDER, len(part) // 4), 1), hann(len(part))
    )
    size = fft.next_fast_len(len(part) + model.order, real=True)
    response = model.whitening(size)

    def normal(trial: Floats) -> Floats:
        return np.asarray(free * fft.irfft(fft.rfft(trial, size) * response, size)[: len(trial)])

    steps = conjugate_gradients(normal, part, -normal(part))
    for step, _ in zip(range(1, _APPROACH_STEPS[-1] + 1), steps, strict=False):
        if step in _APPROACH_STEPS:
            yield 0.0, None, f"model 1, iteration {step} of conjugate gradients"


def _solve_cells(signal: Floats, cells: Complexes, problem: LostCells, first: int, stop: int) -> _Progress:
    """Minimise the misfit on the reliable cells plus a shrinking weight of ‖Ax‖², by conjugate gradients."""
    stft = stft_of(problem)
    context, edge = _CONTEXT_WINDOWS * stft.overlap, stft.overlap // 2
    frames = slice(max(first - context, 0), min(stop + context, cells.shape[1]))
    end = len(signal) if frames.stop == cells.shape[1] else frames.stop * stft.hop - 1
    excerpt = signal[frames.start * stft.hop : end]
    under = stft.samples_under(first - frames.start, stop - frames.start, len(excerpt))
    reliable, observed = ~problem.missing[:, frames], cells[:, frames]
    size = fft.next_fast_len(len(excerpt) + stft.size, real=True)
    free = np.zeros(len(excerpt))
    free[under] = 1
    rounds = problem.settings[ITERATIONS] or len(_MODEL_WEIGHTS)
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
        shown = (*_SHOWN_AT_FIRST * (index == 0), _STEPS_PER_MODEL // 2, _STEPS_PER_MODEL)
        for step, _ in zip(range(1, _STEPS_PER_MODEL + 1), steps, strict=False):
            if step in shown:
                misfit = np.sum(np.abs((stft.forward(excerpt) - observed) * reliable)[:, edge:-edge] ** 2)
                objective = misfit / stft.size + np.sum(np.abs(fft.rfft(excerpt, size)) ** 2 * prior) / size
                note = f"lost cells, model {index + 1} of {rounds}, iteration {step}"
                yield (index + step / _STEPS_PER_MODEL) / rounds, float(objective) + 1e-60, note
