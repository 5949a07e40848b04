import numpy as np
import pytest

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.stft import Stft
from spectroedit.processors import janssen_tf_admm
from spectroedit.processors.janssen_tf_admm import PeriodicStft, algorithm_1

NOISE = np.random.default_rng(0).standard_normal(4096)


def test_the_periodic_stft_inverts_and_agrees_with_the_stft_inside():
    transform = PeriodicStft(Stft(256), 64)
    assert transform.adjoint(transform(NOISE)) == pytest.approx(NOISE)
    assert np.allclose(transform(NOISE)[2:-2], Stft(256).forward(NOISE).T[2:-3])


def test_admm_converges_to_least_squares_on_the_samples_that_no_reliable_frame_covers(monkeypatch):
    monkeypatch.setattr(janssen_tf_admm, "_RHO", 10.0)  # the same limit, which the paper's ρ nears too slowly
    transform, truth = PeriodicStft(Stft(8), 32), np.sin(np.arange(64) * np.pi / 8) + NOISE[:64] / 10
    reliable = np.ones((32, 5), bool)
    reliable[14:19] = False
    start = transform.adjoint(transform(truth) * reliable)
    *_, (_, _, solved, _) = algorithm_1(start, transform, transform(truth) * reliable, reliable, 1)

    free = np.array([not (transform(impulse) * reliable).any() for impulse in np.eye(64)])
    filter_ = np.pad(fit(start, 16).coefficients, (0, 47))
    matrix = np.array([np.roll(filter_, shift) for shift in range(64)]).T
    exact = truth.copy()
    exact[free] = np.linalg.lstsq(matrix[:, free], -matrix[:, ~free] @ truth[~free], rcond=None)[0]
    assert free.sum() == (5 - 3) * 2 + 1
    assert solved == pytest.approx(exact, abs=1e-6)
