"""Stand-ins for the remedies, whose right results are known exactly."""

from dataclasses import dataclass, replace

import numpy as np

from spectroedit import scratch
from spectroedit.faults import Fault
from spectroedit.faults.remedy import Restored
from spectroedit.faults.stretches import read_rows
from spectroedit.model.findings import Finding

OFFSET = 2**-6


@dataclass(frozen=True)
class Toy:
    """Hum is an offset, a tick is a sample over 0.9, hiss is half of the sound, and clipping halved it."""

    finding: Finding

    def restore(self, task, span, read):
        rows, strength = read_rows(task, span), task.settings.strength
        ticks = np.abs(rows) > 0.9
        match self.finding.kind:
            case "hum":
                return Restored(rows - strength * OFFSET)
            case "crackle":
                return Restored(np.where(ticks, 0, rows), int(ticks.sum()))
        return Restored(rows * (1 + strength if self.finding.kind == "clipping" else 1 - strength / 2))


def use_toys(monkeypatch):
    """Return a list of the kinds as they are studied. Silence has no fault."""
    studied = []

    def study_of(fault):
        def study(task, read):
            studied.append(fault.name)
            facts = {"hertz": (50.02,), "level_db": -41.2} if fault.name == "hum" else {}
            finding = Finding(replace(task.mark, kind=fault.name), **facts)
            return Toy(finding) if task.audio.read(0, 1000).any() else None

        return study

    monkeypatch.setattr(Fault, "study", property(study_of))
    monkeypatch.setattr(scratch, "_IN_MEMORY_BYTES", 0)
    return studied


def noise(seconds, rate, channels=2):
    """Exact in 16 bits."""
    return np.random.default_rng(0).integers(-3000, 3000, (round(seconds * rate), channels)) / 2**15
