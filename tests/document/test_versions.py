import random

import numpy as np
import pytest

from spectroedit.document import versions
from spectroedit.document.comparison import ANCHOR, REFERENCE, Comparison
from spectroedit.document.document import Document
from spectroedit.document.run_log import RunLog
from spectroedit.dsp.stft import Stft
from spectroedit.engine.driver import Progress
from spectroedit.model.audio import ArrayAudio, Patch
from spectroedit.model.chain import Edit
from spectroedit.model.marks import Mark, marked_cells
from spectroedit.model.settings import Settings
from spectroedit.processors.cell_grid import CellGrid
from tests.signals import RATE, chord


def test_the_corrupted_version_is_the_masked_stft_however_it_is_read():
    signal, stft = chord(channels=1)[:, 0], Stft(512)
    marks = [Mark(0, 0.02), Mark(1, 1.2, 300, 600), Mark(2.98, 3)]
    cells = stft.forward(signal)
    cells[marked_cells(marks, 0, stft.times(cells.shape[1], RATE), stft.frequencies(RATE))] = 0
    audio = versions.corrupted(ArrayAudio(signal, RATE), (), marks, CellGrid(stft, RATE, len(signal))).audio
    pieces = np.concatenate([audio.read(start, start + 750) for start in range(0, len(signal), 750)])[:, 0]
    assert pieces == pytest.approx(stft.inverse(cells, len(signal)), abs=1e-12)
    assert np.array_equal(pieces[2000:15_000], signal[2000:15_000])


def test_a_long_run_is_thinned_out_for_replay_but_keeps_its_curve_and_result():
    log = RunLog(budget=10 * 800)
    for step in range(100):
        edit = Edit(Mark(0, 1), Settings(), (Patch(0, 0, np.full(100, float(step))),))
        log.add([Progress(0, 1, (step + 1) / 100, edit, objective=1.0)])
    replayed = [log.patches_after(steps)[0].samples[0] for steps in range(1, 101)]
    assert replayed == sorted(replayed)
    assert 5 <= len(set(replayed)) <= 11
    assert (replayed[0], replayed[-1], log.curves[0].steps, log.patches_after(0)) == (
        0,
        99,
        100,
        [],
    )


@pytest.mark.parametrize(("simulated", "extras"), [(True, {REFERENCE, ANCHOR}), (False, {ANCHOR})])
def test_a_blind_test_shuffles_and_has_a_reference_only_where_the_truth_is_known(simulated, extras):
    document = Document(ArrayAudio(chord(), RATE))
    document.add_marks("Mark", [Mark(1, 1.1)])
    comparison = Comparison(document, (), Settings(simulate_loss=simulated))
    tests = [comparison.blind_test({"ours": comparison.before}, random.Random(seed)) for seed in range(10)]
    orders = {tuple(test.order("1")) for test in tests}
    assert len(orders) > 1
    assert {frozenset(order) for order in orders} == {frozenset({"ours", *extras})}
    assert (tests[0].reference is not None) == simulated
