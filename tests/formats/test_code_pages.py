"""Labels that are not in Unicode."""

import locale

import pytest

from spectroedit.cli import main
from spectroedit.formats.marks import read_marks
from spectroedit.model.errors import InputError
from tests.formats.audio_files import RATE, noise, write

LABELS = [
    ("cp1251", "cp1251", ["щелчок"]),
    ("cp1251", "cp1251", ["Шум", "гудок телефона"]),
    ("koi8-r", "koi8-r", ["щелчок", "треск"]),
    ("cp866", "cp866", ["щелчок", "треск"]),
    ("shift_jis", "cp932", ["クリック"]),
    ("shift_jis", "cp932", ["表示", "ポップ音"]),  # second bytes that are \ and |
    ("euc-jp", "euc-jp", ["クリック音", "電話の音"]),
    ("gbk", "gb18030", ["噪音", "电话铃声", "联通"]),
    ("gbk", "gb18030", ["噪音", "电话铃声", "去"]),  # the last is also valid UTF-8
    ("big5", "cp950", ["雜音", "電話鈴聲"]),
    ("cp949", "cp949", ["잡음", "전화 소리"]),
    ("cp1250", "cp1250", ["trzask", "głośny szum", "zakłócenie"]),
    ("cp1253", "cp1253", ["ήχος τηλεφώνου"]),
    ("cp1252", "cp1252", ["Störgeräusch", "£5 “beep”"]),
    ("cp1252", "cp1252", ["à gauche"]),
    ("mac-roman", "macintosh", ["Störgeräusch", "café"]),
]


def saved(tmp_path, labels, encoding, first_line="", delimiter="\t"):
    rows = (delimiter.join([f"{at}.0", f"{at}.5", label]) for at, label in enumerate(labels))
    path = tmp_path / "marks.txt"
    path.write_bytes((first_line + "\r\n".join(rows)).encode(encoding))
    return path


def labels_in(path, **options):
    warnings = []
    return [mark.label for mark in read_marks(path, warn=warnings.append, **options)], warnings


@pytest.fixture(autouse=True)
def system_code_page(monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "UTF-8")


@pytest.mark.parametrize("delimiter", ["\t", "|"])
@pytest.mark.parametrize(("encoding", "named", "labels"), LABELS)
def test_a_code_page_is_recognised_and_named(tmp_path, encoding, named, labels, delimiter):
    read, (warning,) = labels_in(saved(tmp_path, labels, encoding, delimiter=delimiter))
    assert read == labels
    assert f"read as {named} (" in warning
    assert "--encoding" in warning


def test_unicode_needs_no_warning(tmp_path):
    assert labels_in(saved(tmp_path, ["щелчок", "雑音"], "utf-8")) == (["щелчок", "雑音"], [])


def test_a_stated_encoding_is_not_second_guessed(tmp_path):
    assert labels_in(saved(tmp_path, ["įrašas"], "cp1257"), encoding="cp1257") == (["įrašas"], [])
    declared = saved(tmp_path, ["įrašas"], "cp1257", "# encoding: windows-1257\n")
    assert labels_in(declared, encoding="cp1251") == (["įrašas"], [])
    assert labels_in(saved(tmp_path, ["įrašas"], "utf-8-sig"), encoding="cp1251") == (["įrašas"], [])


def test_the_computers_own_code_page_settles_a_doubt(tmp_path, monkeypatch):
    path = saved(tmp_path, ["čas"], "cp1250")
    assert labels_in(path)[0] == ["èas"]
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1250")
    assert labels_in(path)[0] == ["čas"]


def test_lines_in_utf_8_survive_among_others(tmp_path):
    path = saved(tmp_path, ["щелчок"], "cp1251")
    path.write_bytes(path.read_bytes() + "\n5\t6\tтреск".encode())  # noqa: RUF001
    assert labels_in(path)[0] == ["щелчок", "треск"]


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("klingon", "no encoding 'klingon'"), ("hex", "no encoding"), ("utf-8", "looks like cp1251")],
)
def test_a_wrong_encoding_is_refused(tmp_path, encoding, words):
    with pytest.raises(InputError, match=words):
        read_marks(saved(tmp_path, ["щелчок"], "cp1251"), encoding=encoding)


def test_the_command_line_names_its_guess_and_takes_an_encoding(tmp_path, capsys):
    source, marks = write(tmp_path / "in.wav", noise(RATE, 1)), saved(tmp_path, ["įrašas"], "cp1257")
    words = ["repair", source, "--mask", marks, "--method", "attenuate", "-o", tmp_path / "out.wav"]
    assert main([*map(str, words)]) == 0
    assert "marks.txt: it is not UTF-8, and was read as" in capsys.readouterr().err
    assert main([*map(str, words), "--encoding", "cp1257"]) == 0
    printed = capsys.readouterr()
    assert ("įrašas" in printed.out, "UTF-8" in printed.err) == (True, False)
