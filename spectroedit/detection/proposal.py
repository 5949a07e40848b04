"""What a scan reports, and the filter behind the sensitivity slider."""

from collections.abc import Iterable
from dataclasses import dataclass

from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Damage

DEFAULT_SENSITIVITY = 0.5
LEAST_CONFIDENCE = 0.1  # a scan reports nothing more doubtful


@dataclass(frozen=True)
class Proposal:
    """A mark for the user to accept or reject."""

    mark: Mark
    kind: Damage | None  # None where it is only known to resemble another mark
    confidence: float  # 0 to 1: a rank, not a probability


@dataclass(frozen=True)
class ScanStep:
    fraction: float
    found: tuple[Proposal, ...]  # since the last step, in order of time


def accepted(proposals: Iterable[Proposal], sensitivity: float = DEFAULT_SENSITIVITY) -> list[Proposal]:
    """Return the proposals that pass: at 0 only the surest, at 1 all of them."""
    if not 0 <= sensitivity <= 1:
        raise InputError(f"The sensitivity is {sensitivity}; it must be from 0 to 1.")
    threshold = LEAST_CONFIDENCE + (1 - sensitivity) * (1 - 2 * LEAST_CONFIDENCE)
    return [proposal for proposal in proposals if proposal.confidence >= threshold]
