"""Writing marks, reading them back, and cell masks."""

import csv
import io
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from spectroedit.dsp.stft import Stft
from spectroedit.formats.marks import MARK_FORMATS, array_files, read_marks, write_marks
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark, marked_cells, merge_overlapping, shaped
from tests.formats.audio_files import mutations

AUDIO = ArrayAudio(np.zeros((40_000, 3)), 16_000)
COLUMNS = 79  # with a window of 2048
LABELS = [
    "",
    "click",
    "a, b; c",
    '"quoted"',
    'a 12" disc',
    "=1+1",
    "'=x",
    "-3 dB",
    "<b>é</b>",
    "\\",
    "#1",
    "0.5",
]


def random_marks(seed):
    """Boxes, points and free shapes, apart in time."""
    rng, marks = np.random.default_rng(seed), []
    for slot in range(10):
        start, low = slot / 4 + rng.uniform(0, 0.05), rng.uniform(0, 4000)
        end, high = start + rng.uniform(0, 0.05), low + rng.uniform(0, 2000)
        areas = [
            [(start, end, 0, math.inf)],
            [(start, start, low, low)],
            [(start, end, low, high)],
            [(start, end, low, high), (end, end + 0.03, high, math.inf)],
        ]
        like = Mark(0, 0, channels=[None, (0,), (0, 2)][rng.integers(3)], label=str(rng.choice(LABELS)))
        marks.append(shaped(np.array(areas[slot % 4]), like))
    return marks


def cells(marks, window=2048):
    stft = Stft(window)
    times = stft.times(1 + AUDIO.frames // stft.hop, AUDIO.rate)
    return marked_cells(marks, 0, times, stft.frequencies(AUDIO.rate))


def save(path, mask):
    np.save(path, mask) if path.suffix == ".npy" else savemat(path, {"M": mask, "fs": 16_000, "note": "x"})
    return path


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["marks.csv", "marks.selections.txt"])
def test_tables_give_back_exactly_the_marks_written(tmp_path, name, seed):
    write_marks(tmp_path / name, random_marks(seed), AUDIO)
    assert read_marks(tmp_path / name, AUDIO) == random_marks(seed)


@pytest.mark.parametrize("seed", range(8))
def test_audacity_labels_give_back_all_but_the_channels_and_say_so(tmp_path, seed):
    channels, shapes = write_marks(tmp_path / "marks.txt", random_marks(seed))
    assert "no channels" in channels
    assert "free shape of 2 marks" in shapes
    expected = [replace(mark, channels=None) for mark in random_marks(seed)]
    assert merge_overlapping(read_marks(tmp_path / "marks.txt")) == expected


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "0.500000\t1.000000\tclick\n2.000000\t2.500000\t\n\\\t880.000000\t-1.000000\n"),
        ("a.CSV", "start,end,low,high,channel,label\n0.5,1,,,,click\n2,2.5,880,,,\n"),
    ],
)
def test_plain_marks_are_written_plainly(tmp_path, name, text):
    assert write_marks(tmp_path / name, [Mark(0.5, 1, label="click"), Mark(2, 2.5, 880)]) == []
    assert (tmp_path / name).read_text() == text


@pytest.mark.parametrize(("name", "delimiter"), [("a.csv", ","), ("a.selections.txt", "\t")])
def test_a_label_like_a_formula_stays_text_in_a_spreadsheet(tmp_path, name, delimiter):
    labels = ["=SUM(A1)", "+1", "-1", "@x", "\t=1"]
    write_marks(tmp_path / name, [Mark(0, 1, channels=(0,), label=label) for label in labels])
    rows = list(csv.reader((tmp_path / name).read_text().splitlines(), delimiter=delimiter))
    assert [row[-1] for row in rows[1:]] == [f"'{label.strip()}" for label in labels]


def test_a_line_break_in_a_label_cannot_become_another_mark(tmp_path):
    assert "one line" in write_marks(tmp_path / "a.txt", [Mark(0, 1, label="x\n5\t6")])[0]
    assert read_marks(tmp_path / "a.txt") == [Mark(0, 1, label="x 5 6")]


@pytest.mark.parametrize("kind", MARK_FORMATS, ids=lambda kind: kind.name)
def test_no_marks_make_a_file_that_reads_as_none(tmp_path, kind):
    assert write_marks(tmp_path / f"a{kind.suffix}", [], AUDIO) == []
    assert read_marks(tmp_path / f"a{kind.suffix}", AUDIO) == []


