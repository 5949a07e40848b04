import json
import struct
import zlib

import numpy as np
import pytest

import spectroedit.formats.project as projects
from spectroedit.formats.project import load_project, open_source, save_project
from spectroedit.formats.recording import open_recording
from spectroedit.model.chain import apply_edits
from spectroedit.model.errors import InputError
from tests.formats.project_support import FRAMES, contents, random_history, write_source

HEAD_BYTES = 20
NONSENSE = (None, True, -1, 0, 7, 2**53, 10**400, 1e308, float("nan"), "", "x\0", [], [[]], [[0, 2**40]], {})


def split(content):
    """An independent reading of the container, as docs/project-format.md gives it."""
    records, at = [], HEAD_BYTES
    while at < len(content):
        kind, length = struct.unpack_from("<4sI", content, at)
        records.append((kind, content[at + 8 : at + 8 + length]))
        at += 12 + length
    return records


def join(records, number=1):
    content = b"\x89SpectroEdit\r\n\x1a\n" + struct.pack("<I", number)
    for kind, body in records:
        record = struct.pack("<4sI", kind, len(body)) + body
        content += record + struct.pack("<I", zlib.crc32(record))
    return content


@pytest.fixture
def path(tmp_path):
    with open_recording(write_source(tmp_path / "take.wav")) as recording:
        save_project(tmp_path / "take.spectroedit", recording, random_history(1, steps=14))
    return tmp_path / "take.spectroedit"


def refusal(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError) as caught:
        load_project(path)
    assert path.name in str(caught.value)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def use_or_be_refused(path, content):
    path.write_bytes(content)
    try:
        project = load_project(path)
        with open_source(project) as recording:
            assert np.isfinite(apply_edits(recording, project.history.state.edits).read(0, FRAMES)).all()
    except InputError:
        return "refused"
    return "used"


def test_the_container_is_as_documented(path):
    records = split(path.read_bytes())
    assert join(records) == path.read_bytes()
    assert {kind for kind, _ in records} == set(b"SRCE SHAP MARK SETT PTCH EDIT FIND STEP HIST".split())


def test_a_newer_format_is_refused_with_the_remedy(path):
    assert "update SpectroEdit" in refusal(path, join([(b"????", b"")], number=4))


def test_unknown_records_and_keys_are_passed_over(path):
    source, *rest = split(path.read_bytes())
    path.write_bytes(join([(b"SRCE", b'{"later":1,' + source[1][1:]), (b"note", b"\xff"), *rest]))
    assert contents(load_project(path).history) == contents(random_history(1, steps=14))


@pytest.mark.parametrize("content", [b"", b"RIFF", b"\x80\x04pickle"])
def test_another_kind_of_file_is_refused(path, content):
    assert "not a SpectroEdit project" in refusal(path, content)


def test_a_project_that_is_cut_short_anywhere_is_refused(path):
    content = path.read_bytes()
    ends = np.cumsum([HEAD_BYTES, *(12 + len(body) for _, body in split(content))])[:-1]
    for end in (*ends, *range(0, len(content), 37)):
        refusal(path, content[:end])


def test_any_flipped_bit_is_noticed(path):
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for at in rng.integers(len(content), size=300):
        flipped = bytearray(content)
        flipped[at] ^= 1 << rng.integers(8)
        refusal(path, flipped)


def test_nonsense_in_any_field_behind_a_valid_checksum_never_crashes(path):
    records, results = split(path.read_bytes()), set()
    last_of_each_kind = {
        kind: index for index, (kind, body) in enumerate(records) if kind not in b"SHAP PTCH"
    }
    for kind, index in last_of_each_kind.items():
        values = json.loads(records[index][1])
        for name in values:
            for nonsense in NONSENSE:
                changed = (kind, json.dumps({**values, name: nonsense}).encode())
                results.add(use_or_be_refused(path, join([*records[:index], changed, *records[index + 1 :]])))
    assert results == {"used", "refused"}


def test_records_that_are_mangled_dropped_or_reordered_never_crash(path):
    original, rng, results = split(path.read_bytes()), np.random.default_rng(0), set()
    for _ in range(400):
        records = list(original)
        index, other = rng.integers(len(records), size=2)
        kind, body = records[index]
        at = rng.integers(len(body))
        records[index : index + 1] = (
            [],
            [records[other]],
            [(records[other][0], body)],
            [(kind, body[:at])],
            [(kind, body[:at] + rng.bytes(1) + body[at + 1 :])],
            [(kind, body[:at] + b"\xff" * 8 + body[at + 8 :])],
            [(kind, b"[" * 100_000)],
        )[rng.integers(7)]
        results.add(use_or_be_refused(path, join(records)))
    assert results == {"used", "refused"}


def test_a_small_file_cannot_name_a_history_that_fills_the_memory(path):
    records = split(path.read_bytes())
    mark = next(record for record in records if record[0] == b"MARK")
    step = json.dumps({"action": "", "marks": [[0, 1_000]] * 100_000, "edits": []}).encode()
    bomb = [records[0], *[mark] * 1_000, (b"STEP", step), (b"HIST", b'{"steps":[[0,1]],"position":0}')]
    assert "larger than" in refusal(path, join(bomb))


def test_the_size_limit_holds_for_opening_and_for_saving(path, monkeypatch):
    content = path.read_bytes()
    monkeypatch.setattr(projects, "MAX_PROJECT_BYTES", len(content) - 1)
    assert "limit" in refusal(path, content)
    with open_recording(path.with_suffix(".wav")) as recording, pytest.raises(InputError, match="limit"):
        save_project(path, recording, random_history(1, steps=40))
    assert path.read_bytes() == content
