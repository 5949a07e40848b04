import numpy as np
import pytest

from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark
from tests.processors.support import (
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

RATE = 16_000
BAR = 0.1 * np.random.default_rng(0).standard_normal(RATE) * (1.2 + sine(3, rate=RATE, amplitude=1))
LOOP = np.r_[BAR, chord(1, RATE), 0.5 * BAR]  # the bar comes back at 2 s, quieter


@pytest.mark.parametrize("method", ["patch", "auto"])
def test_a_repeated_passage_is_found_aligned_and_matched_in_level(method):
    result, (note,) = repaired(with_dropout(LOOP, 2.4, 2.6, RATE), [Mark(2.4, 2.6)], RATE, method=method)
    assert note.endswith("patched from 0.400 s")
    assert snr_between(LOOP, result, 2.4, 2.6, RATE) > 25


@pytest.mark.parametrize(("seconds", "copied"), [(0.6, False), (1.6, True)])
def test_auto_copies_a_passage_that_is_no_repeat_only_into_a_gap_of_seconds(seconds, copied):
    hiss = 0.1 * np.random.default_rng(0).standard_normal(7 * RATE)
    (note,) = repaired(with_dropout(hiss, 4, 4 + seconds, RATE), [Mark(4, 4 + seconds)], RATE)[1]
    assert ("patched" in note) == copied


def test_a_chosen_source_is_used_and_nudged_into_line():
    damaged = with_dropout(LOOP, 2.4, 2.6, RATE)
    assert repaired(damaged, [Mark(2.4, 2.6)], RATE, method="patch", patch_source=0.403)[1] == [
        "patched from 0.400 s"
    ]
    (note,) = repaired(damaged, [Mark(2.4, 2.6)], RATE, method="patch", patch_source=1.4)[1]
    assert float(note.split()[2]) == pytest.approx(1.4, abs=0.006)


@pytest.mark.parametrize(("source", "reason"), [(2.5, "overlaps"), (2.95, "past the end")])
def test_a_source_that_cannot_serve_is_refused(source, reason):
    with pytest.raises(RepairRefusedError, match=reason):
        repaired(LOOP, [Mark(2.4, 2.6)], RATE, method="patch", patch_source=source)


def test_damage_that_awaits_repair_is_never_the_source():
    (note,) = repaired(LOOP, [Mark(2.4, 2.6)], RATE, method="patch", waiting=[Mark(0.45, 0.5)])[1]
    assert not 0.25 < float(note.split()[2]) < 0.5


def test_a_passage_with_a_pause_in_it_does_not_fill_a_gap_in_steady_sound():
    hiss = 0.1 * np.random.default_rng(0).standard_normal(8 * RATE)
    hiss[RATE : 3 * RATE] = hiss[5 * RATE : 7 * RATE]  # the edges of the gap match best around the pause
    hiss[between(1.92, 2.08, RATE)] = 0
    result, _ = repaired(with_dropout(hiss, 5.5, 6.5, RATE), [Mark(5.5, 6.5)], RATE, method="patch")
    assert result[between(5.5, 6.5, RATE)].reshape(20, -1).std(axis=1).min() > 0.05


def test_matching_a_quiet_edge_does_not_make_a_burst_of_the_copy():
    hiss = 0.1 * np.random.default_rng(0).standard_normal(3 * RATE)
    hiss[between(0.2, 0.5, RATE)] *= 0.2
    hiss[between(0.8, 1.1, RATE)] *= 0.2
    result, _ = repaired(hiss, [Mark(2, 2.3)], RATE, method="patch", patch_source=0.5)
    assert np.abs(result).max() < 1.15 * np.abs(hiss).max()


def test_a_patch_within_a_band_leaves_the_other_bands():
    damaged = with_sound(LOOP, sine(3000, 0.2, RATE), 2.4, RATE)
    result, _ = repaired(damaged, [Mark(2.38, 2.62, 2700, 3300)], RATE, method="patch")
    assert snr_between(LOOP, result, 2.4, 2.6, RATE) > 20
    change = np.abs(np.fft.rfft(result - damaged)) ** 2
    assert change[: 2400 * 3].sum() < 1e-5 * change.sum()


@pytest.mark.parametrize("method", ["attenuate", "patch"])
def test_a_tall_stroke_takes_all_of_a_click_but_only_its_band_of_other_sound(method):
    clean, stroke = chord(1, RATE), Mark(0.49, 0.51, 200, 5000)

    def above_stroke(signal):
        return np.sum(np.abs(np.fft.rfft(signal - clean)[6000:]) ** 2)

    clicked = with_click(clean, 0.5, RATE)
    assert above_stroke(repaired(clicked, [stroke], RATE, method=method)[0]) < 0.01 * above_stroke(clicked)
    whistling = clean + sine(7000, rate=RATE, amplitude=0.1) * np.exp(-(np.linspace(-40, 40, RATE) ** 2))
    result, _ = repaired(whistling, [stroke], RATE, method=method)
    assert above_stroke(result) == pytest.approx(above_stroke(whistling), rel=0.01)


def test_attenuation_follows_its_strength():
    hiss = 0.01 * np.random.default_rng(0).standard_normal(RATE)
    damaged, marks = (
        with_sound(hiss, 0.3 * np.random.default_rng(1).standard_normal(RATE // 5), 0.4, RATE),
        [Mark(0.38, 0.62)],
    )
    results = [
        repaired(damaged, marks, RATE, method="attenuate", strength=strength)[0]
        for strength in (0, 0.5, 1, 2)
    ]
    levels = [rms(result[between(0.42, 0.58, RATE)]) for result in results]
    assert np.array_equal(results[0], damaged)
    assert levels[1] == pytest.approx(np.sqrt(0.3 * 0.01), rel=0.25)
    assert levels[2] == pytest.approx(0.01, rel=0.25)
    assert levels[3] < 0.002
