"""The window's document, a reopened project, the command line and the API render the same samples."""

import numpy as np
import pytest
import soundfile

import spectroedit
from spectroedit.cli import main
from spectroedit.document.commands import Add, Delete, SetRemovals, Switch
from spectroedit.document.document import Document
from spectroedit.engine.render import render
from spectroedit.formats.marks import write_marks
from spectroedit.formats.project import load_project, save_project
from spectroedit.formats.recording import open_recording
from spectroedit.model.chain import apply_edits
from spectroedit.model.marks import Mark, whole_recording
from spectroedit.model.settings import Settings
from spectroedit.processors import REMOVAL_WORDS, make_settings, removal_settings
from tests.worn import RATE, between, hiss, hum, music, ticks, worn

SOUND = worn(music(3.5), hum, hiss, ticks, ceiling=0.28)
SOUND[between(2.11, 2.12)] = 0
SOUND[between(2.9, 2.901)] += 0.5
SPOTS = [Mark(2.1, 2.13), Mark(2.89, 2.91), Mark(1.7, 1.9, 800, 1200)]
LEVELS = [{"method": "gain", "change_db": 6.0}, {"method": "fade", "fade": "out"}, {"method": "silence"}]


def do(document, command):
    edits = document.state.edits
    rendering = render(document.source, edits, command.chain(document.source, edits), cores=1)
    command.commit(document, "Any", rendering)


def take_a_detour(document, rng):
    """Switch a step off and on, or add a step and delete it."""
    if (edits := document.state.edits) and rng.random() < 0.5:
        index = rng.integers(len(edits))
        for is_on in (False, True):
            do(document, Switch(document.state.edits[index], is_on))
    else:
        do(document, Add((Mark(0.5, 3),), make_settings(method="gain", change_db=-3)))
        do(document, Delete(document.state.edits[-1]))


def command_line(*words, source="take.wav"):
    assert (
        main(["repair", source, "-q", "-j", "1", "-o", "out.wav", "--overwrite-source", *map(str, words)])
        == 0
    )
    return soundfile.read("out.wav", always_2d=True)[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_random_chain_made_in_a_random_order_is_the_same_everywhere(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("take.wav", SOUND, RATE, "DOUBLE")
    rng = np.random.default_rng(seed)
    kinds = rng.choice(
        [each for each in REMOVAL_WORDS if each != "stalls"], rng.integers(2, 5), replace=False
    ).tolist()
    spots = [SPOTS[index] for index in rng.permutation(3)[: rng.integers(1, 4)]]
    options = {
        "method": str(rng.choice(["auto", "janssen-tf", "attenuate"])),
        "strength": rng.choice([0.5, 1]),
    }
    level = LEVELS[seed % 3]
    # A repair of silenced sound would follow the silence, and so depend on the order.
    levelled = Mark(rng.integers(3) / 2, 1.5 if level["method"] == "silence" else 3)
    wishes = [*kinds, Add(tuple(spots), make_settings(**options)), Add((levelled,), make_settings(**level))]

    with open_recording("take.wav") as recording:
        document, removed = Document(recording), {}
        for index in rng.permutation(len(wishes)):
            if isinstance(command := wishes[index], str):
                removed[command] = options["strength"]
                command = SetRemovals(
                    (whole_recording(recording),), tuple(removal_settings(removed, Settings()))
                )
            do(document, command)
            if rng.random() < 0.3:
                take_a_detour(document, rng)
            if rng.random() < 0.5:
                save_project("take.spectroedit", recording, document.history)
                document = Document(recording, load_project("take.spectroedit").history)
        save_project("take.spectroedit", recording, document.history)
        in_the_window = apply_edits(recording, document.state.edits).read(0, recording.frames)
        for name, marks in (("spots.txt", spots), ("level.txt", [levelled])):
            write_marks(tmp_path / name, marks, recording)

    assert len(document.state.edits) == len(kinds) + len(spots) + 1
    assert np.array_equal(command_line("--mask", "take.spectroedit"), in_the_window)
    restored = spectroedit.repair(SOUND, RATE, spots, remove=kinds, **options)
    assert np.array_equal(spectroedit.repair(restored, RATE, [levelled], **level), in_the_window)
    flags = [
        [f"--{name.replace('_', '-')}={value}" for name, value in each.items()] for each in (options, level)
    ]
    assert np.array_equal(
        command_line("--mask", "spots.txt", "--remove", ",".join(kinds), *flags[0]), restored
    )
    assert np.array_equal(command_line("--mask", "level.txt", *flags[1], source="out.wav"), in_the_window)


def test_a_removal_that_is_added_to_a_project_takes_its_place_in_the_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("take.wav", SOUND, RATE, "DOUBLE")
    with open_recording("take.wav") as recording:
        document = Document(recording)
        do(document, SetRemovals((whole_recording(recording),), (Settings(method="dehiss"),)))
        save_project("take.spectroedit", recording, document.history)
    wanted = spectroedit.repair(SOUND, RATE, remove="clipping,hiss")
    assert np.array_equal(command_line("--mask", "take.spectroedit", "--remove", "clipping"), wanted)
    assert np.abs(wanted).max() > 0.3
