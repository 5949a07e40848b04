import numpy as np
import pytest
from scipy import signal

from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from spectroedit.reader import matching
from spectroedit.reader.similar import find_similar
from tests.reader.sounds import RATE, add_beep, add_click, chord, found, kinds, noise, span


def similar(sound, mark):
    steps = list(find_similar(ArrayAudio(sound, RATE), mark))
    fractions = [step.fraction for step in steps]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    return found(steps)


def starts(proposals):
    return [each.mark.start for each in proposals]


def add_chirp(sound, at, low=2000, high=5000, size=0.1):
    times = np.arange(round(0.2 * RATE)) / RATE
    sound[span(at, 0.2)] += size * signal.chirp(times, low, 0.2, high) * np.hanning(len(times))
    return sound


@pytest.mark.parametrize("mark", [Mark(0.48, 0.82, 1550, 1850), Mark(0.45, 0.85), Mark(0.6, 0.6, 1710, 1710)])
def test_a_beep_finds_the_beeps_of_its_pitch_whatever_their_length(mark):
    sound = chord(5)
    for at, pitch, seconds in ((0.5, 1700, 0.3), (1.5, 1700, 0.3), (2.5, 2100, 0.3), (3.5, 1700, 0.8)):
        add_beep(sound, at, pitch=pitch, seconds=seconds)
    assert starts(similar(sound, mark)) == pytest.approx([1.5, 3.5], abs=0.02)


def test_a_click_finds_clicks_and_a_dropout_finds_dropouts():
    sound = add_click(add_click(chord(5), 0.5), 2.5, seconds=0.002)
    sound[span(1.5, 0.02)] = sound[span(3.5, 0.1)] = 0
    assert kinds(similar(sound, Mark(0.49, 0.51))) == ["click"]
    assert starts(similar(sound, Mark(0.5, 0.5))) == pytest.approx([2.5], abs=0.005)
    assert starts(similar(sound, Mark(1.49, 1.53))) == pytest.approx([3.5], abs=0.005)


@pytest.mark.parametrize("block", [2**14, 2**19])
def test_any_other_sound_is_found_by_its_picture(monkeypatch, block):
    monkeypatch.setattr(matching, "_BLOCK_SAMPLES", block)
    sound = chord(5)
    for at, size in ((0.03, 0.1), (1.0, 0.1), (2.0, 0.04), (4.77, 0.2)):
        add_chirp(sound, at, size=size)
    add_chirp(sound, 3.0, low=5000, high=2000)
    proposals = similar(sound, Mark(0.98, 1.22, 1900, 5100, label="bird"))
    assert starts(proposals) == pytest.approx([0.01, 1.98, 4.75], abs=0.01)
    assert {(each.mark.low, each.mark.high, each.mark.label, each.kind) for each in proposals} == {
        (1900, 5100, "bird", None)
    }


def test_a_knock_finds_knocks_that_are_not_its_copies():
    sound = chord(4)
    for seed, at in enumerate((0.5, 1.7, 3.1)):
        knock = signal.lfilter([1], [1, -0.8], noise(0.15, seed=seed))
        sound[span(at, 0.15)] += 0.1 * knock * np.exp(-np.arange(len(knock)) / 1500)
    assert starts(similar(sound, Mark(0.49, 0.65))) == pytest.approx([1.69, 3.09], abs=0.01)


def test_a_picture_is_sought_on_the_marked_channel():
    left, right = add_chirp(add_chirp(chord(), 0.5), 1.5), add_chirp(chord(seed=1), 2.5)
    (chirp,) = similar(np.c_[left, right], Mark(0.48, 0.72, 1900, 5100, channels=(0,)))
    assert (chirp.mark.start, chirp.mark.channels) == (pytest.approx(1.48, abs=0.01), (0,))


@pytest.mark.parametrize(
    "sound", [np.zeros(RATE), 0.1 * noise(3), chord(0.01)], ids=["silence", "noise", "brief"]
)
def test_a_mark_on_nothing_finds_nothing(sound):
    assert similar(sound, Mark(0.005, 0.2)) == []


@pytest.mark.parametrize(
    ("mark", "reason"), [(Mark(0, 11), "too long"), (Mark(20, 21), "after the recording")]
)
def test_a_mark_that_cannot_be_searched_for_is_refused(mark, reason):
    with pytest.raises(InputError, match=reason):
        find_similar(ArrayAudio(np.zeros(12 * RATE), RATE), mark)


@pytest.mark.parametrize("block", [2**14, 2**19])
def test_a_replayed_sound_is_found_under_a_programme_that_hides_its_picture(monkeypatch, block):
    monkeypatch.setattr(matching, "_BLOCK_SAMPLES", block)
    swell = np.interp(np.arange(5 * RATE), np.arange(101) * RATE / 20, np.abs(noise(101, rate=1)))
    sound = 0.03 * noise(5, seed=1) * swell
    for at in (0.5, 1.7031, 3.9):
        sound[span(at, 0.3)] += 0.01 * noise(0.3, seed=2)
    proposals = [each for each in similar(sound, Mark(0.48, 0.82)) if each.confidence > 0.85]
    assert starts(proposals) == pytest.approx([1.683, 3.88], abs=0.01)
