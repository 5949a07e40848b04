import numpy as np
import pytest

from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.faults import FAULTS
from spectroedit.model.marks import Mark
from spectroedit.model.task import SPILL_SECONDS
from tests.processors.support import (
    RATE,
    between,
    chord,
    repaired,
    rms,
    sine,
    snr_between,
    with_click,
    with_dropout,
    with_sound,
)

QUICK_METHODS = ["auto", "janssen-tf", "attenuate", "patch", "gapwise"]
CLEAN = chord()


@pytest.mark.parametrize("method", QUICK_METHODS)
@pytest.mark.parametrize(
    "signal", [np.zeros(16_000), np.full(16_000, 0.25), sine(440, rate=16_000)], ids=["silence", "dc", "tone"]
)
def test_silence_dc_and_a_pure_tone_survive_any_mark(method, signal):
    marks = [Mark(0.2, 0.21), Mark(0.45, 0.5, 300, 900), Mark(0.8, 0.8)]
    result, _ = repaired(signal, marks, 16_000, method=method)
    assert np.abs(result - signal).max() <= 0.1 * np.abs(signal).max()


@pytest.mark.parametrize(
    "signal", [np.zeros(RATE), np.full(RATE, 0.25), sine(440)], ids=["silence", "dc", "tone"]
)
def test_a_click_in_silence_dc_or_a_pure_tone_vanishes(signal):
    result, _ = repaired(with_click(signal, 0.5), [Mark(0.49, 0.51)])
    assert np.abs(result - signal).max() < 1e-3


@pytest.mark.parametrize("first", [0, 3, 200])
@pytest.mark.parametrize("length", [1, 400, 2500])
@pytest.mark.parametrize("direction", [1, -1])
def test_gaps_at_and_near_the_first_and_last_sample_are_filled(first, length, direction):
    start = first if direction > 0 else RATE - first - length
    damaged = CLEAN.copy()
    damaged[start : start + length] = np.nan
    result, _ = repaired(damaged, [Mark(start / RATE, (start + length) / RATE, kind="gap")])
    assert np.array_equal(result != CLEAN, np.isnan(damaged))
    assert rms((result - CLEAN)[start : start + length]) < 0.35 * rms(CLEAN)


@pytest.mark.parametrize(("sample", "seconds"), [(0, 0.0), (-1, 1.0)])
def test_a_spike_on_the_first_or_last_sample_is_found(sample, seconds):
    damaged = CLEAN.copy()
    damaged[sample] += 0.6
    result, _ = repaired(damaged, [Mark(seconds, seconds)])
    assert np.abs(result - CLEAN).max() < 0.03


