import numpy as np
import pytest

from spectroedit.methods.simulation import paper_gaps
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError
from spectroedit.model.marks import marked_cells
from spectroedit.model.settings import Settings
from tests import signals
from tests.methods.support import steps_of

SIMULATED = Settings(method="janssen-tf", simulate_loss=True)


def test_channels_advance_together_and_end_as_they_would_alone():
    stereo = signals.chord(3)
    audio = ArrayAudio(stereo, signals.RATE)
    gap = paper_gaps(audio, 5)[2:3]
    together = steps_of(audio, gap, SIMULATED)
    for channel, patch in enumerate(together[-1].edit.patches):
        alone = steps_of(ArrayAudio(stereo[:, channel], signals.RATE), gap, SIMULATED)
        assert len(alone) == len(together)
        assert np.array_equal(patch.samples, alone[-1].edit.patches[0].samples)
    assert channel == 1
    assert [step.fraction for step in together] == sorted(step.fraction for step in together)


@pytest.mark.parametrize("columns", [1, 6])
def test_the_experiment_loses_five_gaps_of_whole_columns(columns):
    audio = ArrayAudio(np.zeros(80_000), 16_000)
    lost = marked_cells(paper_gaps(audio, columns), 0, np.arange(157) * 512 / 16_000, np.arange(3) * 4000.0)
    assert lost.all(axis=0).sum() == lost.any(axis=0).sum() == 5 * columns


def test_a_clip_too_short_for_the_experiment_is_refused():
    with pytest.raises(InputError, match="needs"):
        paper_gaps(ArrayAudio(np.zeros(8_000), 16_000), 6)
