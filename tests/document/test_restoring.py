import errno
import hashlib
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from spectroedit.document import autosave as autosaving
from spectroedit.document.commands import Add, Remake, SetRemovals, Switch
from spectroedit.document.trial import try_out
from spectroedit.engine.render import render
from spectroedit.engine.steps import removal_steps, with_steps
from spectroedit.formats.project import load_project, open_source, save_project
from spectroedit.formats.project.records import read_format
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import ArrayAudio, Patch
from spectroedit.model.chain import Edit, apply_edits
from spectroedit.model.history import History, State
from spectroedit.model.marks import Mark
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings
from spectroedit.processors import make_settings, removal_settings
from tests.formats.project_support import contents
from tests.signals import snr
from tests.worn import PAUSE, RATE, between, hiss, hum, level_db, listing_analyses, music, worn

CLEAN = music(20)
SOUND = worn(CLEAN, hum, hiss)
SOURCE, WHOLE = ArrayAudio(SOUND, RATE), Mark(0, 20)
STROKE = Edit(Mark(10, 10.01), Settings(), (Patch(0, 10 * RATE, np.full(20, 0.5)),))
FORMAT_2 = Path(__file__).parents[1] / "formats" / "project_format_2"


@pytest.fixture(autouse=True)
def analysed(monkeypatch):
    """Lists the removals as they analyse the recording."""
    monkeypatch.setattr("spectroedit.engine.helpers.usable_cores", lambda: 1)
    monkeypatch.setattr("spectroedit.scratch._IN_MEMORY_BYTES", 0)
    return listing_analyses(monkeypatch)


def run(command, edits=()):
    return render(SOURCE, edits, command.chain(SOURCE, edits)).edits


def restored(*kinds, edits=(), **options):
    removals = removal_settings(dict.fromkeys(kinds), make_settings(**options))
    return render(SOURCE, edits, with_steps(edits, removal_steps(SOURCE, removals))).edits


def with_stroke(edits):
    return render(SOURCE, edits, with_steps(edits, [STROKE])).edits


def heard(edits):
    return apply_edits(SOURCE, edits).read(0, SOURCE.frames)


def history_of(edits):
    history = History()
    history.push("Restore", State(edits=tuple(edits)))
    return history


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "take.wav", SOUND, RATE, "FLOAT")
    with open_recording(tmp_path / "take.wav") as recording:
        yield recording


def test_removals_apply_in_their_own_order_whichever_came_first():
    edits = restored("hum", edits=restored("hiss"))
    assert [edit.settings.method for edit in edits] == ["dehum", "dehiss"]
    assert np.array_equal(heard(edits), heard(restored("hum", "hiss")))
    assert level_db(heard(edits)[between(*PAUSE)]) < level_db(SOUND[between(*PAUSE)]) - 25


@pytest.mark.parametrize("gain_first", [True, False])
def test_a_gain_of_6_db_raises_a_denoised_pause_by_6_db(gain_first):
    gain, cleaned = Add((Mark(*PAUSE),), make_settings(method="gain", change_db=6)), restored("hum", "hiss")
    edits = restored("hum", "hiss", edits=run(gain)) if gain_first else run(gain, cleaned)
    rise = level_db(heard(edits)[between(*PAUSE)]) - level_db(heard(cleaned)[between(*PAUSE)])
    assert rise == pytest.approx(6, abs=1e-6)


def test_a_stroke_under_long_removals_uses_their_profiles_also_after_reopening(analysed, recording, tmp_path):
    edits = restored("hum", "hiss")
    save_project(tmp_path / "p", recording, history_of(edits))
    analysed.clear()
    brushed = with_stroke(edits)
    assert np.array_equal(
        heard(brushed), heard(with_stroke(load_project(tmp_path / "p").history.state.edits))
    )
    assert (brushed[0], analysed) == (STROKE, [])
    changed = np.flatnonzero(heard(brushed) != heard(edits)) / RATE
    assert 9.4 < changed.min() < changed.max() < 10.6
    # Only the profiles, which were learnt before the stroke, tell it from a chain that is rendered at once.
    assert snr(heard(restored("hum", "hiss", edits=(STROKE,))), heard(brushed)) > 45


def test_a_removal_is_adjusted_or_switched_and_those_over_it_follow():
    edits = restored("hum", "hiss")
    weaker = run(Remake(edits[0], edits[0].mark, make_settings(method="dehum", strength=0.5)), edits)
    assert np.array_equal(heard(weaker), heard(restored("hiss", edits=restored("hum", strength=0.5))))
    assert np.array_equal(heard(run(Switch(edits[0], False), edits)), heard(restored("hiss")))


