import numpy as np
import pytest
import soxr

from tests.reader.sounds import RATE, chord, covers, kinds, noise, scanned, span, voice


@pytest.mark.parametrize("seconds", [0.003, 0.02, 0.3, 0.9])
@pytest.mark.parametrize("fill", ["zeros", "noise floor", "dither", "held sample"])
def test_a_dropout_gets_one_tight_mark(fill, seconds):
    sound, hole = chord(), span(1.2, seconds)
    dither = np.random.default_rng(0).integers(-1, 2, len(sound[hole])) / 2**15
    fills = {
        "zeros": 0,
        "noise floor": 2e-4 * noise(seconds),
        "dither": dither,
        "held sample": sound[hole.start - 1],
    }
    sound[hole] = fills[fill]
    (dropout,) = scanned(sound)
    assert dropout.kind == "dropout"
    assert covers(dropout, 1.2, 1.2 + seconds, slack=0.003)


@pytest.mark.parametrize("rate", [16_000, 48_000])
@pytest.mark.parametrize("seconds", [0.005, 0.05])
def test_a_dropout_is_found_after_resampling_has_made_its_edges_ring(seconds, rate):
    sound = chord()
    sound[span(1.2, seconds)] = 0
    (dropout,) = scanned(soxr.resample(sound, RATE, rate), rate)
    assert dropout.kind == "dropout"
    assert covers(dropout, 1.2, 1.2 + seconds, slack=0.003)


def test_a_dropout_is_found_on_a_dc_offset():
    sound = chord()
    sound[span(1.2, 0.02)] = 0
    assert kinds(scanned(sound + 0.2)) == ["dropout"]


def test_every_dropout_of_a_stutter_is_found():
    sound = chord()
    for at in np.arange(10) * 0.1 + 1:
        sound[span(at, 0.02)] = 0
    assert kinds(scanned(sound)) == ["dropout"] * 10


@pytest.mark.parametrize(("fade", "pause"), [(0.3, 0.5), (0.05, 0.2), (0, 2.0)])
def test_digital_silence_between_tracks_is_not_a_dropout(fade, pause):
    ending = chord(1.5)
    ending[len(ending) - round(fade * RATE) :] *= np.linspace(1, 0, round(fade * RATE))
    assert scanned(np.r_[ending, np.zeros(round(pause * RATE)), chord(1.5, seed=1)]) == []


def test_the_pauses_of_gated_speech_are_not_dropouts():
    assert all(each.mark.end - each.mark.start < 0.01 for each in scanned(np.round(voice() * 256) / 256))
