import numpy as np
import pytest
from scipy import linalg, signal

from spectroedit.dsp.autoregression import Model, fit, fit_each
from spectroedit.dsp.interpolation import banded_equations, interpolate, normal_equations
from spectroedit.dsp.stft import hann

COEFFICIENTS = np.poly([0.999 * np.exp(0.2j), 0.999 * np.exp(-0.2j), 0.9j, -0.9j]).real
MODEL = Model(COEFFICIENTS, 1.0)
PROCESS = signal.lfilter([1], COEFFICIENTS, np.random.default_rng(0).standard_normal(60_000))


def test_known_coefficients_and_variance_are_recovered():
    model = fit(PROCESS, 4, np.hanning(len(PROCESS)))
    assert model.coefficients == pytest.approx(COEFFICIENTS, abs=0.02)
    assert model.variance == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("samples", [np.zeros(2000), np.ones(2000), np.sin(0.3 * np.arange(2000))])
def test_silence_dc_and_a_pure_tone_give_a_stable_model(samples):
    model = fit(samples, 64, np.hanning(len(samples)))
    assert model.variance > 0
    assert np.abs(np.roots(model.coefficients)).max(initial=0) < 1


def test_extrapolation_matches_the_recursion():
    state = signal.lfiltic([1], COEFFICIENTS, PROCESS[:500][::-1])
    expected = signal.lfilter([1], COEFFICIENTS, np.zeros(900), zi=state)[0]
    assert MODEL.extrapolate(PROCESS[:500], 900) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "spans", [[(100, 160)], [(100, 110), (112, 130)], [(50, 2150)]], ids=["toeplitz", "scattered", "long"]
)
def test_interpolation_is_the_least_squares_solution(spans):
    filled, lost = PROCESS[:2200].copy(), np.zeros(2200, bool)
    for start, stop in spans:
        lost[start:stop] = True
    matrix = linalg.convolution_matrix(COEFFICIENTS, len(filled), "valid")
    free = matrix[:, lost]
    expected = np.linalg.solve(free.T @ free, -free.T @ (matrix[:, ~lost] @ filled[~lost]))
    interpolate(filled, lost, MODEL)
    assert filled[lost] == pytest.approx(expected, abs=1e-3 * PROCESS.std())
    assert np.array_equal(filled[~lost], PROCESS[:2200][~lost])


@pytest.mark.parametrize("indices", [[0, 1, 5, 90], [200], [40, 41, 42, 49, 50, 120, 121], [390, 398, 399]])
def test_the_banded_equations_are_the_dense_ones(indices):
    walk, indices = np.cumsum(np.random.default_rng(0).standard_normal(400)), np.array(indices)
    model = fit(walk, 8)
    (normal, pull), (bands, same) = (
        equations(walk, indices, model) for equations in (normal_equations, banded_equations)
    )
    solved = linalg.cho_solve_banded((linalg.cholesky_banded(bands.T, lower=True), True), same)
    np.testing.assert_allclose(solved, np.linalg.solve(normal, pull))


def test_models_fitted_together_are_those_fitted_alone():
    frames = np.cumsum(np.random.default_rng(0).standard_normal((40, 300)), axis=1)
    frames[3] = 0
    for frame, model in zip(frames, fit_each(frames, 12, hann(300)), strict=True):
        alone = fit(frame, 12, hann(300))
        np.testing.assert_allclose(model.coefficients, alone.coefficients, atol=1e-7)
        assert model.variance == pytest.approx(alone.variance)
