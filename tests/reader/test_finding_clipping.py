import numpy as np
import pytest

from tests.reader.sounds import RATE, add_click, chord, kinds, scanned


@pytest.mark.parametrize("gain", [1.0, 0.3])
def test_every_clipped_run_is_marked_at_whatever_level_the_ceiling_lies(gain):
    times = np.arange(3 * RATE) / RATE
    swell = 4 * chord() * (1 + 2.5 * np.exp(-(((times - 1.5) / 0.1) ** 2)))
    proposals = scanned(gain * np.clip(swell, -1, 1))
    assert set(kinds(proposals)) == {"clipping"}
    assert all(1.3 < each.mark.start < each.mark.end < 1.7 for each in proposals)
    for time in times[np.abs(swell) > 1.1]:
        assert any(each.mark.start < time < each.mark.end for each in proposals)


@pytest.mark.parametrize("bits", [8, 16, 24])
@pytest.mark.parametrize("hertz", [30, 100, 440])
def test_the_round_peaks_of_a_quantised_sine_are_not_clipped(hertz, bits):
    sine = 0.9 * np.sin(2 * np.pi * hertz * np.arange(3 * RATE) / RATE)
    assert scanned(np.round(sine * 2 ** (bits - 1)) / 2 ** (bits - 1)) == []


def test_a_click_that_hits_full_scale_is_still_a_click():
    sound = add_click(chord(), 1.5)
    sound[round(1.5 * RATE) :][:8] = 1
    assert kinds(scanned(sound)) == ["click"]
