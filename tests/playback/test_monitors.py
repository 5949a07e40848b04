import itertools

import numpy as np

from spectroedit.model.audio import ArrayAudio, Patch, PatchedAudio
from spectroedit.model.marks import Mark
from spectroedit.playback.monitors import RemovedAudio, SoloAudio

RATE = 16_000
TIMES = np.arange(2 * RATE) / RATE
LOW, HIGH = (0.4 * np.sin(2 * np.pi * hertz * TIMES) for hertz in (300, 3_000))
BOTH = ArrayAudio(np.column_stack([LOW + HIGH] * 2), RATE)


def test_what_was_removed_is_silent_away_from_the_repairs():
    removed = RemovedAudio(BOTH, PatchedAudio(BOTH, [Patch(1, 100, LOW[100:200])])).read(0, 300)
    np.testing.assert_allclose(removed[100:200, 1], HIGH[100:200], atol=1e-12)
    removed[100:200, 1] = 0
    assert not removed.any()


def test_solo_keeps_only_the_marked_band_time_and_channel():
    heard = SoloAudio(BOTH, [Mark(0.5, 1.5, 2_500, 3_500, channels=(1,))]).read(0, 2 * RATE)
    inside = (TIMES > 0.55) & (TIMES < 1.45)
    np.testing.assert_allclose(heard[inside, 1], HIGH[inside], atol=1e-4)
    assert not heard[(TIMES < 0.45) | (TIMES > 1.55)].any()
    assert not heard[:, 0].any()


def test_solo_is_the_same_however_it_is_cut_into_reads():
    solo = SoloAudio(BOTH, [Mark(0, 0.3, 0, 1_000), Mark(0.7, 0.7), Mark(1.8, 2)])
    edges = [-5_000, -777, 1, 4_801, 11_111, 11_300, 31_999, 32_500, 40_000]
    pieces = np.concatenate([solo.read(*pair) for pair in itertools.pairwise(edges)])
    np.testing.assert_allclose(pieces, solo.read(edges[0], edges[-1]), atol=1e-12)
    assert pieces[5_000 + 11_200].any() or pieces[5_000 + 11_201].any()
    assert not pieces[:5_000].any()
    assert not pieces[5_000 + 2 * RATE :].any()
