"""Files that a crash, a failed copy or a careless writer has left."""

import struct

import numpy as np
import pytest

from spectroedit.formats.export import default_suffix, export, export_caveats
from spectroedit.formats.recording import find_non_finite, open_recording
from spectroedit.model.errors import InputError
from tests.formats import audio_files as files
from tests.formats.audio_files import chunk, format_chunk, noise, reference, riff, write

CONTAINERS = [
    (".wav", "WAV", "PCM_24", "FILE"),
    (".wav", "WAV", "FLOAT", "BIG"),
    (".wav", "WAVEX", "PCM_24", "FILE"),
    (".wav", "RF64", "PCM_24", "FILE"),
    (".w64", "W64", "PCM_16", "FILE"),
    (".aiff", "AIFF", "PCM_24", "FILE"),
    (".aifc", "AIFF", "FLOAT", "FILE"),
    (".caf", "CAF", "PCM_16", "FILE"),
]
SAMPLES = np.random.default_rng(0).integers(-(2**15), 2**15, 2000).astype("<i2")
DATA = chunk(b"data", SAMPLES.tobytes())


def assert_recovered(path, expected, words):
    """It opens with `expected` and says so, and its export is a sound file."""
    target = path.with_stem("out")
    with open_recording(path) as recording:
        np.testing.assert_array_equal(recording.read(0, recording.frames), expected)
        assert [words in notice for notice in recording.notices] == [True]
        export(recording, [], target)
    with open_recording(target) as recording:
        assert (recording.frames, recording.notices) == (len(expected), ())
    np.testing.assert_array_equal(reference(target)[: len(expected)], expected)
    return target.read_bytes()


@pytest.mark.parametrize("kind", CONTAINERS, ids=str)
def test_a_truncated_file_opens_with_its_whole_frames(tmp_path, kind):
    path = files.write_kind(tmp_path, kind, noise(3000))
    whole, frame_bytes = reference(path), 3 * {"PCM_16": 2, "PCM_24": 3, "FLOAT": 4}[kind[2]]
    path.write_bytes(path.read_bytes()[: -1000 * frame_bytes - 1])
    assert_recovered(path, whole[:1999], "cut short")


@pytest.mark.parametrize("frames_declared", [0, 1000])
@pytest.mark.parametrize("kind", CONTAINERS, ids=str)
def test_a_header_left_behind_by_a_crash_is_finished(tmp_path, kind, frames_declared):
    samples = noise(3000, 4)
    early = files.write_kind(tmp_path, kind, samples[:frames_declared]).read_bytes()
    path = files.write_kind(tmp_path, kind, samples)
    whole, finished = reference(path), path.read_bytes()
    path.write_bytes(early + finished[len(early) :])
    mended = assert_recovered(path, whole, "never finished")
    if kind[2] != "FLOAT":  # whose PEAK chunk stays as it was found
        assert mended == finished


@pytest.mark.parametrize("size", [0, 2**32 - 1])
def test_tags_after_samples_of_unknown_length_are_not_played(tmp_path, size):
    path, finished = tmp_path / "in.wav", riff(format_chunk(), DATA, chunk(b"iXML", b"<BWFXML/>"))
    path.write_bytes(finished.replace(DATA[:8], b"data" + struct.pack("<I", size)))
    assert assert_recovered(path, SAMPLES[:, None] / 2**15, "never finished") == finished


@pytest.mark.parametrize(
    "content",
    [
        riff(format_chunk(), DATA) + bytes(4096),
        riff(format_chunk(), DATA) + b"ID3\3\0\0\0\0\x20\0" + b"\1" * 4096,
        riff(format_chunk(), DATA, b"\1\2" * 2048),
        riff(format_chunk(), DATA, chunk(b"iXML", b"x" * 4096))[:-1000],
        riff(format_chunk(), b"odd \1\0\0\0x", DATA),
        riff(DATA, format_chunk()),
    ],
    ids=["padding", "appended tag", "junk", "cut in a tag", "no pad byte", "format last"],
)
def test_oddities_around_whole_samples_are_kept_and_not_taken_for_audio(tmp_path, content):
    source, target = tmp_path / "in.wav", tmp_path / "out.wav"
    source.write_bytes(content)
    with open_recording(source) as recording:
        np.testing.assert_array_equal(recording.read(0, recording.frames)[:, 0], SAMPLES / 2**15)
        assert (*recording.notices, *export_caveats(recording, target), *export(recording, [], target)) == ()
    assert target.read_bytes() == content


