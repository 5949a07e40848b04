"""A finding is one fault: what the scan proposes, what a mark is read as, and what a repair reports."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from numbers import Real

from spectroedit.model.arrays import Span
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from spectroedit.model.reading import Reading

DEFAULT_SENSITIVITY = 0.5
SURE = 0.5  # a confidence from which a finding is believed
SUREST = 5.0  # nats; a network's odds say no more beyond this, either way
LEAST_CONFIDENCE = 0.1  # a scan reports nothing more doubtful


class Harm(StrEnum):
    """Why the result of a treatment was thrown away."""

    ADDED_CLICK = "added a click"
    RAISED_PAUSE = "raised a pause"
    REMOVED_SOUND = "removed the sound itself"


@dataclass(frozen=True)
class Finding:
    mark: Mark  # with the kind and the confidence
    spans: tuple[Span, ...] = ()  # the damaged samples; none where the damage lies in the mark's cells
    readings: tuple[Reading, ...] = field(default=(), compare=False, repr=False)  # for its treatment
    measurements: Mapping[str, float] = field(
        default_factory=dict, compare=False, repr=False
    )  # for the scorer
    exact: bool = False  # its spans follow from plain facts, and overrule what the network makes of them
    # What became of it.
    treatment: str | None = None
    rejected: tuple[tuple[str, Harm], ...] = ()  # the treatments that were tried first
    hertz: tuple[float, ...] = ()  # of a tone, at its start and at its end
    source: float | None = None  # the time that a patch was taken from
    level_db: float | None = None  # in dBFS: the RMS of what was removed, or where peaks were cut
    count: int = 0  # of the ticks or peaks that were treated throughout the mark
    reduction_db: float | None = None  # by which the marked sound or a noise floor fell; peaks rise
    stretches: tuple[tuple[float, float], ...] = ()  # seconds: where a removal met it
    remains: bool = False  # it still shows after its treatment

    @property
    def is_mended(self) -> bool:
        return self.treatment is not None and not self.remains

    @property
    def kind(self) -> str | None:
        """None where it is only known to resemble another mark."""
        return self.mark.kind

    @property
    def confidence(self) -> float:
        return 1.0 if self.mark.confidence is None else self.mark.confidence

    @property
    def extent(self) -> Span:
        return self.spans[0][0], self.spans[-1][1]

    def with_odds(self, odds: float) -> "Finding":
        return replace(self, mark=replace(self.mark, confidence=chance(odds)))

    def measured(self, **measurements: float) -> "Finding":
        return replace(self, measurements={**self.measurements, **measurements})


def found(kind: str, spans: Iterable[Span], rate: int, channels: Iterable[int], confidence: float) -> Finding:
    """Return a finding in samples. Spans that touch are joined."""
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((int(start), int(stop)))
    times = joined[0][0] / rate, joined[-1][1] / rate
    return Finding(Mark(*times, channels=tuple(channels), kind=kind, confidence=confidence), tuple(joined))


def log_odds(probability: float) -> float:
    probability = min(max(probability, 1e-6), 1 - 1e-6)
    return math.log(probability / (1 - probability))


def chance(odds: float) -> float:
    return (1 + math.tanh(odds / 2)) / 2


@dataclass(frozen=True)
class ScanStep:
    fraction: float
    found: tuple[Finding, ...]  # that have ended since the last step, in order of time


def accepted(findings: Iterable[Finding], sensitivity: float = DEFAULT_SENSITIVITY) -> list[Finding]:
    """Return the findings that pass: at 0 only the surest, at 1 all of them."""
    if not (isinstance(sensitivity, Real) and 0 <= sensitivity <= 1):
        raise InputError(f"The sensitivity is {sensitivity!r}; it must be from 0 to 1.")
    threshold = LEAST_CONFIDENCE + (1 - sensitivity) * (1 - 2 * LEAST_CONFIDENCE)
    return [finding for finding in findings if finding.confidence >= threshold]
