import json
import random
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from spectroedit.cli import main
from spectroedit.formats.cues import read_cues
from spectroedit.formats.deliver import Export, Result
from spectroedit.formats.marks import read_marks
from spectroedit.formats.production import StartTime, channel_names, start_time
from spectroedit.formats.recording import open_recording
from spectroedit.model.delivery import Delivery
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from tests.formats.cue_files import append, broadcast_chunks, chunk, cue_chunks, wave_with
from tests.signals import CLICK, DROPOUT, RATE, chord, damaged, snr, span

CUES = cue_chunks((RATE, RATE // 2, "Tür".encode()), (RATE // 4, 0, b"pop"))
MARKS = [Mark(0.25, 0.25, label="pop"), Mark(1, 1.5, label="Tür")]
REGIONS = [Mark(0.5, 0.75, label="click, 1 ms"), Mark(2, 2.125, label="é" * 200)]


def cues_of(path):
    with open_recording(path) as recording:
        return read_cues(recording)


@pytest.fixture
def take(tmp_path):
    return wave_with(tmp_path / "take.wav", chord(), CUES)


def test_a_wave_gives_one_mark_for_each_cue_or_region_in_order_of_time(take):
    assert read_marks(take) == MARKS


def test_an_aiff_gives_its_markers(tmp_path):
    soundfile.write(tmp_path / "take.aiff", chord(), RATE)
    markers = struct.pack(">HHIB", 2, 7, RATE, 2) + b"ab\0" + struct.pack(">HIB", 3, RATE // 2, 3) + b"cde"
    append(tmp_path / "take.aiff", chunk(b"MARK", markers, ">"), ">")
    assert read_marks(tmp_path / "take.aiff") == [Mark(0.5, 0.5, label="cde"), Mark(1, 1, label="ab")]


def test_a_label_in_a_code_page_is_read_and_what_lies_outside_is_cut_off(tmp_path):
    cues = (2 * RATE, 9 * RATE, "Geräusch an der Tür".encode("cp1252")), (4 * RATE, 0, b"late")
    path = wave_with(tmp_path / "take.wav", chord(), cue_chunks(*cues))
    assert cues_of(path) == [Mark(2, 3, label="Geräusch an der Tür")]


def test_a_recording_without_cues_is_refused_as_a_mark_file(tmp_path):
    with pytest.raises(InputError, match=r"plain\.wav.*no cues"):
        read_marks(wave_with(tmp_path / "plain.wav", chord(), b""))


def test_damaged_cue_chunks_never_stop_a_file_from_opening(tmp_path):
    rng, audio = random.Random(0), chord()[:100]
    for _ in range(200):
        content = bytearray(cue_chunks((10, 20, b"one"), (50, 0, b"two")) + broadcast_chunks(5))
        for _ in range(4):
            content[rng.randrange(150)] = rng.choice([0, 255, rng.randrange(256)])
        path = wave_with(tmp_path / "take.wav", audio, bytes(content[: rng.randrange(len(content))]))
        with open_recording(path) as recording:
            assert all(cue.end <= recording.frames / RATE for cue in read_cues(recording))
            assert start_time(recording).samples in (0, 5)


def with_regions(recording, path, regions, subtype=None):
    export = Export(Result(recording, regions=regions), path, Delivery(subtype=subtype))
    return [*export.caveats(), *export.write().warnings]


@pytest.mark.parametrize(("name", "subtype"), [("out.wav", None), ("out.wav", "FLOAT"), ("out.rf64", None)])
def test_regions_join_the_file_s_own_cues_and_leave_the_samples_alone(take, tmp_path, name, subtype):
    with open_recording(take) as recording:
        assert with_regions(recording, tmp_path / name, REGIONS, subtype) == []
    assert cues_of(tmp_path / name) == sorted(MARKS + REGIONS, key=lambda mark: mark.start)
    assert np.array_equal(soundfile.read(tmp_path / name)[0], soundfile.read(take)[0])
    assert (
        "should be" not in soundfile.info(tmp_path / name).extra_info
    )  # libsndfile's word on a wrong length


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffprobe")
def test_another_program_finds_the_regions(take, tmp_path):
    with open_recording(take) as recording:
        with_regions(recording, tmp_path / "out.wav", REGIONS[:1])
    probe = ["ffprobe", "-v", "error", "-show_chapters", "-of", "json", tmp_path / "out.wav"]
    chapters = json.loads(subprocess.check_output(probe))["chapters"]
    assert {each["tags"]["title"]: each["start"] / RATE for each in chapters} == {
        "pop": 0.25,
        "click, 1 ms": 0.5,
        "Tür": 1,
    }


def test_an_aiff_takes_a_region_as_two_markers_and_a_flac_says_that_it_cannot(take, tmp_path):
    with open_recording(take) as recording:
        with_regions(recording, tmp_path / "out.aiff", REGIONS)
        *_, warning = with_regions(recording, tmp_path / "out.flac", REGIONS)
    assert cues_of(tmp_path / "out.aiff") == [REGIONS[0], Mark(2, 2.125, label="é" * 124)]
    assert np.array_equal(soundfile.read(tmp_path / "out.aiff")[0], soundfile.read(take)[0])
    assert "FLAC holds no cues or regions" in warning


def test_the_command_line_repairs_at_a_file_s_own_cues(tmp_path):
    start, stop = (round(seconds * RATE) for seconds in DROPOUT)
    cues = cue_chunks((round(CLICK * RATE), 0, b"click"), (start - 80, stop - start + 160, b"dropout"))
    take, out = str(wave_with(tmp_path / "take.wav", damaged(chord()), cues)), tmp_path / "out.wav"
    assert main(["repair", take, "--mask", take, "-o", str(out), "-q"]) == 0
    for around in (span(CLICK - 0.01, CLICK + 0.01), span(*DROPOUT)):
        assert snr(chord()[around], soundfile.read(out)[0][around]) > 20


def test_the_start_time_comes_from_bext_and_the_frame_rate_from_ixml(tmp_path):
    path = wave_with(tmp_path / "take.wav", chord(), broadcast_chunks(36_000 * RATE, "30000/1001", "DF"))
    with open_recording(path) as recording:
        assert start_time(recording) == StartTime(36_000 * RATE, "29.97 drop-frame")


@pytest.mark.parametrize(
    ("mask", "names"),
    [
        (0x107, ("Left", "Right", "Centre", "Rear centre")),
        (0x608, ("LFE", "Left side", "Right side", "Channel 4")),
        (0, ("Channel 1", "Channel 2", "Channel 3", "Channel 4")),
    ],
)
def test_channels_are_named_from_the_mask(tmp_path, mask, names):
    path = tmp_path / "quad.wav"
    soundfile.write(path, np.zeros((10, 4)), RATE, format="WAVEX")
    content = path.read_bytes()
    place = content.index(b"fmt ") + 28
    path.write_bytes(content[:place] + struct.pack("<I", mask) + content[place + 4 :])
    with open_recording(path) as recording:
        assert channel_names(recording) == names


def test_a_stated_encoding_serves_the_labels_and_a_guess_is_told(tmp_path):
    path, said = wave_with(tmp_path / "take.wav", chord(), cue_chunks((RATE, 0, b"\xe0\xe1"))), []
    assert [read_marks(path, encoding=each)[0].label for each in ("cp1251", "cp1253")] == [
        "\u0430\u0431",
        "\u03b0\u03b1",
    ]
    with pytest.raises(InputError, match="not in utf-8"):
        read_marks(path, encoding="utf-8")
    read_marks(path, warn=said.append)
    assert "--encoding" in said[0]


def test_more_cues_than_the_limit_are_refused_and_not_dropped(take, tmp_path, monkeypatch):
    monkeypatch.setattr("spectroedit.formats.cues.MAX_MARKS", 1)
    with pytest.raises(InputError, match="has 2 cues, and at most 1"):
        read_marks(take)
    with open_recording(take) as recording, pytest.raises(InputError, match="has 2 cues"):
        Export(Result(recording), tmp_path / "out.wav", Delivery(mono=True))
