import shutil
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from spectroedit.formats.export import export
from spectroedit.formats.project import (
    SourceChangedError,
    SourceMissingError,
    is_project,
    load_project,
    open_source,
    save_project,
    schema,
)
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit
from spectroedit.model.errors import InputError
from spectroedit.model.history import History, State
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import Settings
from spectroedit.processors import OPTIONS, make_settings
from tests.formats.project_support import FRAMES, RATE, contents, random_history, write_source

FORMAT_1 = Path(__file__).parent / "project_format_1"
LONG_FRAMES = 2**21 + 1  # too long for the fingerprint to cover every sample


def save(path, source, history=None):
    with open_recording(source) as recording:
        save_project(path, recording, history or History())
    return path


def history_of(*edits):
    history = History()
    history.push("Repair", State(edits=edits))
    return history


def opened_path(project, **options):
    with open_source(load_project(project), **options) as recording:
        assert not recording.notices
        return recording.path


@pytest.fixture
def source(tmp_path):
    (tmp_path / "album" / "audio").mkdir(parents=True)
    return write_source(tmp_path / "album" / "audio" / "take.wav")


@pytest.fixture
def project(source):
    return save(source.parents[1] / "work.spectroedit", source, random_history(0))


@pytest.mark.parametrize("seed", range(20))
def test_a_history_comes_back_as_it_was_saved(seed, source, tmp_path):
    history = random_history(seed)
    assert contents(load_project(save(tmp_path / "p", source, history)).history) == contents(history)


def test_every_setting_is_part_of_the_format():
    saved = {*schema.SETTINGS_FIELDS, "noise_sample", "noise_print"}
    assert saved == {field.name for field in fields(Settings)} - {"options"} | set(OPTIONS)


def test_states_share_their_edits_and_samples_on_disk_and_after_loading(source, tmp_path):
    edit = Edit(Mark(0, 0.5), Settings(), (Patch(0, 0, np.ones(FRAMES)),))
    history = history_of(edit)
    for step in range(100):
        history.push("Switch", State(edits=(edit, replace(edit, enabled=bool(step % 2)))))
    path = save(tmp_path / "p", source, history)
    assert path.stat().st_size < 2 * edit.patches[0].samples.nbytes
    loaded = load_project(path).history
    assert len({id(entry.state.edits[0]) for entry in loaded.entries[1:]}) == 1
    assert loaded.state.edits[0].patches[0] is loaded.state.edits[1].patches[0]


def test_a_patch_that_overhangs_the_recording_is_saved_as_it_is_heard(source, tmp_path):
    ramp = np.arange(4, dtype=np.float32)
    edit = Edit(Mark(0, 0.5), Settings(), (Patch(0, -1, ramp), Patch(1, FRAMES - 1, ramp)))
    patches = load_project(save(tmp_path / "p", source, history_of(edit))).history.state.edits[0].patches
    assert [(patch.start, patch.samples.tolist()) for patch in patches] == [(0, [1, 2, 3]), (FRAMES - 1, [0])]


def test_a_project_of_format_1_still_opens():
    """Never write this fixture anew: it stands for the files that users have."""
    project = load_project(FORMAT_1 / "take.spectroedit")
    stroke = shaped(np.array([[0.01, 0.02, 300, 500], [0.02, 0.03, 400, np.inf]]), Mark(0, 0, label="Käse"))
    click = Mark(0.05, 0.051, channels=(1,), kind="click")
    tuned = make_settings(
        method="patch", treat_as="gap", context_ms=50, patch_source=0.02, simulate_loss=True
    )
    patch, lost = Patch(1, 400, np.array([0.1, -0.2, 0.3])), Patch(1, 399, np.zeros(2))
    edit = Edit(click, tuned, (patch,), "patched", (lost,))
    history = History()
    history.push("Brush", State((stroke, click)))
    history.push("Repair", State((stroke,), (edit,)))
    history.push("Switch off", State((stroke,), (replace(edit, enabled=False),)))
    history.undo()
    assert contents(project.history) == contents(history)
    assert opened_path(FORMAT_1 / "take.spectroedit") == FORMAT_1.resolve() / "take.wav"


def test_a_project_opens_after_being_moved_with_its_audio(project, tmp_path):
    moved = project.parent.rename(tmp_path / "elsewhere")
    assert opened_path(moved / project.name) == moved / "audio" / "take.wav"


def test_a_project_opens_after_being_moved_alone(project, source, tmp_path):
    assert opened_path(project.rename(tmp_path / "renamed.spectroedit")) == source


def test_a_recording_that_was_put_beside_the_project_is_found_despite_a_stranger_in_its_place(
    project, source
):
    beside = source.rename(project.with_name(source.name))
    write_source(source, seed=1)
    assert opened_path(project) == beside


def test_a_missing_recording_is_named_and_can_be_located(project, source, tmp_path):
    elsewhere = source.rename(tmp_path / "other name.wav")
    with pytest.raises(SourceMissingError, match=r"take\.wav is missing"):
        opened_path(project)
    assert opened_path(project, audio_path=elsewhere) == elsewhere


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_file_name_that_is_not_unicode_survives(source, tmp_path):
    odd = source.rename(source.with_name("caf\udce9.wav"))
    assert opened_path(save(tmp_path / "p", odd)) == odd


