"""Edits of length keep every other sample, and keep marks and cues on their sound."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spectroedit
from spectroedit.cli import main
from spectroedit.document.commands import Add, Delete, Remake, Switch
from spectroedit.document.document import Document
from spectroedit.formats.cues import read_cues
from spectroedit.formats.production import start_time
from spectroedit.formats.project import load_project, save_project
from spectroedit.formats.recording import open_recording
from spectroedit.model.chain import apply_edits, time_map_of
from spectroedit.model.marks import Mark
from spectroedit.model.time_map import spliced
from spectroedit.processors import make_settings
from tests.formats.cue_files import broadcast_chunks, cue_chunks, wave_with
from tests.processors.removals import melody, talk
from tests.signals import RATE, chord, span
from tests.test_one_chain import do

SEAM = round(0.005 * RATE)
SOUND = chord(6) + 0.01 * np.random.default_rng(1).standard_normal((6 * RATE, 2))
CUE_FRAMES = range(RATE // 4, 6 * RATE, RATE // 2)
FORMAT_3 = Path(__file__).parent / "formats" / "project_format_3"


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def result_of(document):
    source, edits = document.source, document.state.edits
    audio = spliced(apply_edits(source, edits), time_map_of(source, edits))
    return audio.read(0, audio.frames)


def take_a_random_step(document, rng):
    start, edits = int(rng.integers(5 * RATE)), document.state.edits
    mark = Mark(start / RATE, (start + int(rng.integers(1, RATE // 2))) / RATE)
    action = rng.choice(["cut", "cut", "cut", "insert", "repair", "trim", "undo", "switch", "move", "delete"])
    if action == "cut":
        do(document, Add((mark,), make_settings(method="cut")))
    elif action == "insert":
        do(document, Add((Mark(mark.start, mark.start),), make_settings(method="insert", tone_seconds=0.1)))
    elif action == "trim":
        do(document, Add((Mark(rng.integers(4) / 8, 5.75),), make_settings(method="trim")))
    elif action == "repair":
        do(document, Add((Mark(mark.start, mark.start + 0.01),), make_settings(treat_as="gap")))
    elif action == "undo":
        document.undo()
    elif edits:
        edit = edits[rng.integers(len(edits))]
        moved = Mark(edit.mark.start + 0.125, edit.mark.end + 0.125)
        commands = {"switch": Switch(edit, not edit.enabled), "move": Remake(edit, moved, edit.settings)}
        do(document, commands.get(action, Delete(edit)))


def expected_origins(edits):
    """Return the source's frame for each of the result's, or -1, by splicing a plain array."""
    places, origins = np.arange(len(SOUND), dtype=float), np.arange(len(SOUND))
    for edit in (each for each in edits if each.enabled):
        start, stop = round(edit.mark.start * RATE), round(edit.mark.end * RATE)
        if edit.settings.method == "insert":
            at = np.searchsorted(places, start - 0.25)
            places = np.insert(places, at, np.full(RATE // 10, start - 0.5))
            origins = np.insert(origins, at, np.full(RATE // 10, -1))
        elif edit.settings.method in ("cut", "trim"):
            is_cut = edit.settings.method == "cut"
            # What was inserted at an edge stays.
            inside = (
                (start <= places) & (places <= stop - 1)
                if is_cut
                else abs(2 * places - start - stop + 1) <= stop - start
            )
            places, origins = (each[inside != is_cut] for each in (places, origins))
    return origins


@pytest.mark.parametrize("seed", range(8))
def test_random_edits_keep_all_other_samples_and_every_cue_on_its_sound(seed):
    cues = cue_chunks(*((frame, 0, str(frame).encode()) for frame in CUE_FRAMES))
    stored = soundfile.read(wave_with(Path("take.wav"), SOUND, cues))[0]
    rng, before = np.random.default_rng(seed), Path("take.wav").read_bytes()
    with open_recording("take.wav") as recording:
        document = Document(recording)
        for _ in range(16):
            take_a_random_step(document, rng)
        save_project("take.spectroedit", recording, document.history)
        reopened = Document(recording, load_project("take.spectroedit").history)
        for position in (document.history.position // 2, document.history.position):
            for each in (document, reopened):
                each.go_to(position)
            assert np.array_equal(result_of(reopened), result_of(document))
    assert main(["repair", "take.wav", "--mask", "take.spectroedit", "-q", "-o", "out.wav"]) == 0

    result, edits = soundfile.read("out.wav")[0], document.state.edits
    origins = expected_origins(edits)
    assert len(result) == len(origins)
    near = origins < 0
    for seam in np.flatnonzero(np.diff(origins, prepend=-1, append=len(SOUND)) != 1):
        near[max(seam - SEAM, 0) : seam + SEAM] = True
    for edit in (each for each in edits if each.enabled):
        # A later cut may have joined the seam of an earlier one to other sound.
        reach = 0.1 if edit.settings.method == "auto" else 0.0051
        for edge in (edit.mark.start, edit.mark.end):
            near |= np.abs(origins / RATE - edge) <= reach
    assert near.mean() < 0.5
    assert np.array_equal(result[~near], stored[origins[~near]])
    with open_recording("out.wav") as exported:
        landed = {int(cue.label): origins[round(cue.start * RATE)] for cue in read_cues(exported)}
    assert landed == {frame: frame for frame in CUE_FRAMES if frame in origins}
    assert Path("take.wav").read_bytes() == before


@pytest.mark.parametrize("seed", range(4))
def test_a_seam_is_no_rougher_than_the_sound(seed):
    sound = melody(2, 44_100, seed=seed)
    start, stop = np.random.default_rng(seed).integers([20_000, 50_000], [40_000, 70_000])
    result = spectroedit.repair(sound, 44_100, cut=[(start / 44_100, stop / 44_100)])

    def roughness(signal):
        return np.abs(np.diff(signal[start - 300 : start + 300], 2)).max()

    assert len(result) == len(sound) - (stop - start)
    assert roughness(result) < 1.5 * max(roughness(sound), roughness(sound[stop - start :]))
    assert roughness(result) < roughness(np.r_[sound[:start], sound[stop:]]) / 2


def test_to_cut_everything_is_refused():
    with pytest.raises(spectroedit.SpectroEditError, match="cut all of the recording"):
        spectroedit.repair(SOUND, RATE, cut=[(0, 3), (3, 6)])


def test_timecode_stays_on_the_first_sound_that_is_kept():
    wave_with(Path("take.wav"), SOUND, broadcast_chunks(3600 * RATE))
    assert main(["repair", "take.wav", "--cut", "0,2", "--rate", "48000", "-q", "-o", "out.wav"]) == 0
    with open_recording("out.wav") as exported:
        assert (start_time(exported).samples, exported.frames) == (3602 * 48_000, 4 * 48_000)


def test_stalls_are_closed_and_a_dropout_and_a_pause_stay():
    sound = melody(4, 44_100)
    sound[60_000:60_700] = 0
    sound = np.r_[sound[:100_000] * np.linspace(400, 0, 100_000).clip(0, 1), np.zeros(9000), talk(1, 44_100)]
    stalled = np.insert(sound, np.repeat([15_000, 31_000, 47_000, 80_000], 1024), 0)
    assert np.array_equal(spectroedit.repair(stalled, 44_100, remove="stalls"), sound)
    assert np.array_equal(spectroedit.repair(sound, 44_100, remove="stalls"), sound)


def test_room_tone_has_the_level_and_the_image_of_the_pauses():
    rng = np.random.default_rng(0)
    tone = 0.003 * rng.standard_normal((6 * RATE, 1)) * [1, 0.5]
    sound = tone + chord(6) * (np.arange(6 * RATE) % RATE < RATE // 2)[:, None]
    filled = spectroedit.repair(sound, RATE, [(2, 3)], method="room-tone")[span(2, 3)]
    assert filled.std(axis=0) == pytest.approx([0.003, 0.0015], rel=0.2)
    assert np.corrcoef(filled.T)[0, 1] > 0.9


def test_a_project_of_format_3_opens_whole():
    shutil.copytree(FORMAT_3, "old")
    assert main(["repair", "old/take.flac", "--mask", "old/take.spectroedit", "-q", "-o", "out.wav"]) == 0
    assert np.array_equal(soundfile.read("out.wav")[0], soundfile.read("old/out.wav")[0])
    with open_recording("out.wav") as exported:
        assert read_cues(exported) == [Mark(0.7, 0.825, label="verse")]
