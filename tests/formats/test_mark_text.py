"""Mark files as people save them."""

import math

import numpy as np
import pytest

from spectroedit.formats.marks import read_marks
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_MARK_FILE_BYTES, MAX_MARKS
from spectroedit.model.marks import Mark

MARKS = [Mark(0.5, 0.52, label="café"), Mark(61.25, 62.125, 880, 1120, label="phone beep")]
LABELS = "0.500000\t0.520000\tcafé\n61.250000\t62.125000\tphone beep\n\\\t880.000000\t1120.000000\n"
TABLE = "start,end,low,high,label\n0.5,0.52,,,café\n61.25,62.125,880,1120,phone beep\n"
RAVEN_HEADER = (
    "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tAnnotation\n"
)
RAVEN = RAVEN_HEADER + (
    "1\tWaveform 1\t1\t0.5\t0.52\t0\t4000\tcafé\n"
    "1\tSpectrogram 1\t1\t0.5\t0.52\t0\t4000\tcafé\n"
    "2\tWaveform 1\t1\t61.25\t62.125\t0\t4000\tphone beep\n"
    "2\tSpectrogram 1\t1\t61.25\t62.125\t880\t1120\tphone beep\n"
)
WAYS_TO_SAVE = {
    "plain": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no BOM": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "UTF-8 and Windows-1252": lambda text: b"Zo\xeb\n" + text.encode(),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: text.replace("\n", "\n \n\n").encode(),
    "title": lambda text: f"Damage on reel 2, start to end\n\n{text}".encode(),
    "comments": lambda text: f"# reel 2\n{text}# checked\n".encode(),
    "code fence": lambda text: f"```\n{text}```\n".encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "wide digits": lambda text: text.replace("5", "\uff15").encode(),
}


def silence(channels=1, seconds=100):
    return ArrayAudio(np.broadcast_to(0.0, (8000 * seconds, channels)), 8000)


@pytest.fixture
def read(tmp_path):
    def read(content, audio=None):
        path = tmp_path / "marks.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_marks(path, audio)

    return read


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize("text", [LABELS, TABLE, RAVEN], ids=["Audacity", "CSV", "Raven"])
def test_every_format_gives_the_same_marks_however_it_was_saved(read, text, way):
    assert read(WAYS_TO_SAVE[way](text), silence()) == MARKS


@pytest.mark.parametrize(
    "text",
    [
        "Label;HIGH;Low; End ;START\ncafé;;;0,52;0,5\n;;;;\nphone beep;1120;880;62,125;61,25",
        'sep=,\n"start","end","low","high","label"\n"0,5","0,52","","","café"\n61.25,62.1250,880,1120,"phone\nbeep"',
        "start,end,low,high,label\n0:00.500,0:00.52,,,café\n0:01:01.250,1:02.125,880,1120,phone beep",
        "start;end;low;high;label\n0:00,5;0:00,52;0;-1;café\n1:01,25;1:02,125;880;1.120,0;phone beep",
        'start,end,low,high,label\n0.5 s,520 ms,,inf,café\n6.125E+1,62.125,0.88 kHz,"1,120",phone beep',
        "start_ms,Duration (s),Low (kHz),high_hz,notes\n500,0.02,,,café\n61250,0.875,0.88,1 120,phone beep",
        "start,end,low,high,label\nms,ms,Hz,kHz\n500,520,,,café\n61250,62125,880,1.12,phone beep",
        "start (samples),end (samples),low,high,name\n4000,4160,,,café\n490000,497000,880,1120,phone beep",
        "id,start,end,low,high,label,who\n#1,0.5,0.52,,,café,me\n#2,61.25,62.125,880,1120,phone beep,you",
        "0.5,0.52,café\n61.25,62.125,880,1120,phone beep",
        "0.5 0.52 café\n61.25   62.125 phone beep\n\\ 880 1120",
    ],
)
def test_a_table_may_be_typed_in_many_ways(read, text):
    assert read(text, silence()) == MARKS


def test_audacity_points_and_open_bounds_are_kept(read):
    assert read("1\t1\n2\t2\t\n\\\t500\t500\n3\t4\t12\n\\\t-1\t900\n5\t6\tx\n\\\t900\t-1.000000\n") == [
        Mark(1, 1),
        Mark(2, 2, 500, 500),
        Mark(3, 4, 0, 900, label="12"),
        Mark(5, 6, 900, math.inf, label="x"),
    ]


