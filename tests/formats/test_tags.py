"""Tags keep their letters and their length, as SpectroEdit and as ffmpeg read them."""

import json
import re
import struct
import subprocess

import pytest
import soundfile

from spectroedit.formats.deliver import Export, Result
from spectroedit.formats.export import export_caveats
from spectroedit.formats.recording import open_recording
from spectroedit.model.delivery import Delivery
from tests.formats.audio_files import (
    RATE,
    chunk,
    convert,
    ffmpeg,
    format_chunk,
    needs_ffmpeg,
    noise,
    riff,
    write,
)

TAGS = {
    "title": "Jóga, in a mix whose name runs well past the thirty letters of ID3v1 🎻",
    "artist": "Björk",
    "album": "Щелчок 雑音",
    "date": "1997-09-22",
    "genre": "Íslensk raftónlist",
    "tracknumber": "2/10",
    "comment": "Spólan er skemmd. " * 20 + "End.",
    "copyright": "© 1997 Smekkleysa",
}
SUFFIXES = [".wav", ".rf64", ".flac", ".aiff", ".caf", ".mp3", ".ogg", ".opus"]
SILENCE = chunk(b"data", bytes(9600))


def tagged(path, tags):
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_24") as file:
        for key, text in tags.items():
            setattr(file, key, text)
        file.write(noise(channels=1))
    return path


def tags_of(path):
    with open_recording(path) as recording:
        return recording.stream.tags.texts


def probed(path):
    command = ["ffprobe", "-v", "error", "-show_format", "-show_streams", "-of", "json", path]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return {*found["format"].get("tags", {}).values(), *found["streams"][0].get("tags", {}).values()}


@pytest.mark.parametrize("comment", [TAGS["comment"], "Spólan. " * 5_500 + "End."], ids=["short", "long"])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_tag_survives_every_export_and_the_way_back(tmp_path, suffix, comment):
    tags, target = {**TAGS, "comment": comment}, tmp_path / f"out{suffix}"
    convert(tagged(tmp_path / "in.flac", tags), target)
    assert soundfile.info(target).frames == 3001
    assert tags_of(target) == tags
    convert(target, tmp_path / "back.flac")
    with soundfile.SoundFile(tmp_path / "back.flac") as file:
        assert {key: getattr(file, key) for key in tags} == tags


def test_a_tag_that_opus_has_no_room_for_is_named_and_the_rest_are_kept(tmp_path):
    source = tagged(tmp_path / "in.flac", {"title": "Jóga", "comment": "x" * 70_000})
    with open_recording(source) as recording:
        assert "the comment tag" in export_caveats(recording, "out.opus")[-1]
    convert(source, tmp_path / "out.opus")
    assert tags_of(tmp_path / "out.opus") == {"title": "Jóga"}


@needs_ffmpeg
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_another_program_reads_the_same_tags(tmp_path, suffix):
    convert(tagged(tmp_path / "in.flac", TAGS), tmp_path / f"out{suffix}")
    assert probed(tmp_path / f"out{suffix}") >= set(TAGS.values())


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.mp3", ("-id3v2_version", 3)),
        ("in.mp3", ("-id3v2_version", 4)),
        ("in.aiff", ("-write_id3v2", 1)),
        ("in.caf", ()),
        ("in.wav", ("-c:a", "adpcm_ms")),
    ],
)
def test_another_programs_tags_are_read(tmp_path, name, options):
    tags = {key: TAGS[key] for key in ("title", "artist", "album", "genre", "copyright")}
    ffmpeg("-i", tagged(tmp_path / "source.flac", tags), *options, tmp_path / name)
    assert tags_of(tmp_path / name) == tags


@pytest.mark.parametrize(
    ("encoding", "title", "artist"),
    [
        ("cp1252", "It’s “Jóga” – €5", "Björk"),
        ("cp1251", "Группа крови", "Кино"),
        ("cp932", "さくら", "雅楽"),
    ],
)
def test_info_in_a_code_page_reaches_a_flac_as_unicode_and_the_guess_is_named(
    tmp_path, encoding, title, artist
):
    entries = chunk(b"INAM", title.encode(encoding) + b"\0") + chunk(b"IART", artist.encode(encoding) + b"\0")
    source = tmp_path / "in.wav"
    source.write_bytes(riff(format_chunk(), SILENCE, chunk(b"LIST", b"INFO" + entries)))
    convert(source, tmp_path / "out.flac")
    with soundfile.SoundFile(tmp_path / "out.flac") as file:
        assert (file.title, file.artist) == (title, artist)
    with open_recording(source) as recording:
        (guess,) = export_caveats(recording, "out.flac")
        assert f"read as {encoding}" in guess
        assert export_caveats(recording, "out.wav", "FLOAT") == []