def test_a_removal_that_is_off_is_only_made_again_when_it_is_switched_on(analysed, recording, tmp_path):
    edits = restored("hiss")
    save_project(
        tmp_path / "p", recording, history_of(restored("hum", edits=run(Switch(edits[0], False), edits)))
    )
    assert analysed == ["hiss", "hum"]
    edits = load_project(tmp_path / "p").history.state.edits
    assert np.array_equal(heard(run(Switch(edits[1], True), edits)), heard(restored("hum", "hiss")))


def test_a_trial_is_near_what_applying_would_make_and_spares_the_removals_before_an_adjusted_one(analysed):
    edits = run(Add((Mark(2, 3),), make_settings(method="gain")), restored("hiss"))
    stretch, within, trial = Mark(0, 4), between(0.1, 3.9), None
    for strength in (1, 0.5):
        command = SetRemovals((WHOLE,), tuple(removal_settings({"hum": 1, "hiss": strength}, Settings())))
        analysed.clear()
        trial = try_out(SOURCE, edits, command.chain(SOURCE, edits), stretch, None, trial)
        assert analysed == (["hum", "hiss"] if strength == 1 else ["hiss"])
        tried = heard([*edits, Edit(stretch, Settings(), trial.patches)])
        assert snr(heard(run(command, edits))[within], tried[within]) > 30
        assert np.array_equal(tried[5 * RATE :], heard(edits)[5 * RATE :])


def test_samples_on_disk_take_little_of_the_undo_budget():
    history = History(budget=SOUND.nbytes // 10)
    for _ in range(3):
        history.push("Adjust", State(edits=tuple(restored("hiss"))))
    assert len(history.entries) == 4


def test_a_restoration_comes_back_whole_and_stays_on_disk(recording, tmp_path):
    history = history_of(restored("hum", "hiss", strength=0.5, noise_sample=PAUSE))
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
    dehum, dehiss = state.edits
    assert [(each.hertz, each.level_db) for each in dehum.findings] == [((50.02,), -41.2)]
    assert (dehum.phase, dehiss.phase) == (Phase.DEHUM, Phase.DEHISS)
    assert dehiss.settings == make_settings(treat_as="hiss", strength=0.5, noise_sample=(0, 0.1))
    assert [(each.kind, each.confidence, each.count) for each in state.found] == [("crackle", 0.75, 12)]
    with open_source(project) as recording:
        expected = (recording.read(0, recording.frames) - 2**-6) * 0.75
        assert np.array_equal(apply_edits(recording, state.edits).read(0, recording.frames), expected)


def test_a_released_restoration_keeps_its_order_its_samples_and_its_states():
    """Never write this fixture anew. Its gain lies under its removals, and its dehum was left to be made."""
    project = load_project(FORMAT_2 / "worn.spectroedit")
    edits = project.history.state.edits
    assert [(edit.settings.method, edit.phase.name, edit.outdated) for edit in edits] == [
        ("gain", "LEVEL", False),
        ("auto", "SPOT", False),
        ("dehum", "DEHUM", True),
        ("dehiss", "DEHISS", False),
    ]
    with open_source(project) as source:
        released = apply_edits(source, render(source, edits, edits).edits).read(0, source.frames)
        switched = render(source, edits, Switch(edits[2], True).chain(source, edits)).edits
        dehummed = apply_edits(source, switched).read(0, source.frames)
    digest = "157b54c327ad11f89a3c2b3ee186a023d9bdb03e18504b5767e36028d3fbb16b"
    assert hashlib.sha256(released.tobytes()).hexdigest() == digest
    assert level_db(dehummed[between(*PAUSE)]) < level_db(released[between(*PAUSE)]) - 10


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
    large = brush(history, journal, restored("hiss"))
    later = [brush(history, journal) for _ in range(5)]
    assert {status.st_ino for status in (large, *later)} == {first.st_ino}
    assert later[-1].st_size - large.st_size < 2000 < SOUND.nbytes / 2.1 < large.st_size


def test_an_autosave_does_not_begin_what_the_disk_cannot_hold(journal, monkeypatch):
    history = History()
    before = brush(history, journal)
    with monkeypatch.context() as full:
        full.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=SOUND.nbytes / 4))
        with pytest.raises(OSError, match=f"Errno {errno.ENOSPC}"):
            brush(history, journal, restored("hiss"))
    path = journal._folder / autosaving._JOURNAL
    assert path.stat().st_size == before.st_size
    assert brush(history, journal).st_ino == before.st_ino
    assert contents(load_project(path, unfinished=True).history) == contents(history)
