import math

import numpy as np
import pytest

from spectroedit.document.shapes import erase, fitted, snapped, touches
from spectroedit.document.wand import wand
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark, shaped
from tests.signals import RATE, chord, span


def test_erasing_on_one_channel_spares_the_others():
    left = erase(Mark(0, 3), Mark(1, 2, channels=(1,)), 2)
    assert left == [Mark(0, 3, channels=(0,)), Mark(0, 1, channels=(1,)), Mark(2, 3, channels=(1,))]


def test_snapping_twice_changes_nothing_more():
    for start, length in np.random.default_rng(0).random((100, 2)):
        once = snapped(Mark(start, start + length), 512 / 44_100)
        assert once.start <= start + 1e-9 <= start + length <= once.end + 1e-9
        assert snapped(once, 512 / 44_100) == once == snapped(once, 512 / 44_100, nearest=True)


def test_a_shape_is_stretched_to_new_bounds_and_an_open_top_stays_open():
    shape = shaped(np.array([[1, 2, 0, 4000], [2, 3, 4000, math.inf]]))
    assert fitted(shape, Mark(5, 9, 4000), 8000).boxes.tolist() == [
        [5, 7, 4000, 6000],
        [7, 9, 6000, math.inf],
    ]


@pytest.mark.parametrize("harmonics", [False, True])
def test_the_wand_takes_the_harmonics_only_when_asked(harmonics):
    audio, times = chord(channels=1), np.arange(RATE // 2) / RATE
    buzz = sum(np.sin(2 * np.pi * 1300 * multiple * times) / multiple for multiple in (1, 2, 3))
    audio[span(1, 1.5), 0] += 0.1 * np.hanning(len(times)) * buzz
    near = Mark(1.24, 1.26, 1280, 1320)
    mark = wand(ArrayAudio(audio, RATE), near, window=1024, tolerance_db=25, harmonics=harmonics)
    taken = [
        hertz
        for hertz in (880, 1300, 1950, 2600, 3900, 5200)
        if touches(mark, Mark(1.25, 1.25, hertz, hertz))
    ]
    assert taken == ([1300, 2600, 3900] if harmonics else [1300])


def test_the_wand_refuses_silence():
    with pytest.raises(InputError, match="silence"):
        wand(
            ArrayAudio(np.zeros(RATE), RATE),
            Mark(0.5, 0.5, 900, 900),
            window=512,
            tolerance_db=20,
            harmonics=False,
        )
