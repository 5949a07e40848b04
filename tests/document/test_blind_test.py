import csv
import random

import pytest

from spectroedit.document.blind_test import BlindTest
from spectroedit.model.errors import InputError


def table(path):
    rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    return [(row["listener"], row["gap"], row["stimulus"], row["rating"]) for row in rows]


@pytest.fixture
def test():
    return BlindTest({"ours": None, "theirs": None}, None)


def test_the_table_grows_by_one_listener_and_an_untouched_slider_stays_empty(test, tmp_path):
    path = tmp_path / "ratings.csv"
    test.rate("1", 2, 0)
    assert test.save(path, "take") == "1"
    test.rate("3", 1, 80)
    assert test.save(path, "take") == "1"
    first = [("1", "1", "1", ""), ("1", "1", "2", "0"), ("1", "3", "1", "80"), ("1", "3", "2", "")]
    assert table(path) == first

    second = test.next_listener()
    second.rate("1", 1, 30)
    assert second.save(path, "take") == "2"
    assert table(path) == [*first, ("2", "1", "1", "30"), ("2", "1", "2", "")]


@pytest.mark.parametrize("content", [b"start,end\n1,2\n", b"\xff\xfe\x00RIFF"])
def test_another_file_is_never_written_over(test, tmp_path, content):
    (path := tmp_path / "marks.csv").write_bytes(content)
    test.rate("1", 1, 10)
    with pytest.raises(InputError, match="choose another name"):
        test.save(path, "take")
    assert (path.read_bytes(), test.is_saved) == (content, False)


def test_each_gap_and_listener_has_an_order_and_the_summary_follows_the_names():
    first = BlindTest(dict.fromkeys("abcdef"), None, random.Random(0))
    second, orders = first.next_listener(), set()
    for listener, offset in ((first, 0), (second, 1)):
        for gap in "12":
            orders.add(tuple(listener.order(gap)))
            listener.rate(gap, listener.order(gap).index("c") + 1, 90 + offset)
    assert len(orders) == 4
    assert second.summary() == ({name: [90, 90, 91, 91] * (name == "c") for name in "abcdef"}, 2)