def id3v2(version, flags, body):
    return b"ID3" + bytes([version, 0, flags, 0, 0, 0, len(body)]) + body


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"", b"TAG" + bytes(30) + "Björk".encode("latin-1").ljust(94, b"\0") + b"\xff"),
        (id3v2(2, 0, b"TP1\0\0\6\0Bj\xf6rk"), b""),
        (id3v2(3, 0, b"TPE1" + struct.pack(">IH", 7, 0) + b"\0" + "Björk".encode()), b""),
        (
            id3v2(
                3, 0x80, b"TPE1" + struct.pack(">IH", 13, 0) + b"\1\xff\0\xfe" + "Björk".encode("utf-16-le")
            ),
            b"",
        ),
        (id3v2(4, 0, b"TPE1" + struct.pack(">IHI", 15, 1, 11) + b"\2" + "Björk".encode("utf-16-be")), b""),
    ],
    ids=["1", "2.2", "UTF-8 called Latin-1", "unsynchronised", "with a length"],
)
def test_each_version_of_id3_is_read(tmp_path, before, after):
    path = write(tmp_path / "in.mp3", noise(channels=1))
    path.write_bytes(before + path.read_bytes() + after)
    assert tags_of(path)["artist"] == "Björk"


def lost_in(source, name):
    with open_recording(source) as recording:
        return [
            note.partition("file: ")[2] for note in export_caveats(recording, name) if "carry over" in note
        ]


@needs_ffmpeg
@pytest.mark.parametrize("name", ["in.flac", "in.ogg", "in.opus", "in.mp3", "in.m4a", "in.wav", "in.caf"])
def test_ffmpegs_comment_is_kept_and_only_what_is_lost_is_named(tmp_path, name):
    source = write(tmp_path / "source.wav", noise(channels=1))
    ffmpeg("-i", source, "-metadata", "comment=Side A", tmp_path / name)
    assert tags_of(tmp_path / name) == {"comment": "Side A"}
    assert lost_in(tmp_path / name, "out.aiff") == []
    key = "ISBJ" if name == "in.wav" else "composer"
    ffmpeg("-i", source, "-metadata", f"{key}=Satie", tmp_path / f"more-{name}")
    assert lost_in(tmp_path / f"more-{name}", "out.aiff") == [f"the {key} tag."]


def test_a_file_with_no_tags_is_not_said_to_lose_any(tmp_path):
    for suffix in (".flac", ".ogg", ".mp3", ".aiff", ".caf"):
        assert lost_in(write(tmp_path / f"in{suffix}", noise(channels=1)), "out.wav") == []


def test_every_value_of_a_tag_is_kept(tmp_path):
    flac = tagged(tmp_path / "in.flac", {"artist": "Ella", "album": "+Louis"})
    flac.write_bytes(re.sub(rb"(?i)album=\+", b"ARTIST=", flac.read_bytes()))
    mp3 = write(tmp_path / "in.mp3", noise(channels=1))
    mp3.write_bytes(id3v2(4, 0, b"TPE1" + struct.pack(">IH", 11, 0) + b"\3Ella\0Louis") + mp3.read_bytes())
    for source in (flac, mp3):
        convert(source, tmp_path / "out.wav")
        assert tags_of(tmp_path / "out.wav") == {"artist": "Ella; Louis"}


def test_a_wav_that_is_rebuilt_names_the_tags_that_it_drops(tmp_path):
    source = tmp_path / "in.wav"
    source.write_bytes(riff(format_chunk(), SILENCE, chunk(b"LIST", b"INFO" + chunk(b"IENG", b"Rudy\0"))))
    with open_recording(source) as recording:
        plain, resampled = (
            Export(Result(recording), tmp_path / "out.wav", each)
            for each in (Delivery(), Delivery(rate=16_000))
        )
        assert plain.caveats() == []
        assert resampled.caveats() == ["This does not carry over to the WAV file: the IENG tag."]
