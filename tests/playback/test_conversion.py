import itertools

import numpy as np
import pytest

from spectroedit.model.audio import ArrayAudio
from spectroedit.playback.conversion import Conversion
from spectroedit.playback.messages import Layout


@pytest.mark.parametrize(
    ("rate", "device_rate"),
    [
        (44_100, 48_000),
        (192_000, 44_100),
        (8_000, 48_000),
        (47_999, 48_000),
        (22_257, 44_100),
        (768_000, 8_000),
    ],
)
def test_stretches_that_are_converted_apart_join_into_a_pure_tone_at_pitch(rate, device_rate):
    audio = ArrayAudio(0.5 * np.sin(2 * np.pi * 1_000 * np.arange(rate) / rate), rate)
    conversion = Conversion(Layout(rate, rate, ("",)), device_rate, ("Centre",))
    edges = np.linspace(0.1 * device_rate, 0.9 * device_rate, 8).astype(int)
    heard = np.concatenate([conversion.read(audio.read, *pair) for pair in itertools.pairwise(edges)])
    step = conversion.to_source(10**12) / 10**12
    assert abs(1200 * np.log2(step * device_rate / rate)) < 1
    wanted = 0.5 * np.sin(2 * np.pi * 1_000 * np.arange(edges[0], edges[-1]) * step / rate)
    np.testing.assert_allclose(heard[:, 0], wanted, atol=2e-5)