def test_one_changed_sample_is_noticed_and_can_be_accepted(project, source):
    samples, _ = soundfile.read(source, dtype="int16")
    samples[1_234, 1] += 1
    soundfile.write(source, samples, RATE)
    with pytest.raises(SourceChangedError, match="samples differ") as caught:
        opened_path(project)
    assert (caught.value.path, caught.value.fits) == (source, True)
    with open_source(load_project(project), accept_changed=True) as recording:
        assert "has changed" in recording.notices[0]


def test_a_recording_of_another_length_is_never_accepted(project, source):
    write_source(source, FRAMES - 1)
    with pytest.raises(SourceChangedError, match="3,999 samples"):
        opened_path(project, accept_changed=True)


def test_new_tags_or_a_lossless_copy_are_the_same_recording(project, source):
    copy = source.with_suffix(".flac")
    with soundfile.SoundFile(copy, "w", RATE, 2) as file:
        file.title = "Retagged"
        file.write(soundfile.read(source, dtype="int16")[0])
    assert opened_path(project, audio_path=copy) == copy


def test_a_long_recording_is_only_sampled_but_an_export_over_it_is_noticed(tmp_path, monkeypatch):
    source = write_source(tmp_path / "long.wav", LONG_FRAMES)
    patch = Patch(0, 1_000_003, np.zeros(5))
    with open_recording(source) as recording:
        read, lengths = recording.read, []
        monkeypatch.setattr(recording, "read", lambda a, b: lengths.append(b - a) or read(a, b))
        save_project(tmp_path / "p", recording, history_of(Edit(Mark(125, 125.1), Settings(), (patch,))))
        assert sum(lengths) < LONG_FRAMES / 4
        assert opened_path(tmp_path / "p") == source
        export(recording, [replace(patch, start=20_000)], tmp_path / "elsewhere.wav")
        export(recording, [patch], source)
    with pytest.raises(SourceChangedError):
        opened_path(tmp_path / "p")
    with open_source(load_project(tmp_path / "p"), audio_path=tmp_path / "elsewhere.wav") as recording:
        assert "file has changed" in recording.notices[0]


def test_a_lossy_recording_opens_though_its_decoder_rounds_differently(source, tmp_path, monkeypatch):
    lossy = tmp_path / "take.ogg"
    soundfile.write(lossy, *soundfile.read(source))
    with open_recording(lossy) as recording:
        read = recording.read
        monkeypatch.setattr(recording, "read", lambda start, stop: read(start, stop) + 1e-7)
        save_project(tmp_path / "p", recording, History())
    assert opened_path(tmp_path / "p") == lossy


def test_work_is_saved_even_if_the_recording_can_no_longer_be_read(source, tmp_path):
    with open_recording(source) as recording:
        pass
    source.unlink()
    save_project(tmp_path / "p", recording, random_history(1))
    assert contents(load_project(tmp_path / "p").history) == contents(random_history(1))


def test_a_project_is_never_saved_over_its_recording(source):
    before = source.read_bytes()
    with pytest.raises(InputError, match="that is its recording"):
        save(source, source)
    assert source.read_bytes() == before


def test_a_project_is_known_by_its_suffix_or_its_content(project, source, tmp_path):
    assert is_project(shutil.copy(project, tmp_path / "renamed.bak"))
    assert is_project(tmp_path / "absent.SpectroEdit")
    assert not any(map(is_project, (source, tmp_path, tmp_path / "absent.wav")))


def test_a_kill_during_a_save_leaves_the_old_project_whole(project, source):
    code = """if True:
        import sys
        from spectroedit.formats.project import records, save_project
        from spectroedit.formats.recording import open_recording
        from tests.formats.project_support import random_history

        def write_then_wait(self, kind, *parts, write=records.RecordWriter.write):
            write(self, kind, *parts)
            if kind == b"EDIT":
                self._file.flush()
                print("midway", flush=True)
                sys.stdin.read()

        records.RecordWriter.write = write_then_wait
        save_project(sys.argv[1], open_recording(sys.argv[2]), random_history(5))
    """
    command, pipe = [sys.executable, "-c", code, project, source], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=Path(__file__).parents[2]) as saver:
        assert saver.stdout.readline().strip() == b"midway"
        saver.kill()
    assert contents(load_project(project).history) == contents(random_history(0))


def test_a_project_that_names_no_simulation_takes_that_of_its_filled_gap():
    history = load_project(FORMAT_1 / "take.spectroedit").history
    assert history.simulated.loss_window == history.state.edits[-1].settings.loss_window


def test_a_project_keeps_its_marks_as_damage_beside_a_filled_gap(tmp_path):
    history = load_project(FORMAT_1 / "take.spectroedit").history
    history.simulated = None
    assert (
        load_project(save(tmp_path / "a.spectroedit", FORMAT_1 / "take.wav", history)).history.simulated
        is None
    )
