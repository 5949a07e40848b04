"""The repair methods. Each has a row here and a module of its name, which is imported when it first runs.

The window's form, the command line's flags, the keywords in Python and the project file all follow from the
rows. A module has `repair`, a `Repairer`, and reads an option of its row as `task.settings[OPTION]`.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

from spectroedit.faults import FAULTS
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_HOURS
from spectroedit.model.options import Option
from spectroedit.model.settings import CONTEXT, ITERATIONS, PATCH_SOURCE, SEED, STRENGTH, Settings

ASK_FIRST_SECONDS = 600  # before a slow method runs for longer than this


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    summary: str
    options: tuple[Option, ...] = ()
    _: KW_ONLY
    inpaints: bool = False  # its module has `inpaint`, an `Inpainter`
    chooses: bool = False  # it picks a treatment for each mark, which says more than its own name
    as_told: bool = False  # it edits the sound and mends nothing, so it is no choice for damage
    in_pieces: bool = (
        False  # a band of any length, or any mark if `as_told`, can be given to it a piece at a time
    )
    parallel: bool = True  # False if one repair already uses every core
    slow: bool = False  # its module has `unavailable_reason`, `describe_device` and `estimate_seconds`
    lighter: Mapping[Option, Any] = field(default_factory=dict)  # offered when a GPU runs out of memory

    def load(self) -> ModuleType:
        return import_module(f"{__name__}.{self.name.replace('-', '_')}")


TREAT_AS = Option(
    "treat_as",
    "Treat as",
    str,
    None,
    "What the damage is, whatever the mark is read as",
    choices={name: fault.title for name, fault in FAULTS.items()},
    noun="kind of damage",
    automatic="Whatever is found",
    needs_damage=True,
)
PRESET = Option(
    "preset",
    "Network",
    str,
    "auto",
    "The size of the network",
    choices={"auto": "To suit the device", "quick": "Quick", "paper": "The paper's (for a GPU)"},
)
DEVICE = Option(
    "device",
    "Device",
    str,
    "auto",
    "Where the network runs",
    choices={"auto": "The fastest", "cuda": "NVIDIA GPU", "mps": "Apple GPU", "cpu": "CPU"},
)
KEEP_RELIABLE = Option(
    "keep_reliable",
    "Keep the reliable cells",
    bool,
    True,
    'Keep the cells around the mark as they are (the paper\'s "with context")',
    advanced=True,
)
CHANGE_DB = Option(
    "change_db",
    "Change the level by",
    float,
    -6.0,
    "How much to raise the marked sound; below zero lowers it",
    span=(-120, 60),
    unit="dB",
    decimals=1,
    noun="change of level",
)
FADE = Option("fade", "Fade", str, "in", "Which way to fade", choices={"in": "In", "out": "Out"})
PASTE_OFFSET = Option(
    "paste_offset",
    "Offset",
    float,
    0.0,
    "How much later than the mark the sound to paste lies; below zero is earlier",
    span=(-3600 * MAX_HOURS, 3600 * MAX_HOURS),
    unit="s",
    decimals=3,
)

METHODS = {
    method.name: method
    for method in (
        Method(
            "auto",
            "Automatic",
            "Reads each mark and picks the treatment that suits it.",
            (TREAT_AS, CONTEXT, ITERATIONS, SEED),
            inpaints=True,
            chooses=True,
            in_pieces=True,
        ),
        Method(
            "janssen-tf",
            "Janssen-TF",
            "Continues the surrounding sound through the damage.",
            (TREAT_AS, CONTEXT, ITERATIONS, SEED),
            inpaints=True,
            in_pieces=True,
        ),
        Method(
            "attenuate",
            "Attenuate",
            "Lowers the mark to the level of its surroundings.",
            (STRENGTH, CONTEXT),
            in_pieces=True,
        ),
        Method("patch", "Patch", "Fills the mark from the most similar passage nearby.", (PATCH_SOURCE,)),
        Method(
            "dpai",
            "DPAI",
            "Fits a neural network to the sound around the mark.",
            (PRESET, DEVICE, ITERATIONS, SEED, KEEP_RELIABLE),
            inpaints=True,
            parallel=False,
            slow=True,
            lighter={PRESET: "quick"},
        ),
        Method(
            "janssen-tf-admm",
            "Janssen-TF (ADMM)",
            "The paper's Algorithm 1: a slow reference.",
            (CONTEXT, ITERATIONS),
            inpaints=True,
        ),
        Method(
            "gapwise",
            "Gap-wise Janssen",
            "Replaces every affected sample: the paper's baseline.",
            (CONTEXT, ITERATIONS),
            inpaints=True,
        ),
        Method("gain", "Gain", "Changes the level of the mark.", (CHANGE_DB,), as_told=True, in_pieces=True),
        Method("fade", "Fade", "Fades the mark in or out.", (FADE,), as_told=True),
        Method("silence", "Silence", "Takes out all that the mark holds.", as_told=True, in_pieces=True),
        Method(
            "paste", "Paste", "Fills the mark from another time, as it is.", (PASTE_OFFSET,), as_told=True
        ),
    )
}
REPAIR_METHODS = {name: method for name, method in METHODS.items() if not method.as_told}
OPTIONS = {option.name: option for method in METHODS.values() for option in method.options}
INPAINT_OPTIONS = {
    option.name: option
    for method in METHODS.values()
    for option in method.options
    if method.inpaints and not (option.needs_rate or option.needs_damage)
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}; choose from {', '.join(METHODS)}.")
    return METHODS[name]


def make_settings(**keywords: Any) -> Settings:
    """Return checked settings from the fields of `Settings` and the options of any method, by name."""
    values = {option: keywords.pop(name) for name, option in OPTIONS.items() if name in keywords}
    return Settings(**keywords).with_values(values)
