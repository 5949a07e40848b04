"""Presets as TOML files. docs/delivering.md describes them."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from spectroedit import resources
from spectroedit.folders import user_folder
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.audio.targets import EXPORT_FORMATS
from spectroedit.formats.source import UnreadableError, explain, open_regular
from spectroedit.model.delivery import BITS, DELIVERY_OPTIONS, FIT, GAIN, TAG_NAMES, Delivery
from spectroedit.model.errors import InputError
from spectroedit.model.findings import DEFAULT_SENSITIVITY
from spectroedit.model.options import Option
from spectroedit.model.preset import Preset
from spectroedit.model.settings import Settings
from spectroedit.processors import REMOVAL_WORDS, REMOVALS, removal_kind
from spectroedit.processors.options import NOISE_SAMPLE

PRESET_SUFFIX = ".toml"
_MOST_BYTES = 2**20
_SENSITIVITY = Option("sensitivity", "", float, DEFAULT_SENSITIVITY, "", span=(0, 1))
_FORMAT = Option("format", "", str, None, "", choices={kind.suffix[1:]: "" for kind in EXPORT_FORMATS})
_BITS = Option("bits", "", str, None, "", choices=BITS, noun="sample format")
_DITHER = Option("dither", "", bool, None, "")
_TYPES: dict[type, tuple[tuple[type, ...], str]] = {
    bool: ((bool,), "true or false"),
    int: ((int,), "a whole number"),
    float: ((int, float), "a number"),
    str: ((str,), "a text in quotes"),
    list: ((list,), "a list of numbers"),
}


def preset_folder() -> Path:
    return user_folder("config") / "presets"


def named_presets() -> dict[str, Path]:
    """Return those that ship and those that the user saved, which win."""
    folders = resources.FOLDER / "presets", preset_folder()
    return {path.stem: path for folder in folders for path in sorted(folder.glob(f"*{PRESET_SUFFIX}"))}


def read_preset(given: str | Path) -> Preset:
    """`given` is a file, or else the name of a preset."""
    known, path = named_presets(), Path(given)
    if str(given) in known and not path.is_file():
        path = known[str(given)]
    try:
        with open_regular(path) as file:
            content = file.read(_MOST_BYTES + 1)
    except (OSError, UnreadableError) as error:
        raise InputError(
            f"Cannot read the preset {given}: {explain(error)}, or give one of {', '.join(known)}."
        ) from error
    try:
        if len(content) > _MOST_BYTES:
            raise _MistakeError((), "it is too long for a preset")
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return _preset(tomllib.loads(text))
    except UnicodeDecodeError as error:
        line, cause = content.count(b"\n", 0, error.start) + 1, "it is not UTF-8 text"
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        line = int(number[0]) if (number := re.search(r"\d+", place)) else len(text.splitlines())
    except RecursionError:
        line, cause = 1, "it is nested too deeply"
    except _MistakeError as error:
        line, cause = _line_of(error.keys, content.decode(errors="ignore").replace("\0", "")), str(error)
    raise InputError(
        f"The preset {path} is wrong on line {line}: {cause[:1].lower()}{cause[1:].rstrip('.')}."
    )


def write_preset(path: Path, preset: Preset) -> None:
    delivery, tables = preset.delivery, dict[str, dict[str, Any]]()
    if preset.sensitivity is not None:
        tables["find"] = {_SENSITIVITY.name: preset.sensitivity}
    words = {kind: word for word, kind in REMOVAL_WORDS.items()}
    for settings in preset.removals:
        kind = str(removal_kind(settings))
        own = {each.name: settings[each] for each in _options_of(kind) if settings[each] != each.default}
        tables[f"remove.{words[kind]}"] = own
    names = [*(each.name for each in DELIVERY_OPTIONS), GAIN.name, _DITHER.name]
    values = {
        name: getattr(delivery, name)
        for name in names
        if getattr(delivery, name) != getattr(Delivery(), name)
    }
    bits = next((name for name, subtype in BITS.items() if subtype == delivery.subtype), None)
    values |= {_BITS.name: bits} if bits else {}
    values |= {_FORMAT.name: preset.suffix[1:]} if preset.suffix else {}
    tables |= {name: own for name, own in (("deliver", values), ("tags", dict(delivery.tags))) if own}
    lines = ["# A SpectroEdit preset"]
    for name, own in tables.items():
        lines += [
            "",
            f"[{name}]",
            *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in own.items()),
        ]
    with atomic_write(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", "utf-8", "replace")


class _MistakeError(ValueError):
    def __init__(self, keys: tuple[str, ...], cause: str) -> None:
        super().__init__(cause)
        self.keys = keys


def _options_of(kind: str) -> list[Option]:
    """A noise sample names times in one recording."""
    return [each for each in REMOVALS[kind].options if each is not NOISE_SAMPLE]


def _preset(file: dict[str, Any]) -> Preset:
    tables = dict(_entries((), file, dict.fromkeys(("find", "remove", "deliver", "tags"), dict)))
    wanted = dict(_entries(("remove",), tables.get("remove", {}), dict.fromkeys(REMOVAL_WORDS, dict)))
    removals = tuple(
        Settings(method=REMOVALS[kind].name).with_values(
            _values(("remove", word), wanted[word], _options_of(kind))
        )
        for word, kind in REMOVAL_WORDS.items()
        if word in wanted
    )
    find = _values(("find",), tables.get("find", {}), [_SENSITIVITY])
    given = dict(tables.get("deliver", {}))
    fits = given.get(GAIN.name) == FIT and given.pop(GAIN.name)
    given |= {_BITS.name: str(given[_BITS.name])} if _BITS.name in given else {}
    values = _values(("deliver",), given, [*DELIVERY_OPTIONS, GAIN, _DITHER, _BITS, _FORMAT])
    suffix, subtype = values.pop(_FORMAT, None), BITS.get(values.pop(_BITS, ""))
    tags = tuple(_entries(("tags",), tables.get("tags", {}), dict.fromkeys(TAG_NAMES, str)))
    fields = {option.name: value for option, value in values.items()} | ({GAIN.name: FIT} if fits else {})
    return Preset(
        sensitivity=find.get(_SENSITIVITY, DEFAULT_SENSITIVITY) if "find" in tables else None,
        removals=removals,
        delivery=_checked(
            ("deliver", GAIN.name), partial(replace, Delivery(subtype=subtype, tags=tags), **fields)
        ),
        suffix=suffix and f".{suffix}",
    )


def _entries(
    keys: tuple[str, ...], table: dict[str, Any], kinds: Mapping[str, type]
) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if name not in kinds:
            where = f" under [{'.'.join(keys)}]" if keys else ""
            choices = f"choose from {', '.join(kinds)}" if kinds else "it takes no settings"
            raise _MistakeError((*keys, name), f"there is no {name!r}{where}; {choices}")
        types, wanted = _TYPES.get(kinds[name], ((dict,), f"a table, as in [{'.'.join((*keys, name))}]"))
        if type(value) not in types:
            raise _MistakeError((*keys, name), f"{name} must be {wanted}")
        yield name, value


def _values(keys: tuple[str, ...], table: dict[str, Any], options: list[Option]) -> dict[Option, Any]:
    named = {option.name: option for option in options}
    return {
        named[name]: _checked((*keys, name), partial(named[name].checked, value))
        for name, value in _entries(keys, table, {name: option.kind for name, option in named.items()})
    }


def _checked(keys: tuple[str, ...], make: Callable[[], Any]) -> Any:
    try:
        return make()
    except (InputError, OverflowError) as error:
        raise _MistakeError(keys, str(error)) from error


def _line_of(keys: tuple[str, ...], text: str) -> int:
    """Return the first line that names `keys`, or the most of them. tomllib keeps no places."""
    table: list[str] = []
    depths = [0]
    for line in text.split("\n"):
        names = re.findall(r"[^\s.\"'\[\]]+", re.split(r"[=#]", line)[0])
        if line.lstrip().startswith("["):
            table, names = names, []
        path = (*table, *names)[: len(keys)]
        depths.append(len(path) if path == keys[: len(path)] else 0)
    return max(depths.index(max(depths)), 1)
