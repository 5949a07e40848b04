import numpy as np
import pytest
import soundfile
from scipy import signal as filters

from benchmarks.paper_task import clips, restored
from spectroedit.dsp.metrics import snr
from spectroedit.model.marks import Mark
from tests.processors.support import between, repaired, rms


@pytest.mark.usefixtures("shared_data")
@pytest.mark.parametrize(("gap", "least"), [(2, 120), (3, 70), (4, 19.7), (6, 13.2)])
def test_the_papers_experiment_keeps_its_scores(gap, least):
    assert np.mean([snr(clip, restored(clip, gap, "janssen-tf")) for _, clip, _ in clips()]) > least


def test_real_tape_dropouts_are_filled_under_their_authors_marks(shared_data):
    tape, rate = soundfile.read(shared_data / "damaged" / "dropouts_sample.flac")
    rows = [
        line.split("\t")
        for line in (shared_data / "damaged" / "dropouts_sample.txt").read_text().splitlines()
    ]
    marks = [Mark(*times[:2], *band[1:]) for times, band in zip(rows[::2], rows[1::2], strict=True)]

    def depths(signal):
        """Return the dB by which the treble in the middle of each mark lies below that beside it."""
        treble = filters.sosfiltfilt(filters.butter(4, 3000, "highpass", fs=rate, output="sos"), signal)
        levels = [
            [rms(treble[between(at - 0.004, at + 0.004, rate)]) for at in (first, (first + last) / 2, last)]
            for first, last in ((mark.start - 0.004, mark.end + 0.004) for mark in marks)
        ]
        return 20 * np.log10(levels) @ [0.5, -1, 0.5]

    before, after = depths(tape), depths(repaired(tape, marks, rate)[0])
    assert before.mean() > 3
    assert abs(after.mean()) < 1
    assert np.abs(after).max() < before.max() / 3


def test_strokes_that_join_over_several_dips_leave_the_note_that_starts_there(shared_data):
    tape, rate = soundfile.read(shared_data / "damaged" / "dropouts_sample.flac")
    strokes = [Mark(start, start + 0.09, 500, 17_000) for start in (2.435, 2.515, 2.57, 2.64, 2.68)]
    result, (note,) = repaired(tape, strokes, rate)
    assert "dips" in note
    assert rms(result[between(2.45, 2.75, rate)]) >= rms(tape[between(2.45, 2.75, rate)])
