import io

import numpy as np
import pytest
import soundfile
from scipy import ndimage, signal

from spectroedit.dsp.clip_levels import Levels, find_exact_levels, find_levels
from spectroedit.dsp.declipping import declip
from spectroedit.dsp.wraparound import unwrap

RATE = 44_100
ALL = slice(None)
TIMES = np.arange(RATE // 4) / RATE


def chord(rate=RATE, seconds=0.4):
    """Return three notes with their harmonics and a little noise, with a peak of 1."""
    rng, times = np.random.default_rng(0), np.arange(round(seconds * rate)) / rate
    sound = 0.002 * rng.standard_normal(len(times))
    for pitch in (131, 197, 331):
        for harmonic in range(1, 8):
            sound += np.sin(2 * np.pi * (pitch * harmonic * times + rng.random())) / harmonic**1.5
    return sound / np.abs(sound).max()


def rounded(sound):
    return np.round(sound * 32768) / 32768


def vorbis(sound):
    file = io.BytesIO()
    soundfile.write(file, sound, RATE, format="OGG")
    file.seek(0)
    return soundfile.read(file)[0]


def dithered(sound):
    return sound + 0.002 * np.random.default_rng(1).standard_normal(len(sound))


def high_passed(sound):
    return signal.lfilter(*signal.butter(1, 20, "high", fs=RATE), sound)


def wrapped(sound):
    return (sound + 1) % 2 - 1


def limited(sound, ceiling):
    """A look-ahead limiter, which brings many peaks to the ceiling and cuts none."""
    gains = ndimage.minimum_filter1d(np.minimum(ceiling / np.abs(sound), 1), 49)
    return np.round(sound * ndimage.uniform_filter1d(gains, 49) * 32768) / 32768


def band_limited_square(pitch):
    return sum(np.sin(2 * np.pi * n * pitch * TIMES) / n for n in range(1, RATE // 2 // pitch, 2))


def gain(truth, damaged, restored):
    return 10 * np.log10(np.sum((damaged - truth) ** 2) / np.sum((restored - truth) ** 2))


def declipped(damaged, levels, rate=RATE, inside=ALL):
    restored = damaged.copy()
    cuts = np.zeros(len(damaged))
    cuts[inside] = levels.cuts(damaged)[inside]
    steps = list(declip(restored, cuts, levels.tolerance, rate))
    assert steps[-1][0] == 1
    assert all(objective > 0 for _, objective in steps)
    return restored


UNHARMED = {
    "silence": np.zeros(len(TIMES)),
    "offset": np.full(len(TIMES), 0.5),
    "sine": np.sin(2 * np.pi * 441 * TIMES),
    "high sine": np.sin(2 * np.pi * 15_013 * TIMES),
    "quiet low sine": rounded(0.01 * np.sin(2 * np.pi * 50 * TIMES)),
    "noisy sine": dithered(0.2 * np.sin(2 * np.pi * 220 * TIMES)),
    "square": signal.square(2 * np.pi * 220 * TIMES),
    "gated square": signal.square(2 * np.pi * 220 * TIMES) * (TIMES > 0.15),
    "noisy square": dithered(signal.square(2 * np.pi * 220 * TIMES)),
    "band-limited square": band_limited_square(441),
    "sawtooth": signal.sawtooth(2 * np.pi * 110 * TIMES),
    "noise": np.random.default_rng(2).uniform(-1, 1, len(TIMES)),
    "chord": rounded(0.9 * chord()),
    "limited chord": limited(2 * chord(), 0.98),
}


@pytest.mark.parametrize("find", [find_levels, find_exact_levels])
@pytest.mark.parametrize(("low", "high"), [(-0.5, 0.5), (-0.4, 0.6), (-np.inf, 0.5), (-0.5, np.inf)])
def test_each_polarity_has_its_own_exact_level(find, low, high):
    damaged = np.clip(chord(), low, high)
    levels = find(damaged, ALL, RATE)
    assert levels == Levels(low, high)
    assert levels.exact
    assert np.array_equal(levels.clipped(damaged), damaged != chord())


@pytest.mark.parametrize("chain", [rounded, dithered, vorbis])
def test_louder_peaks_at_the_ends_of_a_loose_stretch_are_not_clipped(chain):
    damaged = chord()
    damaged[4000:-3000] = np.clip(damaged[4000:-3000], -0.4, 0.4)
    damaged = chain(damaged)
    levels = find_levels(damaged, ALL, RATE)
    assert (levels.low, levels.high) == pytest.approx((-0.4, 0.4), abs=0.015)
    assert levels.exact == (chain is rounded)
    assert not levels.clipped(damaged)[np.abs(damaged) > 0.55].any()


@pytest.mark.parametrize("name", UNHARMED)
def test_sound_without_an_overload_is_left_alone(name):
    assert find_levels(UNHARMED[name], ALL, RATE) is None
    assert unwrap(UNHARMED[name], ALL) is None


@pytest.mark.parametrize(("rate", "least"), [(8000, 20), (RATE, 20), (192_000, 12)])
def test_peaks_are_restored_at_any_rate(rate, least):
    truth = chord(rate, 0.4 if rate <= RATE else 0.2)
    damaged = np.clip(truth, -0.5, 0.5)
    assert gain(truth, damaged, declipped(damaged, find_levels(damaged, ALL, rate), rate)) > least


def test_only_clipped_samples_inside_change_and_only_outwards():
    damaged, inside = np.clip(chord(), -0.4, 0.4), slice(5000, 9000)
    restored = declipped(damaged, Levels(-0.4, 0.4), inside=inside)
    changed = np.flatnonzero(restored != damaged)
    assert inside.start <= changed[0] < changed[-1] < inside.stop
    assert np.all(np.abs(damaged[changed]) == 0.4)
    assert np.all(restored[changed] / damaged[changed] > 1)


@pytest.mark.parametrize("chain", [dithered, vorbis, high_passed])
def test_bent_and_tilted_tops_are_restored(chain):
    truth, damaged = chain(chord()), chain(np.clip(chord(), -0.45, 0.45))
    assert gain(truth, damaged, declipped(damaged, find_levels(damaged, ALL, RATE))) > 10


def test_round_peaks_taken_for_clipped_hardly_move():
    sound = chord()
    assert np.abs(declipped(sound, Levels(-0.9, 0.9, 0.08)) - sound).max() < 0.02


def test_a_signal_without_clipped_samples_is_done_at_once():
    assert np.array_equal(declipped(chord(), Levels(-2, 2)), chord())


@pytest.mark.parametrize("peak", [1.05, 1.6, 3.5])
def test_wraparound_is_undone_exactly(peak):
    truth = rounded(peak * chord())
    assert np.array_equal(unwrap(wrapped(truth), ALL), truth)


def test_wraparound_is_undone_after_scaling_and_only_inside():
    truth, inside = 0.3 * 1.5 * chord(), slice(3000, 12_000)
    damaged = 0.3 * wrapped(1.5 * chord())
    expected = damaged.copy()
    expected[inside] = truth[inside]
    assert unwrap(damaged, inside) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("click", [[1], [-1], [1, -1], [1, -1, 1], [-1] * 20])
def test_clicks_are_not_wraparound(click):
    sound = 0.7 * chord()
    at = int(sound.argmax())
    sound[at : at + len(click)] = click
    assert unwrap(sound, ALL) is None


def test_a_bright_sound_is_declipped_as_well_as_a_dull_one():
    def gain_db(hertz):
        clean = sum(np.sin(2 * np.pi * each * TIMES) for each in hertz) * np.exp(-4 * TIMES) / len(hertz)
        clipped = clean.clip(-0.3, 0.3)
        restored = clipped.copy()
        list(declip(restored, np.sign(clean) * (clipped != clean), 0.0, RATE))
        return 20 * np.log10(np.std(clipped - clean) / np.std(restored - clean))

    assert gain_db((2113, 12_433, 15_791)) > min(gain_db((2113, 3433, 5791)), 30) - 3
