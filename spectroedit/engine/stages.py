"""The order in which repairs of different kinds apply, whichever was asked for first."""

from collections.abc import Mapping

from spectroedit.engine.throughout import told_fault
from spectroedit.faults import THROUGHOUT
from spectroedit.model.audio import Audio, duration
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings


def stage_of(settings: Settings) -> int:
    """Return 0 for the repair of a spot, and less or more for what is best done before or after those."""
    fault = told_fault(settings)
    return (fault and fault.stage) or 0


def whole_recording(audio: Audio, kind: str | None = None) -> Mark:
    return Mark(0, duration(audio), kind=kind)


def removals(strengths: Mapping[str, float | None], like: Settings) -> list[Settings]:
    """Return the settings that remove each kind, in their order. What is not given is as in `like`."""
    if unknown := [kind for kind in strengths if kind not in THROUGHOUT]:
        raise InputError(f"{unknown[0]!r} cannot be removed throughout; choose from {', '.join(THROUGHOUT)}.")
    return [
        Settings(
            treat_as=kind,
            strength=like.strength if (strength := strengths[kind]) is None else strength,
            noise_sample=like.noise_sample if kind == "hiss" else None,
        )
        for kind in THROUGHOUT
        if kind in strengths
    ]
