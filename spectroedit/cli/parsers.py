"""The arguments of each command. This module stays light, as the window waits for it."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import spectroedit
from spectroedit.model.delivery import BITS, DELIVERY_OPTIONS, TAG_NAMES
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_GAIN_DB
from spectroedit.model.options import Option
from spectroedit.processors import GIVEN_OPTIONS, INPAINT_OPTIONS, METHODS, PROCESSORS, REMOVAL_WORDS

_OVERVIEW = """\
Repair damaged audio by inpainting its spectrogram.

  spectroedit [FILE...]                           open the editor
  spectroedit repair AUDIO --mask MARKS -o OUT    repair what is marked
  spectroedit repair AUDIO --detect -o OUT        find the damage and repair it
  spectroedit repair AUDIO --remove KINDS -o OUT  declip, decrackle, dehum or denoise
  spectroedit repair AUDIO --chain PRESET -o OUT  do all that a preset says
  spectroedit detect AUDIO -o LABELS.txt          find the damage and write marks
  spectroedit experiment CLIPS -o FOLDER          score methods on lost STFT cells

Each command has its own --help."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, usage: str, description: str, epilog: str | None = None) -> None:
        # An abbreviation that works today would break with the next new flag.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, usage, description, epilog, formatter_class=layout, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[:1].upper()}{message[1:]}; see `{self.prog} --help`.")


