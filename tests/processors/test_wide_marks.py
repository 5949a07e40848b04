"""Damage as people report it: coded, filtered or buried in a passage, under a mark as wide as a brush."""

import io

import numpy as np
import pytest
import soundfile
from scipy import signal

import spectroedit
from spectroedit import resources
from spectroedit.dsp.metrics import snr
from spectroedit.model.marks import Mark
from tests.processors.support import RATE, between, chord, repaired, rms, sine, with_click, with_dropout

MUSIC = soundfile.read(resources.demo(clean=True))[0][: 4 * RATE, 0]
SPEECH, SPEECH_RATE = soundfile.read(resources.demo("speech", clean=True), frames=100_000)


def through_mp3(sound):
    file = io.BytesIO()
    soundfile.write(file, sound, RATE, format="MP3", compression_level=0.5)
    return soundfile.read(io.BytesIO(file.getvalue()))[0][: len(sound)]


def through_analogue(sound):
    hiss = 3e-4 * np.random.default_rng(0).standard_normal(len(sound))
    return signal.sosfilt(signal.butter(2, 40, "highpass", fs=RATE, output="sos"), sound) + hiss


def gain(clean, damaged, result, near=slice(None)):
    return snr(clean[near], result[near]) - snr(clean[near], damaged[near])


def clipped(sound, start, end):
    sound, part = sound.copy(), between(start, end)
    sound[part] = np.clip(sound[part], *np.abs(sound[part]).max() * np.array([-0.4, 0.4]))
    return sound


@pytest.mark.parametrize("afterwards", [through_mp3, through_analogue])
def test_a_brush_mends_a_blurred_dropout_nearly_as_well_as_an_exact_mark(afterwards):
    clean, damaged = afterwards(MUSIC), afterwards(with_dropout(MUSIC, 2.0, 2.02))
    brushed, exact = (
        gain(clean, damaged, repaired(damaged, [mark])[0], between(1.9, 2.1))
        for mark in (Mark(1.95, 2.08), Mark(2.0, 2.02, kind="gap"))
    )
    assert brushed > max(exact - 1.5, 6)


@pytest.mark.parametrize(
    "mark", [Mark(1.0, 1.1), Mark(1.7, 1.72), Mark(2.2, 3.4), Mark(2.5, 2.8, 4000, 6000)]
)
def test_a_mark_on_intact_sound_changes_nothing_unless_a_method_is_named(mark):
    result, notes = repaired(MUSIC, [mark])
    assert notes == ["no damage found"]
    assert np.array_equal(result, MUSIC)
    assert not np.array_equal(repaired(MUSIC, [mark], method="janssen-tf")[0], MUSIC)


def test_the_pulses_of_a_voice_survive_a_long_mark_on_one_click():
    damaged = with_click(SPEECH, 1.0, SPEECH_RATE)
    result, _ = repaired(damaged, [Mark(0.2, 2.2)], SPEECH_RATE)
    assert gain(SPEECH, damaged, result) > 15


def test_lost_packets_under_one_mark_are_filled_and_the_speech_between_is_kept():
    damaged = SPEECH.copy()
    for start in (0.95, 1.03, 1.4, 1.92):
        damaged = with_dropout(damaged, start, start + 0.0075, SPEECH_RATE)
    result, _ = repaired(damaged, [Mark(0.8, 2.1)], SPEECH_RATE)
    assert gain(SPEECH, damaged, result) > 5
    assert np.count_nonzero(result != damaged) < 0.06 * SPEECH_RATE


def test_the_seams_of_dropped_buffers_are_smoothed_and_not_paired():
    skipping = np.concatenate([chord(2)[start : start + 4410] for start in range(0, 80_000, 4700)])
    result, _ = repaired(skipping, [Mark(0.15, 1.55)])
    inside = between(0.15, 1.55)
    assert np.mean(result != skipping) < 0.08
    assert np.abs(np.diff(result[inside], 2)).max() < 0.3 * np.abs(np.diff(skipping[inside], 2)).max()


