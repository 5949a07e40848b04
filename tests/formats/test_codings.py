"""Files whose header says something other than what they hold."""

import shutil
import struct
import subprocess

import numpy as np
import pytest

from spectroedit.formats.export import export_caveats
from spectroedit.formats.recording import open_recording
from tests.formats import audio_files as files
from tests.formats.audio_files import RATE, convert, ffmpeg, needs_ffmpeg, noise, ramp, reference, write


def iff(name, content):
    return name + struct.pack(">I", len(content)) + content + bytes(len(content) % 2)


@pytest.mark.parametrize("first", [b"", iff(b"(c) ", b"1994 Nobody")], ids=["plain", "with a copyright"])
@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("spelling", [b"alaw", b"ALAW", b"ulaw", b"ULAW"])
def test_aiff_c_keeps_its_law_and_its_loops_however_it_is_spelled(tmp_path, spelling, bits, first):
    codes, rate = np.random.default_rng(0).bytes(1001), bytes.fromhex("400b fa00 0000 0000 0000")
    common = iff(b"COMM", struct.pack(">HIH", 1, len(codes), bits) + rate + spelling + b"\x0bCCITT G.711")
    loops = iff(b"MARK", struct.pack(">HHIHHIH", 2, 1, 10, 0, 2, 900, 0)) + iff(b"INST", bytes(20))
    source, target = tmp_path / "in.aifc", tmp_path / "out.aifc"
    source.write_bytes(iff(b"FORM", b"AIFC" + first + common + iff(b"SSND", bytes(8) + codes) + loops))
    with open_recording(source) as recording:
        assert (recording.subtype, recording.notices) == (spelling.decode().upper(), ())
        assert export_caveats(recording, target) == []
    convert(source, target, ramp())
    before, after = source.read_bytes(), target.read_bytes()
    start = before.index(codes) + ramp().start
    assert (after[:start], after[start + 50 :]) == (before[:start], before[start + 50 :])
    np.testing.assert_allclose(reference(target)[100:150, 0], ramp().samples, atol=2**-6)


@pytest.mark.parametrize(
    ("name", "field", "stated"),
    [("in.wav", 34, b"\x10\0"), ("in.caf", 48, b"\0\0\0\x10"), ("in.aiff", 8, b"AIFF")],
)
def test_a_law_with_an_untrue_header_is_exported_as_it_is(tmp_path, name, field, stated):
    source, target = write(tmp_path / name, noise(3000), "ALAW"), tmp_path / f"out-{name}"
    expected, content = reference(source), source.read_bytes()
    source.write_bytes(content[:field] + stated + content[field + len(stated) :])
    np.testing.assert_array_equal(files.samples_of(source), expected)
    convert(source, target)
    assert target.read_bytes() == source.read_bytes()


@needs_ffmpeg
@pytest.mark.parametrize(
    "coding", [("libmp3lame",), ("libmp3lame", "-q:a", 4), ("adpcm_ms",), ("adpcm_ima_wav",)], ids=str
)
def test_a_compressed_wav_opens_whole_and_is_called_short_only_if_it_is(tmp_path, coding):
    samples, path = np.r_[noise(RATE // 4, 1), files.tones(1, RATE)], tmp_path / "coded.wav"
    ffmpeg("-i", write(tmp_path / "in.wav", samples), "-c:a", *coding, path)
    with open_recording(path) as recording:
        assert recording.notices == ()
        assert len(samples) <= recording.frames < len(samples) + 4096
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with open_recording(path) as recording:
        assert "cut short" in recording.notices[0]


@pytest.mark.skipif(not shutil.which("flac"), reason="flac is not installed")
@pytest.mark.parametrize("block_frames", [576, 4096, 4608])
def test_a_repaired_flac_has_a_seek_table_that_points_at_its_own_frames(tmp_path, block_frames):
    source, target, frames = tmp_path / "in.flac", tmp_path / "out.flac", 6 * RATE + 1
    points = ("-S", "1s", "-S", "1000", "-S", str(frames - 1), "-S", "X")
    plain = write(tmp_path / "in.wav", noise(frames, 2))
    subprocess.run(["flac", "-s", "-0", "-b", str(block_frames), *points, "-o", source, plain], check=True)
    convert(source, target, ramp())
    old, new = (dict(files.flac_blocks(path.read_bytes())[0])[3] for path in (source, target))
    assert len(new) == len(old)

    listing = subprocess.run(["flac", "-s", "-a", "-c", target], check=True, capture_output=True, text=True)
    rows = [line.split() for line in listing.stdout.splitlines() if line.startswith("frame=")]
    offsets, sizes = (np.array([int(row[at].partition("=")[2]) for row in rows]) for at in (1, 3))
    firsts = np.cumsum(sizes) - sizes
    stated = [first for first, _, _ in struct.iter_unpack(">QQH", old) if first < frames]
    holding = np.unique(np.searchsorted(firsts, stated, "right") - 1)
    expected = [(firsts[at], offsets[at] - offsets[0], sizes[at]) for at in holding]
    table = list(struct.iter_unpack(">QQH", new))
    assert len(expected) >= 6
    assert table == expected + [(2**64 - 1, 0, 0)] * (len(table) - len(expected))
