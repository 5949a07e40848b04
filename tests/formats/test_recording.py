import os
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from spectroedit.formats.recording import find_non_finite, open_recording
from spectroedit.model import non_finite
from spectroedit.model.errors import InputError
from tests.formats import audio_files as files
from tests.formats.audio_files import RATE, chunk, format_chunk, noise, reference, riff, samples_of, write


@pytest.mark.parametrize("kind", [*files.UNCOMPRESSED, (".flac", "FLAC", "PCM_24", "FILE")], ids=str)
def test_a_lossless_file_reads_exactly_as_libsndfile_reads_it(tmp_path, kind):
    path = files.write_kind(tmp_path, kind)
    with open_recording(path) as recording:
        assert (recording.rate, recording.subtype, recording.notices) == (RATE, kind[2], ())
        assert not recording.lossy
        np.testing.assert_array_equal(recording.read(-5, 3010), np.pad(reference(path), ((5, 9), (0, 0))))


@pytest.mark.parametrize(
    ("name", "subtype", "description"),
    [
        ("a.wav", "PCM_24", "WAV, 24-bit, 48 kHz, stereo"),
        ("a.ogg", "OPUS", "Ogg Opus, 48 kHz, stereo"),
        ("a.au", "PCM_16", "AU, 16-bit, 48 kHz, stereo"),
        ("a.wav", "IMA_ADPCM", "WAV IMA ADPCM, 48 kHz, stereo"),
    ],
)
def test_the_description_names_the_format_whatever_the_suffix(tmp_path, name, subtype, description):
    path = write(tmp_path / name, noise(channels=2), subtype).rename(tmp_path / "misnamed.aiff")
    with open_recording(path) as recording:
        assert recording.description == description


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".mp3", ".ogg"])
def test_threads_that_read_at_random_all_get_the_right_samples(tmp_path, suffix):
    path = write(tmp_path / f"in{suffix}", noise(40_000, 2))
    starts = np.random.default_rng(1).integers(0, 39_000, 60).tolist()
    with open_recording(path) as recording, ThreadPoolExecutor(4) as pool:
        blocks = list(pool.map(lambda start: recording.read(start, start + 1000), starts))
    whole = reference(path)
    np.testing.assert_allclose(blocks, [whole[start : start + 1000] for start in starts], atol=1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid such names")
@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff"])
def test_a_name_that_is_not_utf8_opens_and_exports(tmp_path, suffix):
    plain = write(tmp_path / f"in{suffix}")
    expected = reference(plain)
    source, target = (tmp_path / os.fsdecode(stem) for stem in (b"caf\xe9" + suffix.encode(), b"\xff.flac"))
    files.convert(plain.rename(source), target, files.ramp())
    np.testing.assert_array_equal(samples_of(target)[150:], expected[150:])


def test_an_hour_opens_and_reads_in_little_memory(tmp_path):
    path = files.sparse_wave(tmp_path / "hour.wav", 3600 * RATE * 6, channels=2, bits=24)
    tracemalloc.start()
    try:
        with open_recording(path, progress=pytest.fail) as recording:
            assert recording.frames == 3600 * RATE
            assert not recording.read(recording.frames - 10, recording.frames + 10).any()
            assert find_non_finite(recording, progress=pytest.fail) == []
        assert tracemalloc.get_traced_memory()[1] < 4 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "the file is empty"),
        (b"start,end\n1,2\n", "not audio"),
        (riff(format_chunk(), chunk(b"data", b"")), "holds no samples"),
        (riff(format_chunk(), chunk(b"data", b""), chunk(b"LIST", b"INFO")), "holds no samples"),
        (riff(format_chunk(channels=129), chunk(b"data", bytes(258))), "129 channels, and the limit is 128"),
        (riff(format_chunk(rate=999), chunk(b"data", bytes(2))), "999 Hz, outside"),
        (riff(format_chunk(rate=0), chunk(b"data", bytes(2))), "0 Hz, outside"),
        (riff(format_chunk(rate=768_001), chunk(b"data", bytes(2))), "768,001 Hz, outside"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_used_is_refused_in_one_line(tmp_path, capfd, content, words):
    path = tmp_path / "bad.wav"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"^Cannot open .*bad\.wav: .*{words}.*; .*\.$"):
        open_recording(path)
    assert capfd.readouterr().err == ""


def test_the_length_limit_is_48_hours(tmp_path):
    most = 48 * 3600 * 1000
    with open_recording(files.sparse_wave(tmp_path / "a.wav", most, rate=1000, bits=8)) as recording:
        assert recording.frames == most
    with pytest.raises(InputError, match="the limit is 48"):
        open_recording(files.sparse_wave(tmp_path / "b.wav", most + 1, rate=1000, bits=8))


def test_a_missing_file_or_a_folder_is_named_as_such(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        open_recording(tmp_path / "absent.wav")
    with pytest.raises(InputError, match="it is a folder"):
        open_recording(tmp_path)


def test_a_closed_recording_refuses_to_be_read(tmp_path):
    with open_recording(write(tmp_path / "in.flac")) as recording:
        recording.close()
    with pytest.raises(InputError, match="closed"):
        recording.read(0, 1)


def test_samples_that_are_not_numbers_read_as_zero_and_become_gaps(tmp_path):
    samples = noise(140_000, 2)
    samples[0, 0] = np.inf
    samples[131_000:131_200] = np.nan  # across two blocks
    samples[-3:, 1] = -np.inf
    with open_recording(write(tmp_path / "in.wav", samples, "DOUBLE")) as recording:
        marks = find_non_finite(recording)
        np.testing.assert_array_equal(recording.read(0, 140_000), np.where(np.isfinite(samples), samples, 0))
    found = [(round(mark.start * RATE), round(mark.end * RATE), mark.channels) for mark in marks]
    assert found == [(0, 1, (0,)), (131_000, 131_200, None), (139_997, 140_000, (1,))]
    assert {mark.kind for mark in marks} == {"gap"}


def test_more_gaps_than_marks_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(non_finite, "MAX_MARKS", 10)
    path = write(tmp_path / "in.wav", np.tile([0, np.nan], 11), "FLOAT")
    with open_recording(path) as recording, pytest.raises(InputError, match="over 10 stretches"):
        find_non_finite(recording)
