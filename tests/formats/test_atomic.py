import errno
import os
import stat
import sys
from pathlib import Path

import pytest

from spectroedit.formats.atomic import atomic_write
from spectroedit.model.errors import InputError

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and links")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "master.wav"
    path.write_text("old")
    return path


def replace_text(path):
    with atomic_write(path) as temporary:
        temporary.write_text("new")


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    with atomic_write(old) as temporary:
        temporary.write_text("new")
        assert old.read_text() == "old"
    assert old.read_text() == "new"
    assert list(old.parent.iterdir()) == [old]


def test_an_interruption_leaves_only_the_old_file(old):
    with pytest.raises(KeyboardInterrupt), atomic_write(old):
        raise KeyboardInterrupt
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(
    ("owner", "step", "code", "words"),
    [
        (os, "fsync", errno.ENOSPC, "the disk is full"),
        (os, "fsync", errno.EDQUOT, "quota"),
        (Path, "touch", errno.EACCES, "read-only"),
        (Path, "touch", errno.EROFS, "read-only"),
        (Path, "replace", errno.EACCES, "another program holds it"),
    ],
)
def test_a_failing_disk_is_named_and_the_old_file_is_whole(old, monkeypatch, owner, step, code, words):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(owner, step, fail)
    with pytest.raises(InputError, match=f"master.wav.*{words}"):
        replace_text(old)
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_a_write_protected_file_is_not_replaced(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write to anything
    with pytest.raises(InputError, match="read-only"):
        replace_text(old)
    assert old.read_text() == "old"


def test_a_folder_or_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="it is a folder"):
        replace_text(tmp_path)
    with pytest.raises(InputError, match="folder does not exist"):
        replace_text(tmp_path / "absent" / "out.wav")


@posix_only
def test_a_private_file_stays_private_even_while_it_is_written(old):
    old.chmod(0o640)
    with atomic_write(old) as temporary:
        assert stat.S_IMODE(temporary.stat().st_mode) == 0o640
    assert stat.S_IMODE(old.stat().st_mode) == 0o640


@posix_only
def test_a_link_is_written_through(old):
    link = old.with_name("link.wav")
    link.symlink_to(old)
    replace_text(link)
    assert link.is_symlink()
    assert old.read_text() == "new"


@posix_only
def test_the_longest_possible_name_can_be_written(tmp_path):
    path = tmp_path / ("\U0001f3b5" * 62 + ".wav")
    replace_text(path)
    assert path.read_text() == "new"


def test_only_old_leftovers_of_the_same_file_are_cleared_away(old):
    names = [".master.wav.0123abcd.partial", ".master.wav.89abcdef.partial", ".other.wav.0123abcd.partial"]
    abandoned, in_use, unrelated = (old.with_name(name) for name in names)
    for path in (abandoned, in_use, unrelated):
        path.touch()
    for path in (abandoned, unrelated):
        os.utime(path, (0, 0))
    replace_text(old)
    assert set(old.parent.iterdir()) == {old, in_use, unrelated}
