"""Formats that are decoded into a cache, by libsndfile or by the user's ffmpeg."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

from spectroedit.folders import user_folder
from spectroedit.formats.export import default_suffix
from spectroedit.formats.recording import open_recording
from spectroedit.model.errors import InputError
from tests.formats import audio_files as files
from tests.formats.audio_files import RATE, ffmpeg, needs_ffmpeg, noise, pitches, reference, samples_of, write


@pytest.fixture(scope="module")
def alac(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alac")
    source = write(folder / "in.wav", noise(RATE, 6), "PCM_24")
    options = ("-c:a", "alac", "-metadata", "title=Take 3", "-movflags", "faststart")
    ffmpeg("-i", source, *options, folder / "in.m4a")
    return folder / "in.m4a"


@needs_ffmpeg
def test_alac_opens_exactly_and_exports_to_flac_with_its_title(alac, tmp_path):
    with open_recording(alac) as recording:
        assert recording.description == "MP4 ALAC, 24-bit, 48 kHz, 6 channels"
        assert (recording.lossy, default_suffix(recording), recording.notices) == (False, ".flac", ())
    files.convert(alac, tmp_path / "out.flac")
    np.testing.assert_array_equal(reference(tmp_path / "out.flac"), reference(alac.with_suffix(".wav")))
    assert b"=Take 3" in (tmp_path / "out.flac").read_bytes()


@needs_ffmpeg
def test_a_truncated_m4a_says_so(alac, tmp_path):
    path = tmp_path / "cut.m4a"
    path.write_bytes(alac.read_bytes()[: alac.stat().st_size // 2])
    with open_recording(path) as recording:
        assert 0.4 * RATE < recording.frames < 0.6 * RATE
        assert "cut short" in recording.notices[0]


@needs_ffmpeg
def test_without_ffmpeg_the_message_says_to_install_it(alac, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="install ffmpeg"):
        open_recording(alac)


@needs_ffmpeg
@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids such names")
def test_a_name_like_an_option_or_a_protocol_is_just_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ffmpeg("-i", write(tmp_path / "in.wav", files.tones(2)), tmp_path / "in.m4a")
    with open_recording(Path("in.m4a").rename("-concat:x.m4a")) as recording:
        assert (recording.lossy, default_suffix(recording)) == (True, ".wav")
        assert pitches(recording.read(0, recording.frames)).tolist() == [100, 110]


@needs_ffmpeg
def test_a_playlist_is_not_followed_to_other_files(tmp_path):
    write(tmp_path / "other.wav")
    playlist = tmp_path / "list.m4a"
    playlist.write_text("ffconcat version 1.0\nfile other.wav\n")
    assert ffmpeg("-i", playlist, "-f", "s16le", "-")  # left to itself, ffmpeg would
    with pytest.raises(InputError, match="not audio"):
        open_recording(playlist)


@needs_ffmpeg
def test_an_mp3_whose_first_frames_understate_its_length_opens_whole(tmp_path):
    samples = np.r_[noise(RATE // 4, 1), np.zeros((2 * RATE, 1))]
    ffmpeg("-i", write(tmp_path / "in.wav", samples), "-q:a", 2, "-write_xing", 0, tmp_path / "in.mp3")
    assert len(reference(tmp_path / "in.mp3")) < len(samples) <= len(samples_of(tmp_path / "in.mp3"))


@needs_ffmpeg
def test_every_stream_of_a_chained_ogg_is_opened(tmp_path):
    parts = [write(tmp_path / f"{seed}.ogg", noise(RATE // 2, 1, seed)).read_bytes() for seed in (0, 1)]
    (tmp_path / "both.ogg").write_bytes(b"".join(parts))
    assert len(samples_of(tmp_path / "both.ogg")) == pytest.approx(RATE, abs=2048)


@needs_ffmpeg
@pytest.mark.parametrize("suffix", [".ogg", ".opus"])
def test_surround_channels_keep_their_speakers_through_ogg(tmp_path, suffix):
    source, encoded = write(tmp_path / "in.wav", files.tones(6)), tmp_path / f"out{suffix}"
    files.convert(source, encoded)
    by_ffmpeg = np.frombuffer(ffmpeg("-i", encoded, "-f", "f32le", "-"), "<f4").reshape(-1, 6)
    assert pitches(by_ffmpeg).tolist() == pitches(samples_of(encoded)).tolist() == list(range(100, 160, 10))


@pytest.mark.skipif(sys.platform != "linux", reason="counts the entries of /proc")
@pytest.mark.parametrize("decoder", ["libsndfile", pytest.param("ffmpeg", marks=needs_ffmpeg)])
def test_neither_cancelling_nor_closing_leaves_a_cache_behind(tmp_path, request, decoder):
    path = request.getfixturevalue("alac") if decoder == "ffmpeg" else write(tmp_path / "in.ogg")

    def cancel(_fraction):
        raise KeyboardInterrupt

    held = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
    with pytest.raises(KeyboardInterrupt):
        open_recording(path, progress=cancel)
    with open_recording(path):
        assert list(user_folder("cache").iterdir()) == []  # so a kill cannot leave one either
    assert len(os.listdir("/proc/self/fd")) == held  # noqa: PTH208
