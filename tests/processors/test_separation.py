"""Whatever is brushed goes, the sound under it stays, and the note says what happened."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

import spectroedit
from spectroedit import resources
from spectroedit.dsp.harmonics import harmonic_series
from spectroedit.dsp.metrics import snr
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.chain import Verdict
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from tests.processors.support import CLEAN, RATE, between, chord, repaired, rms, with_click, with_sound
from tests.rendering import repair_marks

_voice, _rate = soundfile.read(resources.demo("speech", clean=True), frames=110_000)
ROOM = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(0, 1e-3, 5 * RATE))
SPEECH = soxr.resample(_voice, _rate, RATE)
SPEECH += ROOM[: len(SPEECH)]
MUSIC = soundfile.read(resources.demo(clean=True), frames=5 * RATE)[0]


def times(seconds):
    return np.arange(round(seconds * RATE)) / RATE


def harmonics(hertz, count):
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    return sum(np.sin(rank * phase) / rank for rank in range(1, count + 1))


def band_noise(seconds, low, high):
    white = np.random.default_rng(1).standard_normal(len(times(seconds)))
    return signal.sosfilt(signal.butter(2, (low, high), "band", fs=RATE, output="sos"), white)


def knocks(count):
    age = times(0.22 * count) % 0.22
    body = sum(np.sin(2 * np.pi * hertz * age) for hertz in (130, 290, 510, 870)) * np.exp(-age / 0.02)
    return body + 3 * band_noise(0.22 * count, 500, 6000) * np.exp(-age / 0.004)


INTRUDERS = {
    "cough": band_noise(0.4, 300, 4000) * np.exp(-times(0.4) / 0.15),
    "knocks": knocks(4),
    "warble": harmonics(1300 + 300 * (times(0.9) * 16 % 1 < 0.5), 3),
    "alarm": harmonics(np.full(len(times(1.6)), 2050), 4) * (times(1.6) * 4 % 1 < 0.6),
    "feedback": harmonics(2600 + 15 * times(1.5), 2) * np.minimum(np.exp(6 * (times(1.5) - 0.7)), 1),
    "thud": np.sin(2 * np.pi * 70 * times(0.2)) * np.exp(-times(0.2) / 0.04),
    "rub": band_noise(0.8, 60, 900) * (1.2 + np.sin(37 * times(0.8))),
}


def mixed(clean, name, start=2.0):
    sound = INTRUDERS[name]
    damaged = with_sound(clean, sound * 2 * rms(clean) / rms(sound), start)
    return damaged, Mark(start - 0.04, start + len(sound) / RATE + 0.04)


def gain_db(clean, damaged, result):
    return snr(clean, result) - snr(clean, damaged)


@pytest.mark.parametrize("name", INTRUDERS)
@pytest.mark.parametrize("clean", [SPEECH, MUSIC[:, 0]], ids=["speech", "music"])
def test_an_intruder_under_a_time_mark_goes(clean, name):
    damaged, mark = mixed(clean, name)
    result, _ = repaired(damaged, [mark])
    # A rub lies on the very harmonics of a voice.
    assert gain_db(clean, damaged, result) > (6 if name == "rub" else 10)
    changed = np.flatnonzero(result != damaged) / RATE
    assert mark.start - 0.1 <= changed.min() < changed.max() <= mark.end + 0.1


def test_the_cough_of_the_speech_demo_goes():
    (damaged, rate), (clean, _) = (
        soundfile.read(resources.demo("speech", clean=each)) for each in (False, True)
    )
    result, near = spectroedit.repair(damaged, rate, [(2.02, 2.58)]), between(1.9, 2.7, rate)
    assert gain_db(clean[near], damaged[near], result[near]) > 7


@pytest.mark.parametrize("rate", [8000, 22_050, 96_000])
def test_it_serves_any_rate(rate):
    damaged, mark = mixed(SPEECH, "cough")
    clean, damaged = (soxr.resample(each, RATE, rate) for each in (SPEECH, damaged))
    assert gain_db(clean, damaged, repaired(damaged, [mark], rate)[0]) > 9


def test_automatic_follows_a_warble_out_of_its_box_and_a_named_method_does_not():
    damaged, mark = mixed(SPEECH, "warble")
    box, treble = replace(mark, low=1150, high=1750), signal.butter(8, 2400, "high", fs=RATE, output="sos")
    followed, kept = (repaired(damaged, [box], method=each)[0] for each in ("auto", "janssen-tf"))
    before, after = (rms(signal.sosfiltfilt(treble, each - SPEECH)) for each in (damaged, followed))
    assert after < before / 3
    assert rms(signal.sosfiltfilt(treble, kept - damaged)) < before / 100
    assert gain_db(SPEECH, damaged, kept) > 3


def test_an_alarms_fundamental_goes_with_its_harmonics():
    beeps = sum(np.sin(2 * np.pi * 940 * rank * times(2.3)) / rank for rank in (1, 3, 5)) * (
        times(2.3) % 0.5 < 0.3
    )
    assert harmonic_series(
        beeps - np.sin(2 * np.pi * 940 * times(2.3)) * (times(2.3) % 0.5 < 0.3), RATE
    ) == pytest.approx(940 * np.arange(1, 6), rel=0.003)
    assert not len(harmonic_series(INTRUDERS["cough"], RATE))
    damaged = with_sound(MUSIC[:, 0], rms(MUSIC) * beeps, 1)
    assert gain_db(MUSIC[:, 0], damaged, repaired(damaged, [Mark(0.95, 3.4)])[0]) > 7


def test_the_amount_sets_how_much_is_taken_and_the_note_gives_it():
    damaged, mark = mixed(ROOM, "cough")
    damaged, inside = ROOM + 10 * (damaged - ROOM), between(mark.start, mark.end)
    results = [repaired(damaged, [mark], amount=amount) for amount in (0, 0.5, 1)]
    falls = [20 * np.log10(rms(damaged[inside]) / rms(result[inside])) for result, _ in results]
    assert falls[0] == pytest.approx(0, abs=0.01)
    assert 0.3 * falls[2] < falls[1] < 0.85 * falls[2]
    assert [float(notes[0].split()[1]) for _, notes in results] == pytest.approx(falls, abs=1)


def test_a_cough_in_a_pause_leaves_the_room_tone_at_its_level():
    damaged = with_sound(ROOM, 0.3 * INTRUDERS["cough"], 2)
    result, _ = repaired(damaged, [Mark(1.96, 2.44, 100, 9000)])
    hertz, got, wanted = (
        *signal.welch(result[between(2, 2.4)], RATE, nperseg=128),
        signal.welch(ROOM, RATE, nperseg=128)[1],
    )
    assert np.abs(10 * np.log10(got / wanted))[hertz < 20_000].max() < 3


@pytest.mark.parametrize("seconds", [0.03, 0.1, 0.4])
def test_a_fill_in_steady_noise_holds_its_level(seconds):
    damaged = ROOM.copy()
    damaged[between(2, 2 + seconds)] = 0
    middle = repaired(damaged, [Mark(1.97, 2.03 + seconds)])[0][between(2 + seconds / 4, 2 + 3 * seconds / 4)]
    assert 20 * np.log10(rms(middle) / rms(ROOM)) == pytest.approx(0, abs=2)


def test_a_named_fault_does_not_end_the_search():
    damaged, mark = mixed(MUSIC[:, 0], "cough")
    damaged[between(2.6, 2.62)] = 0
    result, (note,) = repaired(damaged, [replace(mark, end=2.66)])
    assert [part.split(",")[0] for part in note.split("; ")] == ["dropout", "noise"]
    assert gain_db(MUSIC[:, 0], damaged, result) > 10


def test_an_intruder_on_one_side_leaves_the_other():
    left, mark = mixed(MUSIC[:, 0], "cough")
    result, inside = repaired(np.c_[left, MUSIC[:, 1]], [mark])[0], between(2, 2.4)
    assert snr(MUSIC[inside, 1], result[inside, 1]) > 25
    assert gain_db(MUSIC[:, 0], left, result[:, 0]) > 8


def test_a_voice_keeps_its_place_under_an_intruder_from_the_other_side():
    damaged, mark = mixed(SPEECH, "cough")
    stereo = np.outer(SPEECH, [0.9, 0.5]) + np.outer(damaged - SPEECH, [0.5, 0.9])
    left, right = repaired(stereo, [mark])[0][between(2, 2.4)].T
    assert rms(right) / rms(left) == pytest.approx(0.5 / 0.9, rel=0.2)


def test_a_mark_of_many_blocks_is_separated_without_a_seam():
    clean = chord(9, 8000)
    damaged = with_sound(clean, 0.15 * np.random.default_rng(0).standard_normal(6 * 8000), 1.5, 8000)
    error = (repaired(damaged, [Mark(1.45, 7.55)], 8000)[0] - clean)[between(1.5, 7.5, 8000)]
    assert np.sqrt(np.mean(error.reshape(60, -1) ** 2, axis=1)).max() < 0.15 / 2


def test_what_is_left_standing_is_not_called_a_repair():
    damaged, mark = mixed(ROOM, "rub")
    audio, box = ArrayAudio(ROOM + 30 * (damaged - ROOM), RATE), replace(mark, low=300, high=500)
    (edit,) = repair_marks(audio, [box], Settings(method="janssen-tf")).edits
    assert (edit.verdict, edit.note.endswith("but some remains")) == (Verdict.PARTLY_REPAIRED, True)


@pytest.mark.parametrize("pattern", [(0, 0, 1, 1, 1), (0, 1, 1), None], ids=str)
def test_zeroed_samples_are_found_and_solved_for(pattern):
    clean, rng = chord(2), np.random.default_rng(0)
    damaged, inside = clean.copy(), between(0.7, 1.2)
    damaged[inside] *= np.resize(pattern or rng.random(RATE) > 0.1, len(clean[inside]))
    (mark,) = spectroedit.detect(damaged, RATE)
    result, (note,) = repaired(damaged, [Mark(0.65, 1.25)])
    assert (mark.kind, note) == ("zeros", "zeroed passage, 500 ms")
    assert gain_db(clean, damaged, result) > 20


@pytest.mark.parametrize(("height", "seconds"), [(0.3, 0.14), (-0.15, 0.6), (0.5, 0.05)])
def test_a_dc_offset_is_found_and_subtracted(height, seconds):
    damaged = MUSIC[: 3 * RATE].copy()
    damaged[between(1.3, 1.3 + seconds), 1] += height
    result, (note,) = repaired(damaged, [Mark(1.26, 1.34 + seconds)])
    assert note.startswith("DC offset")
    assert [(each.kind, each.channels) for each in spectroedit.detect(damaged, RATE)] == [("offset", (1,))]
    assert gain_db(MUSIC[: 3 * RATE], damaged, result) > 30


@pytest.mark.parametrize(
    "junk", [[0.9], np.linspace(0.05, 0.9, 8), np.resize([0.7, -0.8, 0.3], 60)], ids=["one", "ramp", "burst"]
)
@pytest.mark.parametrize("direction", [1, -1])
def test_wild_samples_at_an_end_are_found_and_mended(junk, direction):
    clean = CLEAN * np.linspace(1, 0.05, RATE)
    damaged = np.r_[clean[: -len(junk)], junk][::direction]
    marks = spectroedit.detect(damaged, RATE)
    assert [mark.kind for mark in marks] == ["click"]
    for given in (marks, [(0.98, 1) if direction > 0 else (0, 0.02)]):
        assert np.abs(spectroedit.repair(damaged, RATE, given)[::direction] - clean).max() < 0.01


@pytest.mark.parametrize("told", [None, "click"])
def test_a_pop_in_a_pause_is_a_click_and_the_pause_stays(told):
    clean = chord(2) * np.interp(times(2), [0.85, 0.93, 1.08, 1.12], [1, 0.001, 0.001, 1])
    damaged = clean.copy()
    damaged[RATE:][:44] += 0.3 * np.hanning(44)
    result, (note,) = repaired(damaged, [Mark(0.99, 1.01)], treat_as=told)
    assert note.startswith("click")
    assert np.abs(result - clean).max() < 0.01


def test_a_scan_and_its_repair_leave_a_kick_drum_beside_a_click():
    age = times(3) % 0.5
    clean = chord(3) + 0.4 * np.sin(2 * np.pi * 55 * age) * np.exp(-age / 0.06)
    damaged = with_click(clean, 1.499)
    result = spectroedit.repair(damaged, RATE, spectroedit.detect(damaged, RATE))
    assert gain_db(clean, damaged, result) > 10


def test_a_scan_and_its_repair_leave_a_melody_of_square_waves():
    hertz = np.repeat([262, 330, 392, 523, 392, 330], RATE // 3)
    melody = 0.2 * signal.square(2 * np.pi * np.cumsum(hertz) / RATE)
    assert snr(melody, spectroedit.repair(melody, RATE, spectroedit.detect(melody, RATE))) > 20
