import errno
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from spectroedit.document import autosave as autosaving
from spectroedit.document.restoration import Restoration
from spectroedit.document.revision import Wanted, place_for, revise, rework
from spectroedit.formats.project import load_project, open_source, save_project
from spectroedit.formats.project.records import read_format
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import ArrayAudio, Patch
from spectroedit.model.history import Edit, History, State, apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from tests.formats.project_support import contents
from tests.remedies import OFFSET, Toy, noise, use_toys

RATE = 2000
SOUND = noise(60, RATE)
SOURCE, WHOLE = ArrayAudio(SOUND, RATE), Mark(0, 60)
STROKE = Edit(Mark(30, 30.01), Settings(), (Patch(0, 30 * RATE, np.full(20, 0.5)),))
FORMAT_2 = Path(__file__).parents[1] / "formats" / "project_format_2"


def quiet(_):
    return False


def restored(*kinds, edits=()):
    return rework(
        SOURCE, edits, {}, [Wanted(Mark(0, 60, kind=kind), Settings(treat_as=kind)) for kind in kinds], quiet
    )


def heard(edits):
    return apply_edits(SOURCE, edits).read(0, SOURCE.frames)


def history_of(edits):
    history = History()
    history.push("Restore", State(edits=tuple(edits)))
    return history


@pytest.fixture(autouse=True)
def studied(monkeypatch):
    monkeypatch.setattr("spectroedit.engine.driver.usable_cores", lambda: 1)
    return use_toys(monkeypatch)


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "take.wav", SOUND, RATE, "FLOAT")
    with open_recording(tmp_path / "take.wav") as recording:
        yield recording


def test_removals_apply_in_their_own_order_whichever_came_first():
    edits = restored("hum", "clipping", edits=restored("hiss"))
    assert [edit.settings.treat_as for edit in edits] == ["clipping", "hum", "hiss"]
    assert np.array_equal(heard(edits), (2 * SOUND - OFFSET) / 2)
    assert place_for(edits, Settings()) == 1


@pytest.mark.parametrize("reopened", [False, True])
def test_a_stroke_goes_under_the_removals_and_only_its_surroundings_are_made_again(
    studied, monkeypatch, recording, tmp_path, reopened
):
    edits = restored("hum", "hiss")
    if reopened:
        save_project(tmp_path / "p", recording, history_of(edits))
        edits = load_project(tmp_path / "p").history.state.edits
    spans, restore = [], Toy.restore
    monkeypatch.setattr(Toy, "restore", lambda *given: spans.append(given[2]) or restore(*given))
    studied.clear()
    brushed = rework(SOURCE, edits, {}, [STROKE], quiet)
    assert brushed[0] is STROKE
    assert np.array_equal(heard(brushed), (heard([STROKE]) - OFFSET) / 2)
    assert np.array_equal(heard(revise(SOURCE, brushed, STROKE, False, quiet)), (SOUND - OFFSET) / 2)
    assert np.diff(spans).sum() < 4 * RATE
    assert studied == ["hum", "hiss"] * reopened


def test_a_removal_is_adjusted_or_switched_and_those_over_it_follow():
    edits = restored("hum", "hiss")
    weaker = revise(SOURCE, edits, edits[0], Settings(treat_as="hum", strength=0.5), quiet)
    assert np.array_equal(heard(weaker), (SOUND - OFFSET / 2) / 2)
    assert np.array_equal(heard(revise(SOURCE, edits, edits[0], False, quiet)), SOUND / 2)


def test_a_removal_that_is_off_is_only_made_again_when_it_is_switched_on(studied):
    edits = restored("hiss")
    edits = restored("hum", edits=revise(SOURCE, edits, edits[0], False, quiet))
    assert studied == ["hiss", "hum"]
    assert np.array_equal(heard(revise(SOURCE, edits, edits[1], True, quiet)), (SOUND - OFFSET) / 2)


def test_a_trial_is_what_applying_would_make_and_spares_the_removals_before_an_adjusted_one(studied):
    edits, stretch, within = restored("hiss"), Mark(20, 24), slice(20 * RATE, 24 * RATE)
    trial = None
    for strength in (1, 0.5):
        restoration = Restoration(
            (WHOLE,), (Settings(treat_as="hum"), Settings(treat_as="hiss", strength=strength))
        )
        studied.clear()
        trial = restoration.tried(SOURCE, edits, stretch, bool, trial)
        assert studied == (["hum", "hiss"] if strength == 1 else ["hiss"])
        tried = heard([*edits, Edit(stretch, Settings(), trial.patches)])
        assert np.array_equal(tried[within], heard(restoration.applied(SOURCE, edits, quiet))[within])
        assert np.array_equal(tried[: 19 * RATE], SOUND[: 19 * RATE] / 2)


