"""The processors. Each has a row here and a module, which is imported when it first runs.

The window's forms, the command line's flags, the keywords in Python and the project file all follow from the
rows. A module has `analyse(task)`, which returns the `Profile` that processes the mark.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

from spectroedit.model.errors import InputError
from spectroedit.model.faults import FAULTS, Fault
from spectroedit.model.options import Option
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings
from spectroedit.processors.options import (
    AMOUNT,
    CHANGE_DB,
    CLIP_LEVEL,
    CONTEXT,
    DEVICE,
    FADE,
    HARMONICS,
    HUM_HERTZ,
    ITERATIONS,
    KEEP_RELIABLE,
    NOISE_PRINT,
    NOISE_SAMPLE,
    PASTE_OFFSET,
    PATCH_SOURCE,
    PRESET,
    REDUCTION,
    SEED,
    STRENGTH,
    TONE_SECONDS,
)

ASK_FIRST_SECONDS = 600  # before a slow method runs for longer than this


@dataclass(frozen=True)
class Processor:
    name: str
    title: str
    summary: str
    options: tuple[Option, ...] = ()
    _: KW_ONLY
    phase: Phase = Phase.SPOT
    module: str = ""  # where it is not the name
    removes: Fault | None = None  # throughout a mark of any length
    asked_as: str = ""  # the word for it after `--remove`, where that is not the fault's name
    advice: str = ""  # what to try if it finds none of its fault
    decibels: Callable[[float], float] | None = None  # the reduction that a strength stands for
    inpaints: bool = False  # its module has `inpaint`, which fills `LostCells`
    chooses: bool = False  # it picks a treatment for each mark, which says more than its own name
    replaces: bool = False  # nothing is left of the sound under its mark
    in_pieces: bool = False  # it can take a long mark a piece at a time
    parallel: bool = True  # False if one repair already uses every core
    slow: bool = False  # its module has `unavailable_reason`, `describe_device` and `estimate_seconds`
    lighter: Mapping[Option, Any] = field(default_factory=dict)  # offered when a GPU runs out of memory

    @property
    def is_plain_edit(self) -> bool:
        """Whether it changes the sound as it is told, and mends nothing."""
        return self.phase >= Phase.LEVEL and not self.removes

    def load(self) -> ModuleType:
        return import_module(f"{__name__}.{self.module or self.name.replace('-', '_')}")


_REMOVALS = (
    Processor(
        "declip",
        "Declip",
        "Restores peaks that were cut off.",
        (STRENGTH, CLIP_LEVEL),
        phase=Phase.DECLIP,
        removes=FAULTS["clipping"],
        advice="give the level that it is clipped at",
    ),
    Processor(
        "decrackle",
        "Decrackle",
        "Takes out dense ticks.",
        (STRENGTH,),
        phase=Phase.DECRACKLE,
        removes=FAULTS["crackle"],
        advice="scan for single clicks",
    ),
    Processor(
        "dehum",
        "Dehum",
        "Subtracts steady lines and their harmonics.",
        (STRENGTH, REDUCTION, HUM_HERTZ, HARMONICS),
        phase=Phase.DEHUM,
        removes=Fault("hum", "Hum", "hum", in_cells=True, hertz_decimals=2),
        advice="give its frequency, or draw a box on its lines",
        decibels=lambda strength: -20 * math.log10(1 - strength) if strength < 1 else math.inf,
    ),
    Processor(
        "denoise",
        "Denoise",
        "Lowers any background noise, steady or changing.",
        (STRENGTH, REDUCTION, NOISE_SAMPLE, NOISE_PRINT),
        phase=Phase.DENOISE,
        removes=Fault("background", "Background noise", "background noise", in_cells=True),
        asked_as="noise",  # to `treat_as`, that is an intruder
        advice="give a noise sample, or remove hiss",
        decibels=lambda strength: 30 * strength,
    ),
    Processor(
        "dehiss",
        "Dehiss",
        "Lowers a steady noise.",
        (STRENGTH, REDUCTION, NOISE_SAMPLE, NOISE_PRINT),
        phase=Phase.DEHISS,
        removes=Fault("hiss", "Hiss", "hiss", in_cells=True),
        advice="give a noise sample, or remove background noise",
        decibels=lambda strength: 18 * strength,
    ),
    Processor(
        "destall",
        "Close stalls",
        "Closes up the silences that a stalling stream inserted.",
        phase=Phase.LENGTH,
        removes=Fault("stalls", "Stalls", "stall", unit="stall"),
        advice="a silence that replaced sound is a dropout, which a scan finds",
    ),
)
REMOVALS = {row.removes.name: row for row in sorted(_REMOVALS, key=lambda row: row.phase) if row.removes}
REMOVAL_WORDS = {row.asked_as or kind: kind for kind, row in REMOVALS.items()}
KINDS_OF_DAMAGE = FAULTS | {kind: row.removes for kind, row in REMOVALS.items() if row.removes}
TREAT_AS = Option(
    "treat_as",
    "Treat as",
    str,
    None,
    "What the damage is, whatever the mark is read as",
    choices={name: fault.title for name, fault in KINDS_OF_DAMAGE.items()},
    noun="kind of damage",
    automatic="Whatever is found",
    needs_damage=True,
)
_METHODS = (
    Processor(
        "auto",
        "Automatic",
        "Reads each mark and picks the treatment that suits it.",
        (TREAT_AS, AMOUNT, CONTEXT, ITERATIONS, SEED),
        inpaints=True,
        chooses=True,
        in_pieces=True,
    ),
    Processor(
        "janssen-tf",
        "Janssen-TF",
        "Continues the surrounding sound through the damage.",
        (TREAT_AS, AMOUNT, CONTEXT, ITERATIONS, SEED),
        inpaints=True,
        in_pieces=True,
    ),
    Processor(
        "attenuate",
        "Attenuate",
        "Lowers the mark to the level of its surroundings.",
        (STRENGTH, CONTEXT),
        in_pieces=True,
    ),
    Processor("patch", "Patch", "Fills the mark from the most similar passage nearby.", (PATCH_SOURCE,)),
    Processor(
        "dpai",
        "DPAI",
        "Fits a neural network to the sound around the mark.",
        (PRESET, DEVICE, ITERATIONS, SEED, KEEP_RELIABLE),
        inpaints=True,
        parallel=False,
        slow=True,
        lighter={PRESET: "quick"},
    ),
    Processor(
        "janssen-tf-admm",
        "Janssen-TF (ADMM)",
        "The paper's Algorithm 1: a slow reference.",
        (CONTEXT, ITERATIONS),
        inpaints=True,
    ),
    Processor(
        "gapwise",
        "Gap-wise Janssen",
        "Replaces every affected sample: the paper's baseline.",
        (CONTEXT, ITERATIONS),
        inpaints=True,
    ),
    Processor(
        "gain",
        "Gain",
        "Changes the level of the mark.",
        (CHANGE_DB,),
        phase=Phase.LEVEL,
        module="edits",
        in_pieces=True,
    ),
    Processor("fade", "Fade", "Fades the mark in or out.", (FADE,), phase=Phase.LEVEL, module="edits"),
    Processor(
        "silence",
        "Silence",
        "Takes out all that the mark holds.",
        phase=Phase.LEVEL,
        module="edits",
        replaces=True,
        in_pieces=True,
    ),
    Processor(
        "paste",
        "Paste",
        "Fills the mark from another time, as it is.",
        (PASTE_OFFSET,),
        phase=Phase.LEVEL,
        module="edits",
        replaces=True,
    ),
    Processor(
        "room-tone",
        "Room tone",
        "Fills the mark with the recording's own room tone.",
        (SEED,),
        phase=Phase.LEVEL,
        module="edits",
        replaces=True,
    ),
)
_LENGTH_EDITS = (
    Processor("cut", "Cut", "Takes out the mark's time.", phase=Phase.LENGTH, module="splicing"),
    Processor("trim", "Trim", "Keeps only the mark's time.", phase=Phase.LENGTH, module="splicing"),
    Processor(
        "insert",
        "Insert",
        "Puts room tone in at the mark's start.",
        (TONE_SECONDS, SEED),
        phase=Phase.LENGTH,
        module="splicing",
    ),
)
METHODS = {row.name: row for row in _METHODS}  # what `--method` offers
PROCESSORS = METHODS | {row.name: row for row in _REMOVALS + _LENGTH_EDITS}
REPAIR_METHODS = {name: row for name, row in METHODS.items() if not row.is_plain_edit}
OPTIONS = {option.name: option for row in PROCESSORS.values() for option in row.options}
GIVEN_OPTIONS = {  # as flags and keywords
    option.name: option for row in _METHODS + _REMOVALS for option in row.options if option.kind is not list
}
INPAINT_OPTIONS = {
    option.name: option
    for row in _METHODS
    for option in row.options
    if row.inpaints and not (option.needs_rate or option.needs_damage)
}


def find_processor(name: str) -> Processor:
    if name not in PROCESSORS:
        raise InputError(f"There is no method {name!r}; choose from {', '.join(METHODS)}.")
    return PROCESSORS[name]


def processor_of(settings: Settings) -> Processor:
    """Return the processor that does the work: the named one, or the removal that `treat_as` names."""
    named = find_processor(settings.method)
    if TREAT_AS not in named.options or settings.simulate_loss:
        return named
    return REMOVALS.get(TREAT_AS.checked(settings.treat_as), named)


def removal_kind(settings: Settings) -> str | None:
    """Return the fault that these settings look for throughout a mark, and remove if it is there."""
    return next((kind for kind, row in REMOVALS.items() if row.name == settings.method), None)


def make_settings(**keywords: Any) -> Settings:
    """Return checked settings from the fields of `Settings` and the options of any processor, by name."""
    values = {option: keywords.pop(name) for name, option in OPTIONS.items() if name in keywords}
    return Settings(**keywords).with_values(values)


def removal_settings(strengths: Mapping[str, float | None], like: Settings) -> list[Settings]:
    """Return the removals that `REMOVAL_WORDS` name, in their order. What is not given is as in `like`."""
    if unknown := [word for word in strengths if word not in REMOVAL_WORDS]:
        raise InputError(
            f"{unknown[0]!r} cannot be removed throughout; choose from {', '.join(REMOVAL_WORDS)}."
        )
    return [
        Settings(method=row.name)
        .with_values({option: like[option] for option in row.options})
        .with_values({} if strengths[word] is None else {STRENGTH: strengths[word], REDUCTION: None})
        for word, row in zip(REMOVAL_WORDS, REMOVALS.values(), strict=True)
        if word in strengths
    ]


def reduction_db(settings: Settings, kind: str) -> float:
    """Return the most by which a removal that has the option `REDUCTION` lowers its fault."""
    given, decibels = settings[REDUCTION], REMOVALS[kind].decibels
    assert decibels
    return float(decibels(settings[STRENGTH]) if given is None else given)


def own_options(kind: str) -> list[Option]:
    """Return those options of a removal that get a plain field in a form."""
    return [
        option for option in REMOVALS[kind].options if option not in (STRENGTH, NOISE_SAMPLE, NOISE_PRINT)
    ]
