"""What an export keeps, what it changes, and what it says."""

import struct

import numpy as np
import pytest
import soundfile

from spectroedit.formats.audio import wave
from spectroedit.formats.export import EXPORT_FORMATS, default_suffix, export, export_caveats
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch
from spectroedit.model.errors import InputError
from tests.formats import audio_files as files
from tests.formats.audio_files import (
    chunk,
    convert,
    format_chunk,
    noise,
    patched,
    ramp,
    reference,
    riff,
    write,
)

WIDTHS = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
HALF_STEPS = {"PCM_16": 2**-16, "PCM_24": 2**-24, "PCM_32": 2**-32, "FLOAT": 2**-25, "DOUBLE": 0}
BEFORE = chunk(b"bext", bytes(range(201)) * 3)
AFTER = chunk(b"cue ", struct.pack("<III4sIII", 1, 1, 10, b"data", 0, 0, 10)) + chunk(
    b"LIST", b"adtl" + chunk(b"ltxt", struct.pack("<II4s8x", 1, 500, b"rgn "))
)


@pytest.fixture
def broadcast(tmp_path):
    """Six channels with side speakers, timecode, and a cue with a length."""
    path, data = tmp_path / "in.wav", chunk(b"data", np.random.default_rng(0).bytes(18 * 1000))
    path.write_bytes(riff(BEFORE, format_chunk(6, bits=24, mask=0x60F), data, AFTER))
    return path


def caveats_of(source, target, subtype=None):
    with open_recording(source) as recording:
        return " ".join(export_caveats(recording, target, subtype))


