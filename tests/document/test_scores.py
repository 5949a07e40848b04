from dataclasses import replace

import pytest

from benchmarks import paper_task
from spectroedit.document import versions
from spectroedit.document.comparison import Comparison
from spectroedit.document.document import Document
from spectroedit.document.run_log import RunLog
from spectroedit.document.scores import Truth, simulated_gaps
from spectroedit.dsp.metrics import snr
from spectroedit.engine.driver import Progress
from spectroedit.formats.marks import read_marks
from spectroedit.model.audio import ArrayAudio, PatchedAudio
from spectroedit.model.chain import Edit
from spectroedit.model.history import State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors.cell_grid import CellGrid
from spectroedit.processors.simulation import paper_gaps
from tests.rendering import repair_marks
from tests.signals import RATE, chord

SETTINGS = Settings(method="janssen-tf", simulate_loss=True, loss_window=256)
CLEAN = chord(1)
AUDIO = ArrayAudio(CLEAN, RATE)
GRID = CellGrid.of(AUDIO, SETTINGS)


def test_the_scores_are_those_of_the_sound_and_a_hole_is_named():
    first, second, waiting = paper_gaps(AUDIO, 6, 256, count=3)
    on, off = repair_marks(AUDIO, [first, second], SETTINGS).edits
    state = State((waiting,), (on, replace(off, enabled=False)))
    lost = versions.corrupted(AUDIO, state.edits, state.marks, GRID)
    filled = versions.holed(versions.repaired(AUDIO, state.edits), state.marks, GRID)
    scores = Truth(AUDIO, state.edits).score(lost, filled, simulated_gaps(state, GRID))

    sound, under = filled.audio.read(0, AUDIO.frames), slice(*GRID.samples_under(first))
    assert scores.lost == pytest.approx(snr(CLEAN, lost.audio.read(0, AUDIO.frames)))
    assert scores.filled == pytest.approx(snr(CLEAN, sound))
    assert scores.list_gaps() == f"Gaps, dB: {snr(CLEAN[under], sound[under]):.1f}, hole, hole"
    exported = PatchedAudio(AUDIO, versions.as_patches(filled))
    assert exported.read(0, AUDIO.frames) == pytest.approx(sound, abs=1e-12)


def test_a_comparison_of_some_gaps_leaves_the_others_holes():
    document, marks = Document(AUDIO), paper_gaps(AUDIO, 6, 256, count=3)
    document.add_marks("Mark", marks)
    outcome = Comparison(document, marks[:2], SETTINGS).run(Settings(method="janssen-tf"), lambda _: None)
    assert [gap.filled is None for gap in outcome.scores.gaps] == [False, False, True]
    middle = round((marks[2].start + marks[2].end) / 2 * RATE)
    assert not outcome.version.audio.read(middle - 50, middle + 50).any()


def test_on_the_papers_task_the_whole_clip_scores_as_inpaint_does(shared_data):
    _, clip, rate = paper_task.clips()[0]
    document = Document(ArrayAudio(clip, rate))
    document.add_marks(
        "Import", read_marks(shared_data / "paper/masks/spectrogram_mask5.mat", document.source)
    )
    settings = Settings(method="janssen-tf", simulate_loss=True)
    scores = Comparison(document, (), settings).run(settings, lambda _: None).scores
    assert scores.filled == pytest.approx(snr(clip, paper_task.restored(clip, 5, "janssen-tf")), abs=0.01)


def test_a_caption_says_what_the_step_did_and_what_came_of_it():
    log, edit = RunLog(), Edit(Mark(0, 1), SETTINGS, ())
    for index, snrs in enumerate([(1, 5, 4.5, 4), (1, 3, 4)]):
        for note, value in zip(("the cells are lost", "first", "second", "third"), snrs, strict=False):
            log.add([Progress(index, 2, 0.5, replace(edit, note=note), snr=value, is_damage=value == 1)])
    assert [log.caption(step) for step in range(log.steps + 1)] == [
        "The cells are lost",
        "First. SNR rose in 2 gaps",
        "Second. SNR rose in 1 gap, fell in 1",
        "Third. SNR fell by 0.50 dB",
    ]