def test_samples_on_disk_take_little_of_the_undo_budget():
    history = History(budget=SOUND.nbytes // 10)
    for _ in range(3):
        history.push("Adjust", State(edits=tuple(restored("hum"))))
    assert len(history.entries) == 4


def test_a_restoration_comes_back_whole_and_stays_on_disk(recording, tmp_path):
    learnt = Wanted(WHOLE, Settings(treat_as="hiss", strength=0.5, noise_sample=(1, 2.5)))
    history = history_of(rework(SOURCE, restored("hum"), {}, [learnt], quiet))
    save_project(tmp_path / "p", recording, history)
    loaded = load_project(tmp_path / "p").history
    (tmp_path / "p").unlink()
    assert contents(loaded) == contents(history)
    held = [patch.nbytes for edit in loaded.state.edits for patch in edit.patches if patch.in_memory]
    assert sum(held) < SOUND.nbytes / 100


@pytest.mark.parametrize(
    ("state", "number"),
    [
        (State(edits=(STROKE,)), 1),
        (State((Mark(0, 1, kind="crackle"),)), 2),
        (State(edits=(Edit(WHOLE, Settings(treat_as="hum"), ()),)), 2),
        (State(edits=(Edit(WHOLE, Settings(), (Patch(0, 0, np.ones(2, np.float32)),)),)), 2),
    ],
)
def test_a_project_gets_the_lowest_format_that_holds_it(recording, tmp_path, state, number):
    history = History()
    history.push("Any", state)
    save_project(tmp_path / "p", recording, history)
    with (tmp_path / "p").open("rb") as file:
        assert read_format(file) == number


def test_a_project_of_format_2_still_opens():
    """Never write this fixture anew: it stands for the files that users have."""
    project = load_project(FORMAT_2 / "take.spectroedit")
    state = project.history.state
    hum, hiss = state.edits
    assert [(each.hertz, each.level_db) for each in hum.findings] == [((50.02,), -41.2)]
    assert hiss.settings == Settings(treat_as="hiss", strength=0.5, noise_sample=(0, 0.1))
    assert [(each.kind, each.confidence, each.count) for each in state.found] == [("crackle", 0.75, 12)]
    with open_source(project) as recording:
        expected = (recording.read(0, recording.frames) - OFFSET) * 0.75
        assert np.array_equal(apply_edits(recording, state.edits).read(0, recording.frames), expected)


@pytest.fixture
def journal(recording, monkeypatch):
    monkeypatch.setattr(autosaving, "_SLACK_BYTES", 1000)
    journal = autosaving._Journal(recording, None)
    yield journal
    journal.release()


def brush(history, journal, edits=None):
    state = history.state
    history.push("Brush", State((*state.marks, Mark(1, 2)), state.edits if edits is None else tuple(edits)))
    journal.write(tuple(history.entries), history.position, None)
    return (journal._folder / autosaving._JOURNAL).stat()


def test_an_autosave_writes_a_restoration_once(journal):
    history = History()
    first = brush(history, journal)
    large = brush(history, journal, restored("hum"))
    later = [brush(history, journal) for _ in range(5)]
    assert {status.st_ino for status in (large, *later)} == {first.st_ino}
    assert later[-1].st_size - large.st_size < 2000 < SOUND.nbytes / 2 < large.st_size


def test_an_autosave_does_not_begin_what_the_disk_cannot_hold(journal, monkeypatch):
    history = History()
    before = brush(history, journal)
    with monkeypatch.context() as full:
        full.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=SOUND.nbytes / 4))
        with pytest.raises(OSError, match=f"Errno {errno.ENOSPC}"):
            brush(history, journal, restored("hum"))
    path = journal._folder / autosaving._JOURNAL
    assert path.stat().st_size == before.st_size
    assert brush(history, journal).st_ino == before.st_ino
    assert contents(load_project(path, unfinished=True).history) == contents(history)