@pytest.mark.parametrize("kind", files.UNCOMPRESSED, ids=str)
def test_only_the_bytes_of_repaired_samples_change(tmp_path, kind):
    source, target = files.write_kind(tmp_path, kind), tmp_path / f"out{kind[0]}"
    patches = ramp(0, 7, 0), ramp(1000, 50, 1), ramp(1040, 20, 1, -0.6), ramp(2996, 5, 2)
    assert (convert(source, target, *patches), caveats_of(source, target)) == ([], "")
    before, expected = reference(source), patched(reference(source), *patches)
    np.testing.assert_allclose(reference(target), expected, rtol=0, atol=HALF_STEPS.get(kind[2], 2**-6))
    old, new = (np.frombuffer(path.read_bytes(), np.uint8) for path in (source, target))
    width, differing = WIDTHS.get(kind[2], 1), np.flatnonzero(old != new)
    # The first sample is patched, so the first byte that differs lies within it.
    repaired = np.flatnonzero(before != expected)
    assert any(set((differing - differing[0] + lead) // width) == set(repaired) for lead in range(width))


@pytest.mark.parametrize("kind", [*files.UNCOMPRESSED[::4], (".flac", "FLAC", "PCM_16", "FILE")], ids=str)
def test_with_no_edits_the_export_equals_the_source(tmp_path, kind):
    source, target = files.write_kind(tmp_path, kind), tmp_path / f"out{kind[0]}"
    convert(source, target)
    assert target.read_bytes() == source.read_bytes()


def test_a_patch_that_changes_nothing_keeps_both_zeros_of_mu_law(tmp_path):
    source, target = write(tmp_path / "in.wav", np.zeros(256), "ULAW"), tmp_path / "out.wav"
    source.write_bytes(source.read_bytes()[:-256] + bytes(range(256)))
    convert(source, target, Patch(0, 0, reference(source)[:, 0]))
    assert target.read_bytes() == source.read_bytes()


def test_a_repair_keeps_to_the_20_valid_bits_of_a_24_bit_file(tmp_path):
    source, target = tmp_path / "in.wav", tmp_path / "out.wav"
    source.write_bytes(riff(format_chunk(bits=24, mask=4, valid_bits=20), chunk(b"data", bytes(600))))
    convert(source, target, ramp())
    np.testing.assert_array_equal(reference(target)[100:150, 0], np.rint(ramp().samples * 2**19) / 2**19)


@pytest.mark.parametrize("subtype", [None, "PCM_32", "FLOAT"])
def test_cues_timecode_and_six_speakers_survive_at_any_depth(broadcast, tmp_path, subtype):
    target = tmp_path / "out.wav"
    assert caveats_of(broadcast, target, subtype) == ""
    convert(broadcast, target, ramp(channel=3), subtype=subtype)
    content = target.read_bytes()
    assert BEFORE in content
    assert content.endswith(AFTER)
    assert struct.unpack_from("<I", content, 4) == (len(content) - 8,)
    assert struct.unpack_from("<I", content, content.index(b"fmt ") + 28) == (0x60F,)
    np.testing.assert_allclose(reference(target), patched(reference(broadcast), ramp(channel=3)), 0, 2**-24)


def test_another_format_names_what_will_not_carry_over(broadcast):
    assert caveats_of(broadcast, "out.flac", "PCM_16") == (
        "The 24-bit samples are rounded to 16-bit, without dither. This does not carry over to the FLAC "
        "file: broadcast data and timecode (bext), cues, the speaker layout."
    )
    assert "is lossy" in caveats_of(broadcast, "out.ogg")


@pytest.mark.parametrize("wrapping", [(b"", b""), (b"ID3\3\0\0\0\0\0\x14" + bytes(20), b"TAG" + bytes(125))])
@pytest.mark.parametrize("picture_bytes", [10, 1_500_000])
def test_flac_keeps_every_tag_and_picture(tmp_path, picture_bytes, wrapping):
    source, target = write(tmp_path / "in.flac"), tmp_path / "out.flac"
    expected, (blocks, frames) = patched(reference(source), ramp()), files.flac_blocks(source.read_bytes())
    tags = ["ARTIST=One", "ARTIST=Two", "TAPE_SPEED=38 cm/s ±1"]
    comments = struct.pack("<II", 0, 3) + b"".join(
        struct.pack("<I", len(t.encode())) + t.encode() for t in tags
    )
    picture = struct.pack(">II9s20xI", 3, 9, b"image/png", picture_bytes) + bytes(picture_bytes)
    kept = [(4, comments), (6, picture), (2, b"testdata")]
    metadata = b"".join(bytes([kind]) + len(body).to_bytes(3) + body for kind, body in [blocks[0], *kept])
    source.write_bytes(wrapping[0] + b"fLaC" + metadata + b"\x81\0\0\0" + frames + wrapping[1])
    assert (caveats_of(source, target), convert(source, target, ramp())) == ("", [])
    content = target.read_bytes()
    assert files.flac_blocks(content)[0][1:4] == kept
    assert content.startswith(wrapping[0] + b"fLaC")
    assert content.endswith(wrapping[1])
    np.testing.assert_array_equal(files.samples_of(target), np.rint(expected * 2**15) / 2**15)
    assert "pictures, application data, the TAPE_SPEED tag." in caveats_of(source, "out.wav")


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff", ".caf", ".mp3", ".ogg"])
def test_each_file_keeps_its_own_title_in_another_format(tmp_path, suffix):
    for title in ("First", "", "Third"):
        with soundfile.SoundFile(tmp_path / "in.flac", "w", files.RATE, 1) as file:
            if title:
                file.title = title
            file.write(noise(channels=1))
        convert(tmp_path / "in.flac", tmp_path / f"out{suffix}", ramp())
        with soundfile.SoundFile(tmp_path / f"out{suffix}") as file:
            assert file.title == title


@pytest.mark.parametrize(
    ("kind", "subtype"),
    [(kind, subtype) for kind in EXPORT_FORMATS for subtype in kind.subtypes],
    ids=lambda value: getattr(value, "name", value),
)
def test_every_format_and_depth_on_offer_holds_the_audio(tmp_path, kind, subtype):
    samples, target = files.tones(2, 10_001), tmp_path / f"out{kind.suffix}"
    assert convert(write(tmp_path / "in.wav", samples, "DOUBLE"), target, subtype=subtype) == []
    assert soundfile.info(target).subtype == subtype
    np.testing.assert_allclose(reference(target), samples, rtol=0, atol=HALF_STEPS.get(subtype, 0.05))


@pytest.mark.parametrize(
    ("source", "suffix", "chosen"),
    [("ALAW", ".flac", "PCM_16"), ("FLOAT", ".flac", "PCM_24"), ("PCM_32", ".aiff", "PCM_32")],
)
def test_the_default_depth_is_the_nearest_that_holds_the_source(tmp_path, source, suffix, chosen):
    convert(write(tmp_path / "in.wav", subtype=source), tmp_path / f"out{suffix}")
    assert soundfile.info(tmp_path / f"out{suffix}").subtype == chosen


def test_a_lossy_source_defaults_to_a_lossless_export(tmp_path):
    with open_recording(write(tmp_path / "in.mp3", noise(channels=2))) as recording:
        target = tmp_path / f"out{default_suffix(recording)}"
        export(recording, [], target)
        np.testing.assert_array_equal(reference(target), recording.read(0, recording.frames))


@pytest.mark.parametrize(("name", "subtype"), [("a.wav", "PCM_16"), ("a.wav", "ULAW"), ("a.flac", "PCM_24")])
def test_a_repair_that_clips_is_reported_and_does_not_wrap(tmp_path, name, subtype):
    source, target = write(tmp_path / name, subtype=subtype), tmp_path / f"out-{name}"
    (warning,) = convert(source, target, Patch(1, 2400, np.array([2.0, -1.5, 0.5])))
    assert warning.startswith(
        "The result was clipped at full scale (2 samples, from 0.050 s, up to +6.02 dBFS)"
    )
    np.testing.assert_allclose(reference(target)[2400:2403, 1], [1, -1, 0.5], atol=0.02)


def test_floats_keep_their_overs_and_say_when_they_cannot(tmp_path):
    source, target = write(tmp_path / "in.wav", np.full(200, 1.25), "FLOAT"), tmp_path / "out.wav"
    assert convert(source, target) == []
    assert "will clip when played" in convert(source, target, ramp(level=1.5))[0]
    assert reference(target).max() == 1.5
    assert (
        "The source was clipped at full scale (150 samples" in convert(source, tmp_path / "a.flac", ramp())[0]
    )


@pytest.mark.parametrize(("name", "left"), [("out.wav", np.nan), ("out.caf", 0)])
def test_a_repair_replaces_nan_and_any_that_remains_is_reported(tmp_path, name, left):
    source = write(tmp_path / "in.wav", np.array([np.nan, 0.5, np.nan]), "FLOAT")
    (warning,) = convert(source, tmp_path / name, Patch(0, 0, np.zeros(1)))
    assert "NaN or infinite" in warning
    assert "(1 sample, " in warning
    np.testing.assert_array_equal(reference(tmp_path / name)[:, 0], [0, 0.5, left])


def test_a_checksum_that_a_repair_makes_untrue_is_reported(tmp_path):
    source = tmp_path / "in.wav"
    source.write_bytes(riff(format_chunk(), chunk(b"data", bytes(600)), chunk(b"MD5 ", bytes(16))))
    assert convert(source, tmp_path / "out.wav") == []
    assert "MD5" in convert(source, tmp_path / "out.wav", ramp())[0]


@pytest.mark.parametrize("unfinished", [False, True])
def test_a_wav_too_large_for_riff_becomes_rf64(broadcast, tmp_path, monkeypatch, unfinished):
    monkeypatch.setattr(wave, "MOST_RIFF_BYTES", 10_000)
    expected, target = reference(broadcast), tmp_path / "out.wav"
    if unfinished:
        broadcast.write_bytes(
            broadcast.read_bytes().replace(b"data" + struct.pack("<I", 18_000), b"data\0\0\0\0")
        )
    convert(broadcast, target, subtype=None if unfinished else "FLOAT")
    assert soundfile.info(target).format == "RF64"
    assert target.read_bytes().endswith(BEFORE + AFTER)
    np.testing.assert_array_equal(reference(target), expected)


def test_riff_gives_way_to_rf64_just_where_its_length_would_overflow():
    assert wave.file_headers(24, 2**32 - 38, 1, rf64=False)[0] == b"RIFF\xfe\xff\xff\xffWAVE"
    assert wave.file_headers(24, 2**32 - 37, 1, rf64=False)[0].startswith(b"RF64")


@pytest.mark.parametrize(
    ("name", "subtype", "source", "words"),
    [
        ("out.m4a", None, {}, "end the name in one of .wav, .flac"),
        ("out.flac", "FLOAT", {}, "choose from PCM_16, PCM_24"),
        ("out.flac", None, {"channels": 9}, "at most 8 channels"),
        ("out.flac", None, {"rate": 96_096}, "no sample rate of 96,096 Hz"),
        ("out.mp3", None, {"channels": 3}, "at most 2 channels"),
        ("out.opus", None, {"rate": 44_100}, "no sample rate of 44,100 Hz"),
        ("out.ogg", None, {"rate": 384_000}, "no sample rate of 384,000 Hz"),
        ("out.aiff", "DOUBLE", {}, "at most 4 GiB"),
    ],
)
def test_an_impossible_export_is_refused_before_anything_is_written(tmp_path, name, subtype, source, words):
    path = files.sparse_wave(tmp_path / "in.wav", 2**30, **source)
    with pytest.raises(InputError, match=words):
        convert(path, tmp_path / name, subtype=subtype)
    assert list(tmp_path.iterdir()) == [path]