class _ShowVersion(argparse.Action):
    """Looks the version up only when asked, as that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"SpectroEdit {spectroedit.__version__}")
        parser.exit()


class _Gather(argparse.Action):
    """A flag that is given twice adds to itself."""

    def __call__(self, _: argparse.ArgumentParser, options: Any, values: Any, *__: Any) -> None:
        setattr(options, self.dest, (getattr(options, self.dest) or {}) | values)


def editor_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "spectroedit", "%(prog)s [FILE...] | repair ... | detect ... | experiment ...", _OVERVIEW
    )
    parser.add_argument(
        "files", metavar="FILE", nargs="*", type=Path, help="recordings or projects (default: the demo)"
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    return parser


def repair_parser() -> argparse.ArgumentParser:
    methods = "\n".join(f"  {method.name:17}{method.summary}" for method in METHODS.values())
    parser = _Parser(
        "spectroedit repair",
        "%(prog)s AUDIO... (--mask MARKS | --detect | --remove KINDS | --chain PRESET) -o OUT [options]",
        "Write a repaired copy of each recording. Samples away from the marks stay as they are.",
        f"methods:\n{methods}",
    )
    _add_files(parser, "the repaired file")
    add = parser.add_argument_group("what to repair").add_argument
    add(
        "--mask",
        metavar="MARKS",
        type=Path,
        help="a mark file, a cell mask, a project, or a folder of those named after the recordings "
        "(default for a batch: the one beside each recording)",
    )
    add(
        "--encoding",
        metavar="NAME",
        help="of mark files that are not Unicode, such as cp1251 (default: a guess)",
    )
    add("--detect", action="store_true", help="find the damage")
    _add_sensitivity(add)
    add(
        "--remove",
        metavar="KINDS",
        type=_kinds,
        action=_Gather,
        help=f"any of {','.join(REMOVAL_WORDS)}, throughout the recording; hiss=0.5 sets one's strength",
    )
    add(
        "--cut",
        metavar="START,END",
        type=_times,
        action="append",
        help="take out these seconds of the source; may be repeated",
    )
    add(
        "--chain",
        metavar="PRESET",
        help="a preset's file or name, such as dialogue, disc or tape; flags overrule it",
    )

    add = parser.add_argument_group("how to repair it").add_argument
    add("--method", metavar="NAME", choices=METHODS, help="see below (default: auto)")
    for option in GIVEN_OPTIONS.values():
        _add_option(add, option)
    add(
        "--noise-file",
        metavar="AUDIO",
        type=Path,
        help="take the noise sample from this recording, for every file [denoise, dehiss]",
    )
    add("--simulate-loss", action="store_true", help="knock the marked cells out first, and report the SNR")
    add("--window", metavar="SAMPLES", type=_whole, help="the STFT of a cell mask or a simulated loss")
    add("-y", "--yes", action="store_true", help="start a long run without asking")

    add = parser.add_argument_group("what to write").add_argument
    add("--format", metavar="SUFFIX", type=_suffix, help="of a batch, such as flac (default: each source's)")
    add("--bits", choices=BITS, help="the sample format (default: the source's)")
    add(
        "--gain",
        metavar="DB|fit",
        type=_gain,
        help="change the level, with dither; fit lowers it just enough that nothing clips",
    )
    for option in DELIVERY_OPTIONS:
        _add_option(add, option)
    add(
        "--dither",
        action=argparse.BooleanOptionalAction,
        help="when samples are rounded (default: if all of them change)",
    )
    add(
        "--tag",
        metavar="NAME=TEXT",
        type=_tag,
        action=_Gather,
        help=f"set or clear one of {', '.join(TAG_NAMES)}; may be repeated",
    )
    add("--overwrite-source", action="store_true", help="allow an output to replace its own source")
    return parser


def detect_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "spectroedit detect",
        "%(prog)s AUDIO... -o OUT [options]",
        "Find the damage in each recording, and write it as marks. OUT's suffix picks the format:\n"
        ".txt (Audacity), .csv, .selections.txt (Raven), .npy or .mat (cell masks).",
    )
    _add_files(parser, "the mark file")
    _add_sensitivity(parser.add_argument)
    parser.add_argument(
        "--dialogue",
        action="store_true",
        help="in speech, also propose coughs, knocks, mouth clicks and plosives",
    )
    parser.add_argument("--format", metavar="SUFFIX", type=_suffix, help="of a batch (default: txt)")
    return parser


def experiment_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "spectroedit experiment",
        "%(prog)s CLIPS [--masks FOLDER] [--methods A,B] -o FOLDER [options]",
        "Knock cells out of the STFT of each clean clip, inpaint them with each method, and score that.\n"
        "Run it again to go on after an interruption.",
    )
    add, able = parser.add_argument, ", ".join(name for name, each in METHODS.items() if each.inpaints)
    add("clips", metavar="CLIPS", type=Path, help="a folder of clean clips, or one clip")
    add(
        "-o",
        "--output",
        metavar="FOLDER",
        required=True,
        type=lambda word: Path(_name(word)),
        help="for the results",
    )
    add("--masks", metavar="FOLDER", type=Path, help="cell masks or mark files (default: five even gaps)")
    add("--columns", metavar="N,M", type=_listed(_count), help="the lengths of those gaps (default: 1 to 6)")
    add(
        "--methods",
        metavar="A,B",
        type=_listed(str),
        default=["janssen-tf", "gapwise"],
        help=f"any of {able} (default: janssen-tf,gapwise)",
    )
    add(
        "--outputs",
        metavar="FOLDER",
        type=Path,
        action="append",
        default=[],
        help="also score these files, named METHOD_CLIP_MASK; may be repeated",
    )
    add("--mushra", action="store_true", help="also write a listening test for webMUSHRA")
    for option in INPAINT_OPTIONS.values():
        _add_option(add, option)
    add("-j", "--jobs", metavar="N", type=_count, help="how many cores to use (default: all)")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    return parser


COMMANDS = {"repair": repair_parser, "detect": detect_parser, "experiment": experiment_parser}


def _listed(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    return lambda text: list(dict.fromkeys(parse(word.strip()) for word in text.split(",")))


def _add_files(parser: argparse.ArgumentParser, output: str) -> None:
    add = parser.add_argument
    add("audio", metavar="AUDIO", nargs="+", type=Path, help="recordings, or folders of them")
    add("-o", "--output", metavar="OUT", required=True, type=_name, help=f"{output}, or a batch's folder")
    add("-r", "--recursive", action="store_true", help="also look in the folders inside a folder")
    add("-j", "--jobs", metavar="N", type=_count, help="how many cores to use (default: all)")
    add("--report", metavar="FILE", type=Path, help="write what was done as JSON")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")


def _add_option(add: Callable[..., object], option: Option) -> None:
    flag = option.name.replace("_", "-")
    users = ", ".join(row.name for row in PROCESSORS.values() if option in row.options)
    users = f" [{users}]" if users else ""
    text = (option.help[:1].lower() + option.help[1:]).replace("%", "%%")
    if option.kind is bool:
        flag, text = (f"no-{flag}", f"do not {text}") if option.default else (flag, text)
        add(
            f"--{flag}",
            dest=option.name,
            action="store_const",
            const=not option.default,
            help=text + users,
        )
        return
    text += f": {', '.join(map(str, option.choices))}" if option.choices else ""
    text += "" if option.default is None else f" (default: {option.default})"
    parsers: dict[type, tuple[Callable[[str], Any], str]] = {
        int: (_whole, "N"),
        float: (_number, "NUMBER"),
        str: (str, "NAME"),
        tuple: (_times, "START,END"),
    }
    parse, metavar = parsers[option.kind]
    metavar = {"s": "SECONDS", "kbit/s": "KBPS", "%": metavar, "": metavar}.get(
        option.unit, option.unit.upper()
    )
    add(f"--{flag}", metavar=metavar, type=parse, choices=option.choices or None, help=text + users)


def _add_sensitivity(add: Callable[..., object]) -> None:
    add("--sensitivity", metavar="0..1", type=_share, help="higher finds more, and errs more (default: 0.5)")


def _checked(convert: Callable[[str], Any], wanted: str, fits: Callable[[Any], bool]) -> Callable[[str], Any]:
    def parse(word: str) -> Any:
        try:
            if fits(value := convert(word)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{word!r} is not {wanted}")

    return parse


_number = _checked(float, "a number", math.isfinite)
_share = _checked(float, "a number from 0 to 1", lambda value: 0 <= value <= 1)
_whole = _checked(int, "a whole number", lambda value: abs(value) < 2**63)
_count = _checked(int, "a whole number above 0", lambda value: value > 0)
_name = _checked(str, "a path", bool)
_times = _checked(
    lambda word: tuple(map(float, word.split(","))), "two times, such as 0,1.5", lambda times: len(times) == 2
)
_gain = _checked(
    lambda word: word if word == "fit" else float(word),
    f"fit, or a number of dB from {-MAX_GAIN_DB} to {MAX_GAIN_DB}",
    lambda gain: gain == "fit" or abs(gain) <= MAX_GAIN_DB,
)


def _kinds(word: str) -> dict[str, float | None]:
    """Return each kind with its strength, if it has one."""
    pairs = (each.strip().partition("=") for each in word.split(","))
    return {kind: _number(strength) if equals else None for kind, equals, strength in pairs}


def _tag(word: str) -> dict[str, str]:
    name, equals, text = word.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{word!r} is not NAME=TEXT")
    return {name.lower(): text}


def _suffix(word: str) -> str:
    return "." + word.lower().lstrip(".")
