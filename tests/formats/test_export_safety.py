"""Whatever goes wrong during an export, the files that were there stay whole."""

import errno
import os
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from spectroedit.formats.export import EXPORT_FORMATS, export
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch
from spectroedit.model.errors import InputError
from tests.formats import audio_files as files
from tests.formats.audio_files import convert, noise, ramp, reference, write

STALLED_EXPORT = """
import sys
from spectroedit.formats.export import export
from spectroedit.formats.recording import open_recording

def stall(fraction):
    if fraction > 0.3:
        print("writing", flush=True)
        sys.stdin.read()

export(open_recording(sys.argv[1]), [], sys.argv[2], progress=stall)
"""


@contextmanager
def files_limited_to(size):
    """The system then fails writes just as on a full disk, whichever library makes them."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["in.wav", "old.flac"])
def test_a_kill_midway_leaves_the_old_file_whole(tmp_path, name):
    source = write(tmp_path / "in.wav", noise(400_000, 2))
    write(tmp_path / "old.flac")
    before = contents(tmp_path)
    command = [sys.executable, "-c", STALLED_EXPORT, source, tmp_path / name]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        said = process.stdout.readline()
        process.kill()
    assert said == "writing\n"
    after = contents(tmp_path)
    (partial,) = after.keys() - before.keys()
    assert partial.startswith(".")
    assert len(after.pop(partial)) > 100_000
    assert after == before


@pytest.mark.parametrize("room", [0.5, 0.9999])
@pytest.mark.parametrize("suffix", [kind.suffix for kind in EXPORT_FORMATS])
def test_running_out_of_room_even_at_the_last_byte_leaves_the_old_file_whole(tmp_path, suffix, room):
    source, target = write(tmp_path / "in.wav", noise(20_000, 2)), tmp_path / f"out{suffix}"
    convert(source, target, ramp())
    before = contents(tmp_path)
    with (
        pytest.raises(InputError, match="too large for this disk"),
        files_limited_to(int(target.stat().st_size * room)),
    ):
        convert(source, target, ramp())
    assert contents(tmp_path) == before


def test_no_room_to_decode_is_an_error_and_not_a_shorter_recording(tmp_path):
    source = write(tmp_path / "in.ogg", noise(20_000, 2))
    with pytest.raises(InputError, match="free some space"), files_limited_to(50_000):
        open_recording(source)


@pytest.mark.parametrize("name", ["out.wav", "out.flac", "out.ogg"])
def test_cancelling_leaves_nothing(tmp_path, name):
    source = write(tmp_path / "in.wav")

    def cancel(fraction):
        if fraction:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        convert(source, tmp_path / name, progress=cancel)
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("like_windows", [False, True])
@pytest.mark.parametrize("suffix", [".wav", ".flac", ".ogg"])
def test_after_exporting_over_the_source_the_original_is_still_served(
    tmp_path, monkeypatch, suffix, like_windows
):
    source, replace = write(tmp_path / f"in{suffix}"), Path.replace
    if like_windows:
        monkeypatch.delattr(os, "pread", raising=False)
    with open_recording(source) as recording:
        original, content = recording.read(0, recording.frames), source.read_bytes()

        def replace_unless_open(path, target):
            if recording.source.is_at(target):
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(path, target)

        if like_windows:
            monkeypatch.setattr(Path, "replace", replace_unless_open)
        for start in (100, 2000):
            assert export(recording, [ramp(start)], source) == []
            assert reference(source)[start : start + 50, 0].mean() > 0.6
            np.testing.assert_array_equal(recording.read(0, recording.frames), original)
        export(recording, [], source)
    assert suffix == ".ogg" or source.read_bytes() == content


def test_a_source_that_another_program_rewrote_is_not_exported(tmp_path):
    source = write(tmp_path / "in.wav")
    with open_recording(source) as recording:
        os.utime(source, (0, 0))
        assert "Another program wrote to in.wav" in export(recording, [], tmp_path / "touched.wav")[0]
        write(source, noise(seed=1))
        with pytest.raises(InputError, match="another program has changed"):
            export(recording, [], tmp_path / "out.wav")
    assert not (tmp_path / "out.wav").exists()


def test_a_patch_that_is_not_finite_is_never_written(tmp_path):
    with pytest.raises(InputError, match="not numbers"):
        convert(write(tmp_path / "in.wav"), tmp_path / "out.wav", Patch(0, 0, np.array([np.nan])))


@pytest.mark.parametrize(("name", "subtype"), [("out.wav", None), ("out.wav", "PCM_24"), ("out.flac", None)])
def test_a_long_export_streams_and_reports_its_progress(tmp_path, name, subtype):
    source, fractions = files.sparse_wave(tmp_path / "in.wav", 20 * 2**20, channels=2), []
    patch = ramp(2**17 - 25)  # across two blocks
    tracemalloc.start()
    try:
        convert(source, tmp_path / name, patch, subtype=subtype, progress=fractions.append)
        assert tracemalloc.get_traced_memory()[1] < 16 * 2**20
    finally:
        tracemalloc.stop()
    assert (fractions[0], fractions[-1], sorted(fractions)) == (0, 1, fractions)
    with open_recording(tmp_path / name) as recording:
        np.testing.assert_allclose(recording.read(patch.start, patch.stop)[:, 0], patch.samples, atol=2**-16)