def test_marks_in_the_pauses_of_speech_do_not_raise_them():
    size = SPEECH_RATE // 45
    levels = SPEECH[: len(SPEECH) // size * size].reshape(-1, size).std(axis=1)
    pauses = np.flatnonzero(levels < 0.02 * levels.max())[2::4] * size
    assert len(pauses) > 4
    result, _ = repaired(
        SPEECH, [Mark(at / SPEECH_RATE, (at + size) / SPEECH_RATE) for at in pauses], SPEECH_RATE
    )
    assert all(rms(result[at : at + size]) <= 1.1 * rms(SPEECH[at : at + size]) for at in pauses)


@pytest.mark.parametrize(("afterwards", "least"), [(np.asarray, 10), (through_mp3, 3)])
def test_a_clipped_passage_gets_its_peaks_back(afterwards, least):
    clean, damaged = afterwards(MUSIC), afterwards(clipped(MUSIC, 2.0, 2.3))
    result, (note,) = repaired(damaged, [Mark(1.95, 2.36)])
    assert note.startswith("clipped passage")
    assert gain(clean, damaged, result, between(1.9, 2.4)) > least


def test_overloads_that_wrapped_round_are_restored_exactly():
    loud = (
        MUSIC * 1.3 / np.abs(MUSIC[between(1, 2)]).max() * (np.abs(np.arange(len(MUSIC)) / RATE - 1.5) < 0.6)
    )
    result, _ = repaired((loud + 1) % 2 - 1, [Mark(0.95, 2.05)])
    assert np.abs(result - loud)[between(1, 2)].max() < 1e-9


@pytest.mark.parametrize("direction", [1, -1])
def test_a_corrupt_sample_at_an_end_goes_and_the_silence_beside_it_stays(direction):
    clean = np.r_[np.zeros(RATE // 20), MUSIC[RATE : 2 * RATE] * np.minimum(np.arange(RATE) / 2000, 1)]
    damaged = np.r_[0.8, clean[1:]][::direction]
    start = 0 if direction > 0 else len(clean) / RATE - 0.03
    result, _ = repaired(damaged, [Mark(start, start + 0.03)])
    assert np.abs(result[::direction] - clean).max() < 0.01


def test_the_pause_after_a_hum_stops_is_not_filled():
    hum = sum(sine(50 * rank, amplitude=0.05 / rank) for rank in (1, 2, 3)) * np.linspace(50, 0, RATE).clip(
        0, 1
    )
    sound = np.r_[hum, np.zeros(RATE // 3), MUSIC[:RATE]] + 1e-4 * np.random.default_rng(0).standard_normal(
        2 * RATE + RATE // 3
    )
    assert "dropout" not in [mark.kind for mark in spectroedit.detect(sound, RATE)]


def test_a_cracked_discs_thump_goes_with_its_click():
    times, damaged = np.arange(RATE // 12) / RATE, with_click(MUSIC, 2.0)
    damaged[2 * RATE :][: len(times)] += 0.5 * np.exp(-times / 0.02) * np.sin(2 * np.pi * 45 * times)
    result, (note,) = repaired(damaged, [Mark(1.96, 2.1)])
    assert "click" in note
    assert "thump" in note
    assert gain(MUSIC, damaged, result) > 8


def test_a_scan_finds_a_plosive_and_its_repair_keeps_the_voice():
    times, damaged = np.arange(SPEECH_RATE // 10) / SPEECH_RATE, SPEECH.copy()
    gust = np.sin(2 * np.pi * 35 * times) * times**0.5 * np.exp(-times / 0.015)
    damaged[round(1.3 * SPEECH_RATE) :][: len(times)] += 0.6 * gust / np.abs(gust).max()
    marks = spectroedit.detect(damaged, SPEECH_RATE)
    assert [mark.kind for mark in marks] == ["thump"]
    assert gain(SPEECH, damaged, spectroedit.repair(damaged, SPEECH_RATE, marks)) > 8


@pytest.mark.parametrize("fault", [with_click, lambda sound, at: with_dropout(sound, at, at + 0.004)])
def test_the_sound_between_two_faults_at_the_ends_of_a_mark_is_kept(fault):
    damaged = fault(fault(chord(), 0.4), 0.55)
    result, _ = repaired(damaged, [Mark(0.395, 0.559)])
    assert gain(chord(), damaged, result) > 15
    assert np.array_equal(result[between(0.42, 0.54)], damaged[between(0.42, 0.54)])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_peak_that_is_held_through_a_dropout_is_not_clipping(sign):
    damaged, start = MUSIC.copy(), 2 * RATE + np.argmax(sign * MUSIC[between(2, 2.05)])
    damaged[start : start + 882] = MUSIC[start]
    result, (note,) = repaired(damaged, [Mark(start / RATE - 0.01, start / RATE + 0.03)])
    assert note.startswith("dropout")
    assert gain(MUSIC, damaged, result) > 10