@pytest.mark.parametrize("method", ["auto", "janssen-tf", "gapwise"])
@pytest.mark.parametrize("length", [60, 300])
def test_a_file_shorter_than_one_window_is_repaired(method, length):
    clean = sine(3000)[:length]
    damaged = clean.copy()
    damaged[length // 2] += 0.4
    result, _ = repaired(damaged, [Mark((length // 2 - 2) / RATE, (length // 2 + 3) / RATE)], method=method)
    assert np.abs(result - clean).max() < 0.1


@pytest.mark.parametrize("method", [*QUICK_METHODS, "janssen-tf-admm"])
def test_a_mark_with_no_context_or_beyond_the_limit_is_refused_with_the_reason(method):
    with pytest.raises(RepairRefusedError, match=r"cannot be repaired: [a-z].*; mark less"):
        repaired(CLEAN, [Mark(0, 1, kind="gap")], method=method)
    with pytest.raises(RepairRefusedError, match=r"longer than the \d+ s"):
        repaired(np.zeros(70_000), [Mark(1, 65, kind="gap")], 1000, method=method)


def test_a_dropout_beyond_the_limit_is_refused():
    with pytest.raises(RepairRefusedError, match="longer than the 5 s"):
        repaired(with_dropout(chord(12, 8000), 2, 9, 8000), [Mark(1.9, 9.1)], 8000)


def test_marks_inside_each_others_context_do_not_copy_each_others_damage():
    damaged = with_click(with_dropout(with_dropout(CLEAN, 0.5, 0.51), 0.516, 0.53), 0.538)
    result, _ = repaired(damaged, [Mark(0.498, 0.512), Mark(0.514, 0.532), Mark(0.534, 0.545)])
    assert snr_between(CLEAN, result, 0.49, 0.55) > 18


@pytest.mark.parametrize("method", ["auto", "gapwise", "patch"])
def test_what_lies_under_an_unrepaired_neighbour_is_no_evidence(method):
    damaged, neighbour, results = with_dropout(CLEAN, 0.5, 0.51), Mark(0.52, 0.54, kind="gap"), []
    for level in (0, 0.9):
        damaged[between(0.521, 0.539)] = level
        results.append(
            repaired(damaged, [Mark(0.5, 0.51, kind="gap")], waiting=[neighbour], method=method)[0]
        )
    assert np.array_equal(results[0][between(0.49, 0.52)], results[1][between(0.49, 0.52)])
    assert snr_between(CLEAN, results[0], 0.5, 0.51) > 10


@pytest.mark.parametrize("method", ["auto", "janssen-tf", "attenuate", "patch"])
def test_the_seams_of_a_region_on_a_sine_add_no_broadband_energy(method):
    damaged = with_sound(sine(440), sine(700, 0.1, amplitude=0.3), 0.45)
    result, _ = repaired(damaged, [Mark(0.43, 0.57, 300, 900)], method=method)
    spectrum = np.abs(np.fft.rfft(result * np.hanning(RATE))) ** 2
    assert spectrum[3000:].sum() < 1e-8 * spectrum.sum()


def test_a_dip_before_an_onset_is_not_raised_to_the_onsets_level():
    clean = np.random.default_rng(0).standard_normal(RATE) * np.where(
        np.arange(RATE) < 0.62 * RATE, 0.01, 0.2
    )
    damaged = clean.copy()
    damaged[between(0.3, 0.6)] *= 0.2
    result, _ = repaired(damaged, [Mark(0.3, 0.6)], treat_as="dip")
    assert rms(result[between(0.32, 0.58)]) == pytest.approx(0.01, rel=0.3)


@pytest.mark.parametrize("seconds", [0.1, 0.4])
def test_raising_a_dip_with_a_spike_in_it_makes_no_burst(seconds):
    damaged = CLEAN.copy()
    damaged[between(0.3, 0.3 + seconds)] *= 0.01
    damaged[round(0.35 * RATE)] = 0.2
    result, _ = repaired(damaged, [Mark(0.3, 0.3 + seconds)], treat_as="dip")
    assert rms(result[between(0.3, 0.3 + seconds)]) > 0.05 * rms(CLEAN)
    assert np.abs(result).max() <= 1.2 * np.abs(damaged).max()


def test_the_seams_of_a_filled_gap_on_a_sine_add_no_broadband_energy():
    result, _ = repaired(with_dropout(sine(440), 0.5, 0.56), [Mark(0.49, 0.57)])
    spectrum = np.abs(np.fft.rfft(result * np.hanning(RATE))) ** 2
    assert spectrum[3000:].sum() < 1e-8 * spectrum.sum()


@pytest.mark.parametrize("method", QUICK_METHODS)
def test_only_the_marked_channel_changes_and_only_near_the_mark(method):
    damaged = np.c_[chord(seed=1), with_click(CLEAN, 0.5), chord(seed=2)]
    result, _ = repaired(damaged, [Mark(0.49, 0.51, channels=(1,))], method=method)
    frames, channels = np.nonzero(result != damaged)
    assert set(channels) == {1}
    assert 0.49 - SPILL_SECONDS <= frames.min() / RATE < frames.max() / RATE <= 0.51 + SPILL_SECONDS


@pytest.mark.parametrize("seconds", [0.002, 0.06, 0.5])
def test_a_panned_source_stays_where_it_was(seconds):
    mono = with_dropout(chord(2, 16_000, noise=0.03), 0.7, 0.7 + seconds, 16_000)
    result, _ = repaired(np.c_[mono, -0.5 * mono], [Mark(0.69, 0.71 + seconds)], 16_000)
    gap = between(0.7, 0.7 + seconds, 16_000)
    assert rms(result[gap, 1] + 0.5 * result[gap, 0]) < 0.01 * rms(result[gap, 0])


def test_a_click_is_mended_only_on_the_channel_that_has_it():
    damaged = np.c_[with_click(CLEAN, 0.5), chord(seed=1)]
    changed = repaired(damaged, [Mark(0.49, 0.51)])[0] != damaged
    assert 0 < changed[:, 0].sum() < 0.005 * RATE
    assert not changed[:, 1].any()


def test_an_intact_channel_is_evidence_for_a_dropout_in_the_other():
    hiss = 0.1 * np.random.default_rng(0).standard_normal(RATE)
    clean = np.c_[hiss, 0.7 * np.roll(hiss, 3)]
    damaged = np.c_[with_dropout(hiss, 0.4, 0.5), clean[:, 1]]
    result, _ = repaired(damaged, [Mark(0.39, 0.51)])
    assert np.array_equal(result[:, 1], clean[:, 1])
    assert snr_between(hiss, result[:, 0], 0.4, 0.5) > 20


@pytest.mark.parametrize("method", ["auto", "janssen-tf", "patch"])
def test_a_gap_of_four_seconds_neither_fades_nor_bursts(method):
    clean = chord(14, 8000, noise=0.03)
    result, _ = repaired(with_dropout(clean, 6, 10, 8000), [Mark(5.99, 10.01)], 8000, method=method)
    levels = np.sqrt(np.mean(result[between(6, 10, 8000)].reshape(20, -1) ** 2, axis=1)) / rms(clean)
    assert 0.5 < levels.min() <= levels.max() < 1.5


def test_a_glitch_of_85_ms_that_recurs_at_96_khz_is_repaired_in_one_pass():
    clean, starts = chord(3, 96_000), (0.5, 1.4, 2.3)
    damaged = clean.copy()
    for start in starts:
        damaged[between(start, start + 0.085, 96_000)] = clean[between(0.01, 0.095, 96_000)]
    result, _ = repaired(damaged, [Mark(start - 0.005, start + 0.09) for start in starts], 96_000, cores=2)
    for start in starts:
        assert snr_between(clean, result, start, start + 0.085, 96_000) > 12


@pytest.mark.parametrize("seed", range(40))
def test_any_mark_on_any_sound_gives_a_sound_result_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    rate, channels = int(rng.choice([1000, 8000, 22_050])), int(rng.integers(1, 4))
    frames = int(rng.choice([20, 500, 6000, 20_000]))
    kinds = [
        rng.normal(0, 0.1, frames),
        chord(frames / rate, rate),
        np.sign(sine(90, frames / rate, rate)),
        np.zeros(frames),
    ]
    signal = np.stack(
        [kinds[kind] for kind in rng.integers(4, size=channels)], axis=1
    ) * 10.0 ** rng.integers(-5, 1)
    marks = []
    for _ in range(rng.integers(1, 4)):
        start, low = rng.choice([0, rng.uniform(), 1]) * frames / rate, rng.uniform(0, rate / 2)
        band = [(0, np.inf), (low, low), (low / 2, low)][rng.integers(3)]
        marks.append(Mark(start, start + rng.choice([0, 0.002, 0.03, 0.3]), *band))
    settings = {
        "method": rng.choice(QUICK_METHODS),
        "treat_as": rng.choice([None] * 6 + [kind for kind in FAULTS if kind != "crackle"]),
    }
    try:
        result, notes = repaired(
            signal, marks, rate, context_ms=rng.choice([None, None, 1, 3000]), **settings
        )
    except RepairRefusedError:
        return
    assert all(notes)
    assert np.abs(result).max() <= 2 * np.abs(signal).max()
    times = np.nonzero(result != signal)[0][:, None] / rate
    starts, ends = np.array([(mark.start, mark.end) for mark in marks]).T
    assert np.all(
        ((times >= starts - SPILL_SECONDS - 1 / rate) & (times <= ends + SPILL_SECONDS)).any(axis=1)
    )


@pytest.mark.parametrize("gap", [(0, 0.6), (1.4, 2)])
def test_the_noise_in_a_long_gap_is_no_burst_beside_a_pure_tone(gap):
    result = repaired(with_dropout(sine(440, 2), *gap), [Mark(*gap)], method="janssen-tf")[0]
    assert rms(result[between(*gap)]) > 0.15
    assert np.abs(result).max() <= 1.25 * 0.5


def test_a_point_label_in_a_long_dropout_changes_nothing_far_away():
    damaged = with_dropout(CLEAN, 0.3, 0.7)
    changed = np.flatnonzero(repaired(damaged, [Mark(0.33, 0.33)])[0] != damaged) / RATE
    assert np.abs(changed - 0.33).max() <= SPILL_SECONDS