@pytest.mark.parametrize("window", [256, 2048])
@pytest.mark.parametrize("per_column", [False, True])
@pytest.mark.parametrize("suffix", [".npy", ".mat"])
def test_a_random_mask_survives_reading_and_writing(tmp_path, suffix, per_column, window):
    shape = cells([], window).shape
    reliable = np.random.default_rng(window).random(shape[per_column:]) < 0.8
    marks = read_marks(save(tmp_path / f"in{suffix}", reliable.astype(float)), AUDIO)
    np.testing.assert_array_equal(~cells(marks, window), np.broadcast_to(reliable, shape))
    target = tmp_path / f"out{suffix}"
    assert write_marks(target, marks, AUDIO, stft=Stft(window)) == []
    np.testing.assert_array_equal(
        np.load(target) if suffix == ".npy" else loadmat(target)["mask"].squeeze(), reliable
    )
    assert read_marks(target, AUDIO, window=window) == marks


def test_a_mask_may_have_a_spare_column_or_lie_on_its_side(tmp_path):
    reliable = np.ones((1025, COLUMNS + 1), bool)
    reliable[:, [10, 11, -1]] = False
    for mask in (reliable, reliable.T, np.asfortranarray(reliable), reliable[0], reliable[:1].T):
        assert read_marks(save(tmp_path / "a.npy", mask), AUDIO) == [
            Mark(9.5 * 512 / 16_000, 11.5 * 512 / 16_000)
        ]


def test_a_mark_on_the_last_sample_takes_the_last_column(tmp_path):
    audio = ArrayAudio(np.zeros(1023), 16_000)
    write_marks(tmp_path / "a.npy", [Mark(1022 / 16_000, 1023 / 16_000)], audio)
    assert np.load(tmp_path / "a.npy").tolist() == [1, 0]


def test_a_mask_says_what_it_cannot_keep(tmp_path):
    warnings = write_marks(tmp_path / "a.npy", random_marks(0), AUDIO, per_column=True)
    assert [warning.split("has no ")[1][:6] for warning in warnings] == ["freque", "channe", "labels"]


@pytest.mark.parametrize(
    ("mask", "window", "words"),
    [
        (np.ones(COLUMNS + 2), None, "1025 bins and 79 columns"),
        (np.ones(COLUMNS), 1024, "513 bins and 157 columns"),
        (np.ones(COLUMNS), 2, "the window is 2"),
        (np.ones((1000, COLUMNS)), None, "1000 × 79"),
        (np.full(COLUMNS, 0.5), None, "other than 1 for reliable and 0"),
        (np.full(COLUMNS, np.nan), None, "other than 1 for reliable and 0"),
        (np.ones((2, 2, 2)), None, "bins by columns"),
        (np.array([None, 1]), None, "not of real numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mask_that_does_not_fit_is_refused(tmp_path, mask, window, words):
    with pytest.raises(InputError, match=words):
        read_marks(save(tmp_path / "a.npy", mask), AUDIO, window=window)


def test_a_mat_file_must_say_which_array_is_the_mask(tmp_path):
    path, ones = tmp_path / "a.mat", np.ones(COLUMNS)
    savemat(path, {"a": ones, "b": ones})
    with pytest.raises(InputError, match="save one, called mask"):
        read_marks(path, AUDIO)
    savemat(path, {"a": ones, "mask": 0 * ones})
    assert cells(read_marks(path, AUDIO)).all()


def test_no_room_is_made_for_the_size_that_an_array_claims(tmp_path, monkeypatch):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with pytest.raises(InputError, match="cut short"):
        read_marks(tmp_path / "a.npy", AUDIO)
    monkeypatch.setattr(array_files, "MAX_MARK_FILE_BYTES", 2**20)
    savemat(tmp_path / "a.mat", {"mask": np.ones(2**18)}, do_compression=True)
    with pytest.raises(InputError, match="unpacks to over 1 MiB"):
        read_marks(tmp_path / "a.mat", AUDIO)


@pytest.mark.parametrize(
    ("name", "audio", "words"),
    [
        ("a.xlsx", AUDIO, "end the name in one of"),
        ("a.npy", None, "with its recording"),
        ("a.npy", ArrayAudio(np.broadcast_to(0.0, 3600 * 48_000), 48_000), "save it per column"),
    ],
)
def test_marks_that_cannot_be_written_leave_no_file(tmp_path, name, audio, words):
    with pytest.raises(InputError, match=words):
        write_marks(tmp_path / name, random_marks(0), audio)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", [*(f"a{kind.suffix}" for kind in MARK_FORMATS), "unpacked.mat"])
def test_a_mutated_mark_file_is_read_or_refused(tmp_path, name):
    path, outcomes = tmp_path / name, set()
    write_marks(path, random_marks(0)[:4], AUDIO, per_column=True)
    if name == "unpacked.mat":
        save(path, np.ones(COLUMNS, np.uint8))
    for content in mutations(path.read_bytes(), seed=2, count=300):
        path.write_bytes(content)
        try:
            outcomes.add(all(mark.start <= 2.5 for mark in read_marks(path, AUDIO)))
        except InputError as error:
            outcomes.add(f"{len(str(error).splitlines())} line")
    assert outcomes == {True, "1 line"}
