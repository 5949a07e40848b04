"""The options of the processors. A released option keeps its name and its type."""

from spectroedit.model.limits import MAX_HOURS
from spectroedit.model.options import Option

CONTEXT = Option(
    "context_ms",
    "Context",
    float,
    None,
    "How much sound to learn from on each side of a mark",
    span=(1, 10_000),
    unit="ms",
    noun="context",
    advanced=True,
    needs_rate=True,
)
ITERATIONS = Option(
    "iterations",
    "Iterations",
    int,
    None,
    "The solver's outer iterations, or the network's steps",
    span=(1, 1_000_000),
    noun="number of iterations",
    advanced=True,
)
SEED = Option(
    "seed",
    "Seed",
    int,
    0,
    "Seeds DPAI's network, and the noise in a fill",
    span=(0, 2**32 - 1),
    advanced=True,
)
PATCH_SOURCE = Option(
    "patch_source",
    "Source",
    float,
    None,
    "Where to copy from: the time that lines up with the mark's start",
    unit="s",
    decimals=3,
)
STRENGTH = Option(
    "strength",
    "Strength",
    float,
    1.0,
    "How much to take out; at 1 (100%) an attenuated mark is as loud as its surroundings",
    span=(0, 2),
    unit="%",
)
AMOUNT = Option(
    "amount",
    "Amount",
    float,
    1.0,
    "How much of an intruder to take out; 0.5 (50%) takes half as many decibels",
    span=(0, 2),
    unit="%",
    slider=True,
    needs_damage=True,
)
REDUCTION = Option(
    "reduction_db",
    "Reduce by",
    float,
    None,
    "The most by which hum, hiss or background noise is lowered; it overrules the strength",
    span=(0, 60),
    unit="dB",
    noun="reduction",
    needs_damage=True,
)
HUM_HERTZ = Option(
    "hum_hertz",
    "Frequency",
    float,
    None,
    "The hum's fundamental, to within 3%",
    span=(35, 20_000),
    unit="Hz",
    decimals=1,
    noun="hum's frequency",
    needs_damage=True,
)
HARMONICS = Option(
    "harmonics",
    "Harmonics",
    int,
    None,
    "How many of the hum's harmonics to remove, counting the fundamental",
    span=(1, 300),
    noun="number of harmonics",
    automatic="All",
    needs_damage=True,
)
CLIP_LEVEL = Option(
    "clip_level_db",
    "Clipped at",
    float,
    None,
    "The level in dBFS from which samples count as clipped",
    span=(-60, 24),
    unit="dB",
    decimals=1,
    noun="clipping level",
    needs_damage=True,
)
NOISE_SAMPLE = Option(
    "noise_sample",
    "Noise sample",
    tuple,
    None,
    "Seconds of the noise alone, to learn it from",
    needs_damage=True,
)
NOISE_PRINT = Option(
    "noise_print", "Noise print", list, None, "A noise's density in dBFS/Hz, by frequency", needs_damage=True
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
TONE_SECONDS = Option(
    "tone_seconds",
    "Length",
    float,
    1.0,
    "How much room tone to insert",
    span=(0.01, 60),
    unit="s",
    decimals=2,
    noun="length of room tone",
)