def test_a_wav_whose_lengths_wrapped_past_4_gib_opens_whole(tmp_path):
    path = files.sparse_wave(tmp_path / "in.wav", 2**32 + 4000)
    with path.open("rb+") as file:
        file.write(riff(format_chunk(), DATA))
    with open_recording(path) as recording:
        assert recording.frames == 2**31 + 2000


@pytest.mark.parametrize("length_known", [True, False])
def test_a_truncated_flac_opens_up_to_its_last_whole_frame(tmp_path, length_known):
    path = write(tmp_path / "in.flac", noise(10 * 4096, 2))
    whole, content = reference(path), bytearray(path.read_bytes())
    if not length_known:
        content[22:26] = bytes(4)
    path.write_bytes(content[: len(content) * 55 // 100])
    assert_recovered(path, whole[: 5 * 4096], "cut short")


@pytest.mark.parametrize("frames", [100, 2 * 4096, 600_001])
def test_a_flac_of_unknown_length_is_measured_without_decoding_it(tmp_path, frames):
    path = write(tmp_path / "in.flac", noise(frames, 1))
    whole, content = reference(path), path.read_bytes()
    path.write_bytes(content[:22] + bytes(4) + content[26:])
    with open_recording(path, progress=pytest.fail) as recording:
        assert (recording.frames, recording.notices) == (frames, ())
        np.testing.assert_array_equal(recording.read(0, frames), whole)


def test_a_bad_flac_frame_costs_only_that_frame_and_is_reported(tmp_path):
    path, target = write(tmp_path / "in.flac", noise(10 * 4096, 2)), tmp_path / "out.wav"
    expected, content = reference(path), bytearray(path.read_bytes())
    content[len(content) * 55 // 100] ^= 0x55
    path.write_bytes(content)
    expected[5 * 4096 : 6 * 4096] = 0
    assert files.convert(path, target) == [
        "Damaged FLAC frames in the source, from 0.427 s, were read as silence."
    ]
    np.testing.assert_array_equal(reference(target), expected)


@pytest.mark.parametrize(("suffix", "subtype"), [(".mp3", None), (".ogg", "VORBIS"), (".ogg", "OPUS")])
def test_a_truncated_lossy_file_says_so(tmp_path, suffix, subtype):
    path = write(tmp_path / f"in{suffix}", noise(150_000, 1), subtype)
    with open_recording(path) as recording:
        assert (recording.frames, recording.notices, recording.lossy) == (150_000, (), True)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with open_recording(path) as recording:
        assert 75_000 < recording.frames < 120_000
        assert "cut short" in recording.notices[0]


@pytest.mark.parametrize(
    "kind",
    [*CONTAINERS, *((f".{name}", name.upper(), None, "FILE") for name in ("flac", "mp3", "ogg"))],
    ids=str,
)
def test_a_mutated_file_opens_and_exports_or_is_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setenv("PATH", "")  # the parsers are ours; starting ffmpeg would only take time
    paged = kind[1] == "OGG"  # which has headers throughout, and needs several pages to survive any damage
    path, outcomes = files.write_kind(tmp_path, kind, noise(20_000 if paged else 300, 2)), set()
    for content in files.mutations(path.read_bytes(), seed=1, count=60, within=None if paged else 140):
        path.write_bytes(content)
        try:
            with open_recording(path) as recording:
                assert np.isfinite(recording.read(recording.frames - 50, recording.frames + 50)).all()
                find_non_finite(recording)
                export(recording, [files.ramp(0, 1)], tmp_path / f"out{default_suffix(recording)}")
            outcomes.add("exported")
        except InputError as error:
            outcomes.add(f"{len(str(error).splitlines())} line")
    assert outcomes == {"exported", "1 line"}
