import numpy as np
import pytest

from spectroedit.model.marks import Mark, shaped
from tests.processors.support import (
    BEEPED,
    CLEAN,
    HISSED,
    RATE,
    between,
    chord,
    repaired,
    rms,
    sine,
    snr_between,
    with_click,
    with_sound,
)


@pytest.mark.parametrize(
    ("low", "rise", "bend"), [(1000, 1800, 1), (1000, 1800, 1.5), (2000, 500, 1.5), (2000, 1000, 3)]
)
def test_a_sweep_under_a_stroke_of_many_boxes_is_subtracted(low, rise, bend):
    times = np.arange(round(0.3 * RATE)) / RATE
    hertz = low + rise * (times / 0.3) ** bend
    damaged = with_sound(CLEAN, 0.3 * np.sin(2 * np.pi * np.cumsum(hertz) / RATE), 0.3)
    stroke = shaped(np.c_[0.29 + times, 0.31 + times, hertz - 150, hertz + 150][::9])
    result, (note,) = repaired(damaged, [stroke])
    assert note.startswith("tone")
    assert snr_between(CLEAN, result, 0.3, 0.6) > 24


def test_a_whistle_with_vibrato_is_removed():
    times = np.arange(round(0.3 * RATE)) / RATE
    damaged = with_sound(
        CLEAN, 0.3 * np.sin(2 * np.pi * 3000 * times + 8 * np.sin(2 * np.pi * 6 * times)), 0.3
    )
    result, _ = repaired(damaged, [Mark(0.28, 0.62, 2750, 3250)])
    assert snr_between(CLEAN, result, 0.3, 0.6) > 24


def test_a_broadband_intruder_is_taken_out_and_the_music_under_it_stays():
    result, notes = repaired(HISSED, [Mark(0.38, 0.62)])
    assert notes[0].startswith("noise")
    assert snr_between(CLEAN, result, 0.4, 0.6) > snr_between(CLEAN, HISSED, 0.4, 0.6) + 12


def test_a_beep_without_fades_under_a_full_band_mark_is_not_taken_for_two_clicks():
    damaged = CLEAN.copy()
    damaged[between(0.4, 0.6)] += sine(2500, 0.2, amplitude=0.1)
    result, (note,) = repaired(damaged, [Mark(0.38, 0.62)])
    assert note.startswith("tone")
    assert snr_between(CLEAN, result, 0.38, 0.62) > 22


def test_a_click_inside_a_steady_note_leaves_the_note():
    noted = with_sound(CLEAN, sine(2500, 0.2, amplitude=0.1), 0.4)
    result, (note,) = repaired(with_click(noted, 0.5), [Mark(0.44, 0.56)])
    assert note.startswith("click")
    assert snr_between(noted, result, 0.38, 0.62) > 40


def test_the_thump_after_a_pop_goes_with_it():
    damaged, times = CLEAN.copy(), np.arange(2000) / RATE
    damaged[RATE // 2 :][:2000] += np.exp(-times / 0.008) * np.cos(2 * np.pi * 60 * times)
    result, _ = repaired(damaged, [Mark(0.49, 0.55)])
    assert snr_between(CLEAN, result, 0.49, 0.55) > snr_between(CLEAN, damaged, 0.49, 0.55) + 10


def test_both_tones_of_a_telephone_key_are_removed():
    damaged = with_sound(CLEAN, sine(770, 0.3, amplitude=0.1) + sine(1336, 0.3, amplitude=0.1), 0.3)
    result, (note,) = repaired(damaged, [Mark(0.28, 0.62, 650, 1450)])
    assert note.startswith("tone")
    assert snr_between(CLEAN, result, 0.3, 0.6) > 20


def test_a_click_and_a_beep_in_one_mark_are_both_repaired():
    result, (note,) = repaired(with_click(BEEPED, 0.5), [Mark(0.38, 0.62, 2350, 2650), Mark(0.49, 0.51)])
    assert note.startswith("click")
    assert "tone" in note
    assert snr_between(CLEAN, result, 0.4, 0.6) > 28


def test_a_beep_longer_than_a_block_is_removed_without_a_join():
    clean = chord(5.5, 8000)
    damaged = with_sound(clean, sine(2500, 4.5, 8000, 0.3), 0.5, 8000)
    result, _ = repaired(damaged, [Mark(0.48, 5.02, 2350, 2650)], 8000)
    assert np.abs(result - clean)[between(0.55, 4.95, 8000)].max() < 0.01


def test_a_hum_under_the_whole_recording_is_judged_by_the_bands_beside_it():
    result, _ = repaired(CLEAN + sine(4000, amplitude=0.2), [Mark(0, 1, 3850, 4150)])
    assert snr_between(CLEAN, result, 0.05, 0.95) > 30


@pytest.mark.parametrize("method", ["auto", "janssen-tf", "attenuate", "patch"])
@pytest.mark.parametrize(
    ("mono", "band"), [(BEEPED, (2350, 2650)), (HISSED, (500, 6000))], ids=["tone", "noise"]
)
def test_a_panned_source_stays_where_it_was_under_a_region(method, mono, band):
    result, _ = repaired(np.c_[mono, -0.5 * mono], [Mark(0.38, 0.62, *band)], method=method)
    assert rms(result[:, 0] - mono) > 0.01
    assert rms(result[:, 1] + 0.5 * result[:, 0]) < 1e-4
