"""Timecode and track names, as recorders and DAWs write them."""

import struct

import pytest

from spectroedit.formats.production import channel_names, speakers, start_time
from spectroedit.formats.recording import open_recording
from spectroedit.gui.timebase import Timebase
from tests.formats.audio_files import chunk, format_chunk, riff

RATE = 48_000
SAMPLES = bytes(9600)
TEN_O_CLOCK = 1_729_750_022 + 1  # the first sample of 10:00:00:11 at 23.976, which counts 0.1% slow


def bext(description=b"", samples=TEN_O_CLOCK):
    return chunk(b"bext", description.ljust(338, b"\0") + struct.pack("<Q", samples) + bytes(256))


def xml(text):
    return chunk(b"iXML", f"<BWFXML>{text}</BWFXML>".encode())


def facts(tmp_path, content, read=start_time):
    (tmp_path / "take.wav").write_bytes(content)
    with open_recording(tmp_path / "take.wav") as recording:
        return read(recording)


def test_ixml_is_found_behind_the_samples_of_an_rf64(tmp_path):
    speed = xml("<SPEED><TIMECODE_RATE>24000/1001</TIMECODE_RATE></SPEED>")
    rest = format_chunk() + bext() + b"data\xff\xff\xff\xff" + SAMPLES + speed
    sizes = chunk(b"ds64", struct.pack("<QQQI", 40 + len(rest), len(SAMPLES), 0, 0))
    start = facts(tmp_path, b"RF64\xff\xff\xff\xffWAVE" + sizes + rest)
    assert Timebase("timecode", RATE, start.samples, start.frame_rate).text(0) == "10:00:00:11"


@pytest.mark.parametrize(
    ("metadata", "frame_rate", "after_an_hour"),
    [
        (xml("<TIMECODE_RATE>48000/1001</TIMECODE_RATE>"), "47.952", "00:59:56:19"),
        (
            xml("<TIMECODE_RATE>30/1</TIMECODE_RATE><TIMECODE_FLAG>DF</TIMECODE_FLAG>"),
            "30 drop-frame",
            "01:00:03;18",
        ),
        (
            xml("<TIMECODE_RATE>29.97</TIMECODE_RATE><TIMECODE_FLAG>DF</TIMECODE_FLAG>"),
            "29.97 drop-frame",
            "01:00:00;00",
        ),
        (xml("<TIMECODE_RATE>25/1</TIMECODE_RATE><TIMECODE_FLAG>DF</TIMECODE_FLAG>"), "25", "01:00:00:00"),
        (xml("<MASTER_SPEED>24/1</MASTER_SPEED><TIMECODE_RATE></TIMECODE_RATE>"), "24", "01:00:00:00"),
        (xml("<TIMECODE_RATE>23.98</TIMECODE_RATE>"), "23.976", "00:59:56:09"),
        (xml("<TIMECODE_RATE>120000/1001</TIMECODE_RATE>"), "119.88", "00:59:56:48"),
        (bext(b"sSPEED=029.970-DF\r\n"), "29.97 drop-frame", "01:00:00;00"),
        (bext(b"zSPEED=029.970-ND\r\n"), "29.97", "00:59:56:12"),
        (xml("<TIMECODE_RATE>0/1</TIMECODE_RATE>"), "", "01:00:00:00"),
    ],
    ids=range(10),
)
def test_the_frame_rate_is_the_one_that_the_file_gives(tmp_path, metadata, frame_rate, after_an_hour):
    start = facts(tmp_path, riff(format_chunk(), metadata, chunk(b"data", SAMPLES)))
    assert start.frame_rate == frame_rate
    assert Timebase("timecode", RATE, 0, start.frame_rate).text(3600) == after_an_hour


def test_ixml_gives_the_start_where_there_is_no_bext(tmp_path):
    stamp = "<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_{0}>{1}</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_{0}>"
    metadata = xml(stamp.format("HI", 1) + stamp.format("LO", 5))
    assert facts(tmp_path, riff(format_chunk(), metadata, chunk(b"data", SAMPLES))).samples == 2**32 + 5


TRACK = (
    "<TRACK><CHANNEL_INDEX>7</CHANNEL_INDEX><INTERLEAVE_INDEX>{}</INTERLEAVE_INDEX><NAME>{}</NAME></TRACK>"
)


@pytest.mark.parametrize(
    ("metadata", "names"),
    [
        (xml(TRACK.format(2, "Boom") + TRACK.format(1, "Zoë &amp; Al")), ("Zoë & Al", "Boom")),
        (xml(TRACK.format(2, "Boom") + TRACK.format(9, "Absent")), ("Channel 1", "Boom")),
        (xml("<ATTR><NAME>ProgramName</NAME></ATTR>"), ("Left", "Right")),
        (bext(b"sTRK3=Lav\r\nsTRK4=Boom\r\n"), ("Lav", "Boom")),
    ],
    ids=range(4),
)
def test_tracks_have_the_names_that_the_recorder_gave(tmp_path, metadata, names):
    content = riff(format_chunk(channels=2), metadata, chunk(b"data", SAMPLES))
    assert facts(tmp_path, content, channel_names) == names
    assert facts(tmp_path, content, speakers) == ("Left", "Right")
