"""What is done to the result on its way out. With the defaults, only repaired samples change."""

from dataclasses import dataclass
from typing import Literal

from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_GAIN_DB, MAX_RATE, MIN_RATE
from spectroedit.model.options import Option

Gain = float | Literal["fit"]  # in dB
FIT: Literal["fit"] = "fit"
USUAL_CEILING_DBTP = -1.0  # EBU R 128; it holds where a loudness is given without a ceiling
BITS = {"16": "PCM_16", "24": "PCM_24", "32": "PCM_32", "float": "FLOAT"}
TAG_NAMES = ("title", "artist", "album", "date", "genre", "tracknumber", "comment", "copyright")

GAIN = Option("gain", "Gain", float, 0.0, "", span=(-MAX_GAIN_DB, MAX_GAIN_DB), unit="dB", decimals=1)
LOUDNESS = Option(
    "loudness",
    "Loudness",
    float,
    None,
    "The integrated loudness to reach, by ITU-R BS.1770",
    span=(-60, -5),
    unit="LUFS",
    decimals=1,
)
TRUE_PEAK = Option(
    "true_peak",
    "Ceiling",
    float,
    None,
    "Limit true peaks to this; with a loudness, -1 unless it is given",
    span=(-30, 0),
    unit="dBTP",
    decimals=1,
    noun="true-peak ceiling",
)
RATE = Option(
    "rate",
    "Sample rate",
    int,
    None,
    "Resample to this rate",
    span=(MIN_RATE, MAX_RATE),
    unit="Hz",
    noun="output's rate",
)
MONO = Option("mono", "Mono", bool, False, "Mix the channels down to one")
BIT_RATE = Option(
    "bit_rate", "Bit rate", int, None, "The bit rate of MP3, Opus or Vorbis", span=(8, 512), unit="kbit/s"
)
DELIVERY_OPTIONS = (LOUDNESS, TRUE_PEAK, RATE, MONO, BIT_RATE)


@dataclass(frozen=True, kw_only=True)
class Delivery:
    gain: Gain = 0.0
    loudness: float | None = None
    true_peak: float | None = None
    rate: int | None = None
    mono: bool = False
    dither: bool | None = None  # None dithers whole numbers wherever every sample changes
    subtype: str | None = None  # None keeps the source's, or takes the nearest that holds it
    bit_rate: int | None = None
    tags: tuple[tuple[str, str], ...] = ()  # in place of the source's own; an empty text removes one

    def __post_init__(self) -> None:
        for option in DELIVERY_OPTIONS:
            option.checked(getattr(self, option.name))
        if self.gain != FIT:
            GAIN.checked(self.gain)
        if self.loudness is not None and self.gain:
            raise InputError("Both a gain and a loudness are given; leave one out.")
        if unknown := [name for name, _ in self.tags if name not in TAG_NAMES]:
            raise InputError(f"There is no tag {unknown[0]!r}; choose from {', '.join(TAG_NAMES)}.")

    @property
    def ceiling(self) -> float | None:
        return USUAL_CEILING_DBTP if self.true_peak is None and self.loudness is not None else self.true_peak
