"""Guesses the code page of text that is not Unicode.

The libraries for this need sentences, and a label or a tag is a word or two. So each code page is scored by
how surprising its reading would be in its own languages, in bits, and the least surprising one is taken.
"""

import codecs
import locale
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from spectroedit.formats.source import UnreadableError

_SAMPLE_BYTES = 2**11
_RUN = re.compile(rb"[@-~]?[\x80-\xff][@-\xff]*(?: [\x80-\xff][@-\xff]*)*")  # never splits a character
_UNLIKELY = 20.0
_SIGN = 8.0
_SIGNS = "\xa0–—‘’‚“”„«»…•°±µ×©®™€£§№¿¡ºª½²³·、。，．・：；？！「」（）～\u3000"  # noqa: RUF001

# Each cost takes a character that is not ASCII, and its two neighbours.
_Cost = Callable[[str, str, str], float]


@dataclass(frozen=True)
class CodePage:
    name: str  # one that Python and iconv both know
    title: str
    cost: _Cost
    rarity: float = 4.0  # of the code page itself

    def __str__(self) -> str:
        return f"{self.name} ({self.title})"

    def surprise(self, text: str) -> float:
        text = f" {text} "
        return sum(_cost(self, *trio) for trio in zip(text, text[1:], text[2:], strict=False))


def _is_latin(character: str) -> bool:
    return character.isascii() and character.isalpha()


def _letter(by_frequency: str, before: str, letter: str) -> float:
    rank = by_frequency.find(letter.lower())
    if rank < 0:
        return _UNLIKELY
    if letter.isupper():
        case = 9 if before.islower() else 1 if before.isupper() else 2
    else:
        case = 1 if before.isupper() else 0
    return 3 + rank / 7 + case


def _accented(by_frequency: str, before: str, letter: str, after: str) -> float:
    """Accented letters stand among plain ones."""
    plain_neighbours = _is_latin(before) + _is_latin(after)
    return _letter(by_frequency, before, letter) + (5, 1, 0)[plain_neighbours]


def _alphabet(by_frequency: str, before: str, letter: str, after: str) -> float:
    """Other alphabets do not mix with the Latin one, and few of their words are one letter long."""
    alone = before.isascii() and after.isascii()
    return _letter(by_frequency, before, letter) + 8 * (_is_latin(before) + _is_latin(after)) + 7 * alone


def _ideograph(codec: str, first: int, last: int, before: str, character: str, after: str) -> float:
    """Each national standard puts its few thousand everyday characters in one range of codes."""
    everyday = first <= int.from_bytes(character.encode(codec, "ignore")) <= last
    return (11.5 if everyday else _UNLIKELY) + 4 * (_is_latin(before) + _is_latin(after))


def _japanese(before: str, character: str, after: str) -> float:
    is_kana = "\u3041" <= character <= "\u30fc"
    return 7.0 if is_kana else _ideograph("cp932", 0x889F, 0x9872, before, character, after)


def _korean(before: str, character: str, after: str) -> float:
    """A syllable is as common as its consonants and its vowel."""
    if not "가" <= character <= "힣" or len(character.encode("euc-kr")) > 2:
        return 1.5 * _UNLIKELY
    first, vowel, *last = list(unicodedata.normalize("NFD", character))
    tense = first in "ᄁᄄᄈᄊᄍ"
    plain_vowel = vowel in "ᅡᅵᅳᅥᅩᅮᅧᅢᅦ"
    ending = 0 if not last else 1.5 if last[0] in "ᆫᆯᆼᆨᆷᆸ" else 6
    return 8 + 4 * tense + 3 * (not plain_vowel) + ending + 4 * (_is_latin(before) + _is_latin(after))


_CYRILLIC = partial(_alphabet, "оеаинтсрвлкмдпуяыізьгбчйхжшюцщэфъёїєўґјљњћђџ")
WESTERN = CodePage("cp1252", "Western", partial(_accented, "éäüöáóíèàãçñåøßúêæõôâòùìîëûïœðþýšž"), 0.0)
_CODE_PAGES = (
    WESTERN,
    CodePage("cp1251", "Cyrillic", _CYRILLIC, 1.0),
    CodePage("cp932", "Japanese", _japanese, 1.0),
    CodePage("gb18030", "simplified Chinese", partial(_ideograph, "gb2312", 0xB0A1, 0xD7F9), 1.0),
    CodePage("cp950", "traditional Chinese", partial(_ideograph, "cp950", 0xA440, 0xC67E), 2.0),
    CodePage("cp949", "Korean", _korean, 2.0),
    CodePage("cp1250", "Central European", partial(_accented, "áíéłěčřžšýęąóżăśůćőöüńúîşţűňľťźďâôđ"), 2.0),
    CodePage("cp1254", "Turkish", partial(_accented, "ıüşçğöâ")),
    CodePage("cp1257", "Baltic", partial(_accented, "āšēīėųäõžąūįčņļüęķöģ"), 6.0),
    CodePage("cp1253", "Greek", partial(_alphabet, "αοτενιρσηπκμυςλίόάέδγήωύχθφώβξζψϊ")),
    CodePage("cp1255", "Hebrew", partial(_alphabet, "יוהלתמרבאשנעםדקחפכסןצגטזךףץ")),
    CodePage("cp1256", "Arabic", partial(_alphabet, "اليمونرتبةدعسفهكقأحجصطشإخىزضثذغئءظآؤپچگژک")),
    CodePage("cp874", "Thai", partial(_alphabet, "านร่อกเ้งมัยีลวิดทสตะบปคแหพไขจืู็์ชุใโำผถึซธศณษฟญภฐฉฝ")),
    CodePage("koi8-r", "Cyrillic", _CYRILLIC, 5.0),
    CodePage("cp866", "Cyrillic", _CYRILLIC, 5.0),
    CodePage("euc-jp", "Japanese", _japanese, 5.0),
    CodePage("macintosh", "Western", WESTERN.cost, 5.0),
)


def decode_as_stated(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise UnreadableError(f"there is no encoding {encoding!r}; use a name like cp1251 or cp932") from None
    except UnicodeError:
        likeliest = "UTF-8" if is_utf_8(content) else guess_code_page(content)
        raise UnreadableError(f"it is not in {encoding}; it looks like {likeliest}, so state that") from None


def is_utf_8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def guess_code_page(content: bytes) -> CodePage:
    """Return the likeliest code page. The computer's own has a head start."""
    sample, own = b"", codecs.lookup(locale.getencoding()).name.replace("gbk", "gb18030")
    for run in _RUN.finditer(content):
        sample += run[0] + b" "
        if len(sample) > _SAMPLE_BYTES:
            break

    def surprise(page: CodePage) -> float:
        reading = sample[: 2 * _SAMPLE_BYTES].decode(page.name, "replace")
        return (-4.0 if page.name == own else page.rarity) + page.surprise(reading)

    return min(_CODE_PAGES, key=surprise)


def _cost(page: CodePage, before: str, character: str, after: str) -> float:
    if character.isascii():
        # It counts, because a code page of two bytes may read it as half of a character.
        return 4.0 if character.isalpha() or character == " " else 10.0
    if character == "\ufffd":
        return 2 * _UNLIKELY
    if character in _SIGNS:
        return _SIGN + 4 * (before.isalpha() and after.isalpha() and character != "’")
    return page.cost(before, character, after)
