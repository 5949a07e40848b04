import numpy as np
import pytest

from tests.reader.sounds import RATE, add_click, chord, covers, kinds, noise, scanned, span, voice


@pytest.mark.parametrize("seconds", [1 / RATE, 0.0003, 0.001, 0.003])
def test_a_click_gets_a_tight_mark(seconds):
    (click,) = scanned(add_click(chord(), 1.5, seconds=seconds))
    assert click.kind == "click"
    assert covers(click, 1.5, 1.5 + seconds, slack=0.005)


def test_a_click_is_found_among_the_pulses_of_a_voice():
    (click,) = scanned(add_click(voice(), 1.13))
    assert covers(click, 1.13, 1.1308, slack=0.006)


def test_a_click_is_found_in_digital_silence_but_a_stray_last_bit_is_not():
    sound = add_click(np.zeros(4 * RATE), 1.0)
    sound[3 * RATE] = 2**-15
    assert [round(click.mark.start, 2) for click in scanned(sound)] == [1.0]


@pytest.mark.parametrize("times", [(1.0, 1.02), (1.0, 1.007, 1.025)])
def test_clicks_close_together_keep_the_sound_between_them_unmarked(times):
    sound = chord()
    for at in times:
        add_click(sound, at)
    clicks = scanned(sound)
    assert kinds(clicks) == ["click"] * len(times)
    assert all(covers(click, at, at + 0.0008, slack=0.005) for click, at in zip(clicks, times, strict=True))


def test_a_louder_click_is_a_surer_one():
    faint, loud = scanned(add_click(add_click(chord(), 1, size=0.01), 2, size=0.3), sensitivity=1)
    assert faint.confidence < loud.confidence


def test_ticks_too_faint_to_count_alone_count_as_crackle():
    rng = np.random.default_rng(1)
    places = np.arange(4000, 3 * RATE - 4000, 2000) + rng.integers(-800, 800, 63)
    alone, worn = chord(), chord()
    alone[places[30]] += 0.0015
    worn[places] += 0.0015
    assert scanned(alone) == []
    (crackle,) = scanned(worn)
    assert crackle.kind == "crackle"
    assert crackle.mark.end - crackle.mark.start > 2.5


@pytest.mark.parametrize("pitch", [70, 110, 220])
def test_the_pulses_of_a_voice_are_not_clicks(pitch):
    assert scanned(voice(pitch=pitch)) == []


@pytest.mark.parametrize("backing", [0, 1])
@pytest.mark.parametrize("decay", [0.005, 0.02, 0.1])
def test_drum_hits_are_not_clicks(decay, backing):
    sound = backing * chord()
    for index, at in enumerate(np.arange(0.2, 2.0, 0.25)):
        sound[span(at, 1)] += 0.3 * noise(1, seed=index) * np.exp(-np.arange(RATE) / RATE / decay)
    assert scanned(sound) == []


def test_plucks_are_not_clicks():
    sound, times = 1e-4 * noise(3), np.arange(RATE) / RATE
    for at, pitch in zip(np.arange(0.2, 2.0, 0.3), (110, 196, 330, 147, 440, 247), strict=True):
        partials = (
            np.sin(2 * np.pi * pitch * n * times) * np.exp(-times * (8 + n)) / n for n in range(1, 30)
        )
        sound[span(at, 1)] += 0.1 * sum(partials)
    assert scanned(sound) == []
