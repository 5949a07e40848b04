"""Raven tables over a sequence of three files, each ten seconds long."""

import numpy as np
import pytest

from spectroedit.formats.marks import read_marks
from spectroedit.formats.recording import open_recording
from spectroedit.model.errors import InputError
from tests.formats.audio_files import write

RATE = 8_000
FILES = ("a.wav", "b.wav", "c.wav")
SELECTIONS = [(1.0, 1.5), (12.0, 12.25), (19.5, 20.75), (23.0, 24.0)]
EXPECTED = {"a.wav": [(1, 1.5)], "b.wav": [(2, 2.25), (9.5, 10.75)], "c.wav": [(0, 0.75), (3, 4)]}
MEASUREMENTS = {
    "Begin File": lambda start, _: FILES[int(start // 10)],
    "Begin Path": lambda start, _: "D:\\field\\" + FILES[int(start // 10)],
    "End File": lambda _, end: FILES[int(end // 10)],
    "File Offset (s)": lambda start, _: f"{start % 10:.4f}",
    "Beg File Samp (samples)": lambda start, _: round(start % 10 * RATE),
    "End File Samp (samples)": lambda _, end: round(end % 10 * RATE),
}
USUAL = ("Begin File", "File Offset (s)")


def table(measurements=USUAL, selections=SELECTIONS):
    rows = [("Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", *measurements)]
    for number, times in enumerate(selections, 1):
        measured = [MEASUREMENTS[name](*times) for name in measurements]
        rows += [(number, view, 1, *times, *measured) for view in ("Waveform 1", "Spectrogram 1")]
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(text, name):
        path, warnings = tmp_path / name, []
        path.parent.mkdir(exist_ok=True)
        (tmp_path / "table.txt").write_text(text)
        with open_recording(write(path, np.zeros(10 * RATE), rate=RATE)) as recording:
            marks = read_marks(tmp_path / "table.txt", recording, warn=warnings.append)
        return [(mark.start, mark.end) for mark in marks], " ".join(warnings)

    return read


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "measurements",
    [
        USUAL,
        ("Begin Path", "Beg File Samp (samples)"),
        ("Begin Path", "End File", "File Offset (s)"),
        MEASUREMENTS,
    ],
    ids="+".join,
)
def test_each_file_gets_its_own_selections_in_its_own_time(read, measurements, name):
    assert read(table(measurements), name) == (EXPECTED[name], "")


def test_a_table_with_selections_in_one_later_file_only_is_shifted_too(read):
    assert read(table(selections=[(12.0, 12.25)]), "b.wav") == ([(2, 2.25)], "")
    assert read(table(["File Offset (s)"], [(12.0, 12.25)]), "b.wav") == ([(2, 2.25)], "")


def test_a_selection_that_only_ends_in_a_file_marks_its_beginning(read):
    assert read(table(MEASUREMENTS, [(19.5, 20.75)]), "c.wav") == ([(0, 0.75)], "")


def test_a_converted_file_is_recognised_by_its_name(read):
    assert read(table(), "B.flac") == (EXPECTED["b.wav"], "")


def test_files_of_one_name_are_told_apart_by_their_folders(read):
    text = table(("Begin Path", "File Offset (s)")).replace("field\\b.wav", "shore\\a.wav")
    assert read(text, "shore/a.wav") == (EXPECTED["b.wav"], "")
    with pytest.raises(InputError, match="could be its"):
        read(text, "a.wav")


def test_a_file_with_no_selections_gets_none_of_the_others(read):
    marks, warning = read(table(), "d.wav")
    assert (marks, "none is in d.wav" in warning) == ([], True)


def test_the_table_of_one_file_serves_it_renamed_but_not_its_neighbour(read):
    text = table(selections=[(1.0, 1.5)])
    marks, warning = read(text, "renamed.wav")
    assert (marks, "made for a.wav" in warning) == ([(1, 1.5)], True)
    read(text, "a.wav")
    assert read(text, "b.wav")[0] == []


@pytest.mark.parametrize(
    ("given", "asked"), [("Begin File", "File Offset"), ("File Offset (s)", "Begin File")]
)
def test_a_table_that_does_not_say_enough_is_refused(read, given, asked):
    with pytest.raises(InputError, match=f"several sound files.*add the measurements? {asked}"):
        read(table([given]), "b.wav")
