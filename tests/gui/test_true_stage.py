"""In a simulated loss, what is seen, heard and exported is what was solved."""

import threading

import numpy as np
import pytest
import soundfile

from spectroedit.document.autosave import _JOURNAL, _autosaves
from spectroedit.dsp.stft import Stft
from spectroedit.formats.project import load_project
from spectroedit.gui.timeline.cells import grid_lines
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.settings import LOSS_GRID
from spectroedit.processors import janssen_tf
from spectroedit.processors.cell_grid import loss_stft
from spectroedit.processors.simulation import paper_gaps
from tests import signals
from tests.gui.driver import ALT, NONE, answer, choose, dialogs, name_file, type_into, wait_until
from tests.signals import RATE


def export_mask(editor, path):
    with dialogs(name_file(path)):
        editor.press("Ctrl+Shift+E")
    wait_until(lambda: path.name in editor.window.banner.text)
    return np.load(path)


def simulate(editor, stft):
    editor.window.commands["simulate"].trigger()
    for option, title in zip(LOSS_GRID, (stft.size, stft.hop, stft.shape.title()), strict=True):
        choose(editor.window.repair_panel.loss.choices[option], str(title))
    choose(editor.window.repair_panel.form.method, "Janssen-TF")
    assert loss_stft(editor.session.settings) == stft


def test_no_lost_sample_reaches_b_at_any_moment(launch, tmp_path, monkeypatch):
    """Each gap hides a burst of noise that no reliable frame covers, and so no method can know."""
    clip, secret = signals.chord(3, channels=1)[:, 0], np.random.default_rng(0).choice([-0.4, 0.4], 1200)
    middles = [round((gap.start + gap.end) / 2 * RATE) for gap in paper_gaps(ArrayAudio(clip, RATE), 6)]
    places = [slice(middle - 600, middle + 600) for middle in middles]
    for place in places:
        clip[place] += secret
    soundfile.write(tmp_path / "clip.wav", clip, RATE, "FLOAT")

    def leak(sound):
        return max(abs(sound[place] @ secret) / (secret @ secret) for place in places)

    inpaint, started, reached, go_on = janssen_tf.inpaint, [], threading.Event(), threading.Event()

    def held_at_the_third_gap(problem):
        started.append(problem)
        if len(started) == 3:
            reached.set()
            go_on.wait()
        return inpaint(problem)

    monkeypatch.setattr(janssen_tf, "inpaint", held_at_the_third_gap)
    editor, seen = launch(), []
    editor.open(tmp_path / "clip.wav")
    editor.press("Ctrl+6")
    seen.append(editor.session.versions["repaired"])
    editor.session.versions_changed.connect(lambda: seen.append(editor.session.versions["repaired"]))

    editor.press("Return")
    try:
        wait_until(lambda: reached.is_set() and editor.window.repairs.running.log.finished == 2)
        editor.press("K")
    finally:
        go_on.set()
    editor.settle()
    assert (len(editor.edits), len(editor.marks)) == (3, 2)
    assert "Filled 2 of 5 gaps" in editor.window.banner.text
    assert "1 stopped early, 2 still holes" in editor.window.banner.text
    wait_until(lambda: editor.window.repair_panel.loss.scores.text().count(", hole") == 2)

    with dialogs(lambda dialog: type_into(dialog.name, str(tmp_path / "out.wav")) or dialog.accept()):
        editor.press("Ctrl+E")
    wait_until(lambda: "Exported" in editor.window.banner.text)
    assert soundfile.read(tmp_path / "out.wav")[0] == pytest.approx(editor.audio()[:, 0], abs=1e-6)

    editor.press("F7", "F7", "F8")
    editor.repair()
    editor.press("Ctrl+R")
    editor.settle()
    editor.window.repairs.switch(editor.edits[0], False)
    editor.settle()
    editor.press("Ctrl+Z", "F5")
    assert len(seen) > 10
    assert leak(clip) > 0.9
    assert max(leak(version.audio.read(0, len(clip))[:, 0]) for version in seen) < 0.1