def test_a_stray_quotation_mark_swallows_no_marks(read):
    labels = [mark.label for mark in read('start,end,label\n1,2,"odd\n3,4,plain\n5,6,12"\n')]
    assert labels == ['"odd', "plain", '12"']


def test_channels_count_from_one(read):
    marks = read("start,end,channel\n1,2,2\n1,2,1+3\n1,2,Left\n1,2,all\n1,2,\n1,2,2.0\n")
    assert [mark.channels for mark in marks] == [(1,), (0, 2), (0,), None, None, (1,)]


def test_a_raven_selection_stays_on_its_channels(read):
    rows = [(1, 1, 1), (2, 2, 3), (3, 1, 5), (3, 2, 5)]
    text = "".join(f"{number}\tSpectrogram 1\t{on}\t{at}\t{at + 1}\t0\t4000\n" for number, on, at in rows)
    expected = [Mark(1, 2, channels=(0,)), Mark(3, 4, channels=(1,)), Mark(5, 6)]
    assert read(RAVEN_HEADER + text, silence(2)) == expected


@pytest.mark.parametrize("text", ["", "\n\n", "start,end\n"])
def test_a_file_with_no_rows_holds_no_marks(read, text):
    assert read(text) == []


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("1\t2\nabc\t3\n", 2, "'abc' is not a time"),
        ("abc\t0.5\tclick\n1\t2\n", 1, "neither a mark nor a header"),
        ("0.5\n1\t2\n", 1, "neither a mark nor a header"),
        ("#REF!\t0.5\n1\t2\n", 1, "neither a mark nor a header"),
        ("Dear all,\nthe tape is fine.\n", 1, "neither a mark nor a header"),
        ("start,end\n\n1,nan\n", 3, "'nan' is not a time"),
        ("start,end\n1,1e999\n", 2, "must be a number"),
        ("start,end,label\n,,click\n", 2, "an empty cell is not a time"),
        ("start,end\n-1,2\n", 2, "zero or more"),
        ("start,end\n2,1\n", 2, "before its start"),
        ("start,end,low,high\n1,2,900,100\n", 2, "below its bottom"),
        ("start,end\n0,5,0,52\n", 2, "4 cells, but the header has 2"),
        ("0,5,0,52\n", 1, "could be decimal signs"),
        ("1,200\t1,500\n", 1, "could be 1.200 or 1200"),
        ("start;end\n0,5;0,6\n1.200;1.500\n", 3, "could be 1.200 or 1200"),
        ("start,end\n1:75,2:00\n", 2, "under 60"),
        ("start,end\n00:00:01:12,00:00:02:00\n", 2, "not a time"),
        ("start,end,start\n1,2,3\n", 1, "two columns called"),
        ("start (bars),end (bars)\n1,2\n", 1, "give it in seconds"),
        ("Start\tDuration\tTime Format\n10\t2\t48000 Hz\n", 2, "export them as decimal"),
        ("start,end,channel\n1,2,0\n", 2, "count from 1"),
        ("start,end,channel\n1,2,2\n", 2, "channel 2, but the recording has 1"),
        ("1\t2\n101\t102\n", 2, "after the recording's end"),
        ("start,end\n1,2\n\\,1,2\n\\,3,4\n", 4, "a label above it"),
        ("1\t2\n3\t4\tx\0y\n", 2, "not text"),
        ("Selection\tBegin\tEnd\n1\t1\t2\nTotal\t1\t2\n", 3, "not a selection's number"),
    ],
)
def test_a_wrong_or_ambiguous_line_is_refused_by_its_number(read, text, line, words):
    with pytest.raises(
        InputError, match=rf"^Cannot read .*marks\.txt: line {line}: .*{words}[^\n]*(?<!\.)\.$"
    ):
        read(text, silence())


def test_files_past_the_limits_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="over 100,000 marks"):
        read("1\t2\n" * (MAX_MARKS + 1))
    with pytest.raises(InputError, match="over 2,000,000 lines"):
        read("\n" * 2_000_001)
    with pytest.raises(InputError, match="over 65,536 characters"):
        read("1" * 70_000)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_MARK_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over 256 MiB"):
        read_marks(tmp_path / "huge.csv")
