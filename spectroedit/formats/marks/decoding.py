"""The text of a mark file, whatever its encoding."""

import codecs
import re
from collections.abc import Callable

from spectroedit.formats.code_pages import WESTERN, CodePage, decode_as_stated, guess_code_page, is_utf_8

Notify = Callable[[str], None]  # is given a clause about the file, with what to do about it

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"#[ \t]*(?:en)?coding[:=][ \t]*([-\w.]+)", re.IGNORECASE)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_BINARY_WITHIN_BYTES = 2**16


def decode(content: bytes, encoding: str | None, notify: Notify) -> str:
    """What a file says of itself goes before `encoding`, so that a batch may mix them."""
    marked = next((name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)), None)
    if marked is None and len(content) > 1 and content[:2].count(0) == 1:
        marked = "utf-16-le" if content[0] else "utf-16-be"
    if marked not in (None, "utf-8") or b"\0" in content[:_BINARY_WITHIN_BYTES].rstrip(b"\0"):
        return content.decode(marked or "utf-8", errors="replace")  # the latter is about to be refused
    if declared := _DECLARATION.match(content):
        encoding = declared[1].decode()
    if encoding and not marked:
        return decode_as_stated(content, encoding)
    if is_utf_8(content):
        return content.decode()
    return _as_guessed(content, notify)


def _as_guessed(content: bytes, notify: Notify) -> str:
    """Numbers are the same in every code page, so a wrong guess can only misspell a label."""
    lines = content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    page = guess_code_page(b"".join(line for line in lines if not is_utf_8(line)))
    notify(
        f"it is not UTF-8, and was read as {page}; if its labels look wrong, state its encoding "
        f"with --encoding, or in a first line such as '# encoding: {page.name}'"
    )
    # A file that has been through editors of both kinds is partly UTF-8.
    if page is WESTERN:
        return _STRAY_BYTES.sub(_as_western, content.decode(errors="surrogateescape"))
    return "".join(_likelier_reading(line, page) for line in lines)


def _likelier_reading(line: bytes, page: CodePage) -> str:
    """A short line in a code page can be valid UTF-8 by chance."""
    reading = line.decode(page.name, "replace")
    if line.isascii() or not is_utf_8(line):
        return reading
    return min(line.decode(), reading, key=page.surprise)


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(WESTERN.name, errors="replace")