@pytest.mark.parametrize("stft", [Stft(2048), Stft(512, 2, "sine"), Stft(1024, 8, "blackman")], ids=str)
def test_the_shown_the_solved_and_the_exported_mask_are_one(clean_editor, tmp_path, monkeypatch, stft):
    editor, rng = clean_editor, np.random.default_rng(stft.size)
    editor.draw("R", (1.003, 210), (1.103, 790))  # off the grid, as it is drawn before there is one
    simulate(editor, stft)
    for tool, keys in [("B", NONE), ("R", NONE), ("T", NONE), ("B", NONE), ("B", ALT), ("R", ALT)]:
        editor.draw(tool, *zip(rng.uniform(0.9, 1.3, 3), rng.uniform(100, 5000, 3), strict=True), keys=keys)
    editor.settle()

    cells = stft.forward(editor.audio("original")[:, 0])
    times, hertz = stft.times(cells.shape[1], RATE), stft.frequencies(RATE)
    shown = np.zeros(cells.shape, bool)
    for start, end, low, high in editor.timeline.picture.request.layers[0].boxes(0):
        shown |= np.outer((low <= hertz) & (hertz < high), (start <= times) & (times < end))
    assert 0 < shown.sum() < shown.size / 4
    assert np.array_equal(export_mask(editor, tmp_path / "mask.npy") == 0, shown)
    assert editor.audio()[:, 0] == pytest.approx(stft.inverse(cells * ~shown, 5 * RATE), abs=1e-9)

    given = []
    monkeypatch.setattr(janssen_tf, "inpaint", lambda problem: given.append(problem.missing) or iter(()))
    editor.repair()
    assert np.array_equal(given[0][:, given[0].any(axis=0)], shown[:, shown.any(axis=0)])


def test_zoomed_in_the_grid_shows_and_the_smallest_erasure_frees_its_cell(clean_editor):
    editor, read = clean_editor, []
    simulate(editor, Stft(2048))
    editor.draw("T", (1, 500), (1.1, 500))
    grid, viewport = editor.session.loss_grid, editor.window.viewport
    viewport.show_time(0.9, 0.32)
    viewport.show_band(*viewport.view.axis.position([400, 600]))
    columns, bins = grid_lines(editor.timeline.lanes.spectrograms[0], grid)
    assert (len(columns), len(bins), editor.timeline.fft_size) == (10, 26, 2048)

    editor.timeline.pointed.connect(read.append)
    editor.hover(editor.at(1.056, 500))
    assert "column 33, bin 64" in read[-1]
    before = grid.lost(editor.marks)
    editor.draw("R", (1.05, 498), (1.06, 502), keys=ALT)
    assert np.argwhere(before != grid.lost(editor.marks)).tolist() == [[64, 33]]


def test_a_mask_on_another_grid_is_adopted_survives_f5_and_exports_unchanged(clean_editor, tmp_path):
    editor, mask = clean_editor, np.ones(1 + 5 * RATE // 256, np.uint8)
    mask[101:105] = 0
    np.save(tmp_path / "in.npy", mask)
    simulate(editor, Stft(2048))
    editor.window.import_export.import_marks(tmp_path / "in.npy")
    assert "a Hann window of 1024 and a hop of 256, which is now in use" in editor.window.banner.text
    marks = editor.marks
    editor.repair()
    assert np.array_equal(export_mask(editor, tmp_path / "solved.npy"), mask)
    editor.press("F5")
    assert (editor.marks, editor.edits) == (marks, ())
    assert np.array_equal(export_mask(editor, tmp_path / "out.npy"), mask)


@pytest.mark.parametrize(
    ("reply", "window", "count"),
    [("Replace my mask with it", 1024, 1), ("Move it to the present STFT", 2048, 6), ("Cancel", 2048, 5)],
)
def test_a_mask_on_another_grid_than_the_present_mask_asks(clean_editor, tmp_path, reply, window, count):
    editor, mask = clean_editor, np.ones(1 + 5 * RATE // 256, np.uint8)
    mask[61:65] = 0
    np.save(tmp_path / "in.npy", mask)
    editor.press("Ctrl+2")
    with dialogs(answer(reply)):
        editor.window.import_export.import_marks(tmp_path / "in.npy")
    assert (editor.session.settings.loss_window, len(editor.marks)) == (window, count)


def test_a_project_and_its_autosave_keep_the_stft_of_an_unsolved_mask(clean_editor, launch, tmp_path):
    editor, project, stft = clean_editor, tmp_path / "mask.spectroedit", Stft(512, 8, "blackman")
    editor.draw("B", (1, 2000), (1.2, 3000))
    with dialogs(name_file(project)):
        editor.press("Ctrl+S")
    simulate(editor, stft)
    file = editor.window.files.current
    assert file.has_unsaved_work
    wait_until(lambda: file.is_autosaved)
    (journal,) = _autosaves().glob(f"*/{_JOURNAL}")
    assert loss_stft(load_project(journal, unfinished=True).history.simulated) == stft
    drawn = export_mask(editor, tmp_path / "drawn.npy")
    editor.press("Ctrl+S")
    wait_until(lambda: not file.has_unsaved_work)

    again = launch()
    again.open(project)
    assert again.session.loss_grid.stft == stft
    assert not again.window.files.current.has_unsaved_work
    assert np.array_equal(export_mask(again, tmp_path / "reopened.npy"), drawn)
