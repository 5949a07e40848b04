import tracemalloc
from importlib.resources import files

import numpy as np
import pytest
import soundfile
from scipy import signal

import spectroedit
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError
from spectroedit.model.findings import accepted
from spectroedit.model.marks import Mark
from spectroedit.reader import ticks
from spectroedit.reader.scan import scan
from tests.reader.sounds import (
    RATE,
    add_beep,
    add_click,
    add_dip,
    chord,
    found,
    kinds,
    noise,
    scanned,
    span,
    voice,
)

FAULTS = ["click", "dropout", "dip", "tone"]


def damaged(rate=RATE):
    sound = add_beep(add_dip(add_click(chord(3, rate), 0.5, rate), 1.5, rate), 2, rate, pitch=3600)
    sound[span(1, 0.03, rate)] = 0
    return sound


@pytest.mark.parametrize("rate", [8000, 11_025, 22_050, 48_000, 96_000, 192_000])
def test_each_fault_is_found_at_any_rate(rate):
    proposals = scanned(damaged(rate), rate)
    assert kinds(proposals) == FAULTS
    assert [each.mark.label for each in proposals] == ["click", "dropout", "dip", "tone"]
    assert [each.mark.start for each in proposals] == pytest.approx([0.5, 1, 1.5, 2], abs=0.02)


@pytest.mark.parametrize("gain", [0.02, 1e4])
def test_the_level_of_the_recording_does_not_matter(gain):
    assert kinds(scanned(gain * damaged())) == FAULTS


def test_a_fault_on_some_channels_marks_only_those():
    sound = np.column_stack([chord(seed=seed) for seed in range(3)])
    for at, channels in ((0.5, [1]), (1.0, [0, 2]), (1.5, [0, 1, 2])):
        for channel in channels:
            add_click(sound[:, channel], at)
    sound[span(2, 0.02), 2] = 0
    assert [each.mark.channels for each in scanned(sound)] == [(1,), (0, 2), None, (2,)]


@pytest.mark.parametrize("seconds", [0.505, 1.01, 2.3])
def test_the_proposals_do_not_depend_on_where_blocks_fall(monkeypatch, seconds):
    rate = 16_000
    sound = np.r_[damaged(rate), add_click(voice(3, rate=rate), 1.13, rate), damaged(rate)]
    whole = scanned(sound, rate)
    monkeypatch.setattr(ticks, "BLOCK_SECONDS", seconds)
    cut = scanned(sound, rate)
    assert len(whole) >= 9
    assert kinds(cut) == kinds(whole)
    assert [each.mark.start for each in cut] == pytest.approx([each.mark.start for each in whole], abs=0.01)


def test_a_selection_gets_the_proposals_that_reach_into_it():
    audio = ArrayAudio(damaged(), RATE)
    assert found(scan(audio, 1.01, 1.9)) == found(scan(audio))[1:3]
    assert found(scan(audio, 50, 60)) == []


@pytest.mark.parametrize(("start", "end"), [(-1, 2), (2, 1), (float("nan"), None), (0, float("nan"))])
def test_an_impossible_selection_is_refused(start, end):
    with pytest.raises(InputError, match="Cannot scan"):
        scan(ArrayAudio(chord(), RATE), start, end)


class Endless:
    """Noise that is made as it is read."""

    rate, channels = 8000, 1

    def __init__(self, seconds):
        self.frames, self.furthest = seconds * self.rate, 0

    def read(self, start, stop):
        self.furthest = max(self.furthest, stop)
        return 0.1 * noise((stop - start) / self.rate, self.rate)[:, None]


def test_progress_rises_to_one_in_small_steps():
    fractions = [step.fraction for step in scan(Endless(40))]
    assert fractions[-1] == 1
    assert 0 <= np.diff(fractions).min() <= np.diff(fractions).max() < 0.21


def test_a_scan_that_is_not_iterated_further_reads_no_further():
    day = Endless(86_400)
    next(scan(day))
    assert day.furthest < 30 * day.rate


def test_memory_does_not_grow_with_length():
    def peak(seconds):
        tracemalloc.start()
        try:
            found(scan(Endless(seconds)))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(80) < 1.2 * peak(24)


PHASES = 2 * np.pi * np.arange(3 * RATE) / RATE
UNDAMAGED = {
    "empty": np.zeros(0),
    "one sample": np.ones(1),
    "shorter than a frame": chord(0.005),
    "silence": np.zeros(RATE),
    "DC": np.full(RATE, 0.5),
    "sine": np.sin(1000 * PHASES),
    "square wave": 0.5 * signal.square(110 * PHASES),
    "sawtooth": 0.5 * signal.sawtooth(55 * PHASES),
    "sweep": 0.5 * signal.chirp(PHASES, 20, PHASES[-1], 3000),
    "noise": 0.1 * noise(3),
    "beyond single precision": 1e200 * np.sin(100 * PHASES),
    "cut off at both ends": chord(),
}


@pytest.mark.parametrize("name", UNDAMAGED)
def test_a_plain_signal_has_no_damage(name):
    steps = list(scan(ArrayAudio(UNDAMAGED[name], RATE)))
    assert found(steps) == []
    assert steps[-1].fraction == 1


def test_a_higher_sensitivity_only_adds_proposals():
    sound = chord(6)
    for index, size in enumerate(np.geomspace(0.0005, 0.01, 11)):
        add_click(sound, 0.5 + 0.5 * index, size=size)
    everything = scanned(sound, sensitivity=1)
    passing = [set(accepted(everything, sensitivity)) for sensitivity in (0, 0.5, 1)]
    assert passing[0] <= passing[1] < passing[2]
    with pytest.raises(InputError, match="from 0 to 1"):
        accepted(everything, 1.5)


@pytest.mark.parametrize("demo", ["demo-music", "demo-speech"])
def test_a_demo_has_its_three_faults_and_its_clean_version_none(demo):
    folder = files("spectroedit.resources")
    lines = (folder / f"{demo}.txt").read_text().splitlines()
    starts = [float(line.split()[0]) for line in lines if not line.startswith("\\") and "cough" not in line]
    proposals = scanned(*soundfile.read(folder / f"{demo}.flac"))
    assert kinds(proposals) == ["click", "dropout", "tone"]
    assert [each.mark.start for each in proposals] == pytest.approx(starts, abs=0.02)
    assert scanned(*soundfile.read(folder / f"{demo}-clean.flac")) == []


@pytest.mark.parametrize("through_labels", [False, True])
def test_repairing_the_proposals_restores_the_recording(through_labels):
    clean, sound = chord(), damaged()
    marks = [each.mark for each in scanned(sound)]
    if through_labels:
        marks = [Mark(mark.start, mark.end, mark.low, mark.high, label=mark.label) for mark in marks]
    repaired = spectroedit.repair(sound, RATE, marks)
    # A dip is raised to the level beside it, which only estimates that of a beating chord.
    for at, left in ((0.5, 0.01), (1, 0.01), (1.5, 0.3), (2, 0.01)):
        near = span(at - 0.05, 0.45)
        assert np.sum((repaired - clean)[near] ** 2) < left * np.sum((sound - clean)[near] ** 2)
