import numpy as np
import pytest

from tests.reader.sounds import chord, covers, scanned, span


@pytest.mark.parametrize("seconds", [0.006, 0.012, 0.04])
def test_both_ends_of_a_glitch_share_one_mark(seconds):
    sound = chord()
    sound[span(1.5, seconds)] = sound[span(1.137, seconds)]
    (glitch,) = scanned(sound)
    assert glitch.kind == "splice"
    assert covers(glitch, 1.5, 1.5 + seconds, slack=0.004)


def test_a_cut_is_a_splice():
    (cut,) = scanned(np.delete(chord(), span(1.5, 0.137)))
    assert cut.kind == "splice"
    assert covers(cut, 1.5, 1.5, slack=0.004)
