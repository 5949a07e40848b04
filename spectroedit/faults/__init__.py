"""The kinds of fault. Each has a row here and a module of its name, which is imported when first needed.

A module has `TREATMENTS`, in the order in which they are tried. It may have `locate`, a `Locator`, which
makes the network's findings of its kind exact, and adds those that plain facts give away.
A kind with a `stage` can be removed throughout a mark of any length, and its module has `study`, a `Study`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, cast

from spectroedit.model.errors import InputError

if TYPE_CHECKING:  # the command line reads this table before it loads NumPy
    from spectroedit.faults.excerpt import Passage
    from spectroedit.faults.remedy import Study
    from spectroedit.model.findings import Finding
    from spectroedit.model.task import Step, Task

Locator = Callable[["Passage", list["Finding"]], list["Finding"]]


@dataclass(frozen=True)
class Treatment:
    """It yields nothing where it does not apply. A step may carry the finding, with what else was learnt."""

    name: str
    run: Callable[["Task", "Finding"], Iterator["Step"]]
    janssen: bool = True  # False keeps it out of janssen-tf, which neither copies nor fits sinusoids
    checked: bool = True  # False where one doubtful spot would undo thousands of repairs


@dataclass(frozen=True)
class Prior:
    """How the network's word is taken on a kind. Faults are rarer in a recording than in training."""

    doubt: float  # nats against it
    company: float = 0.0  # nats in its favour, for each e-fold of others of its kind nearby
    edge: float = 0.4  # of its highest chance, where it ends; low if its treatment may go too far at no cost


@dataclass(frozen=True)
class Fault:
    name: str
    title: str  # in a menu
    noun: str  # for one of its spans
    prior: Prior | None = None  # None if the network does not locate it
    in_cells: bool = False  # it lies in a band of the spectrogram, and not in samples of the waveform
    lost: bool = False  # nothing of the sound is left, so its samples are no evidence for other repairs
    scanned: bool = True  # the reader looks for it; if not, a scan does not import its module
    stage: int | None = None  # its turn among the removals; the repairs of spots have theirs at 0
    unit: str = ""  # what its removal counts
    when_told: bool = False  # its treatments act on the user's word, where its study finds nothing

    @property
    def treatments(self) -> tuple[Treatment, ...]:
        return cast(tuple[Treatment, ...], getattr(self._module(), "TREATMENTS", ()))

    @property
    def locate(self) -> Locator:
        return getattr(self._module() if self.scanned else None, "locate", lambda _, findings: findings)

    @property
    def study(self) -> "Study":
        return cast("Study", self._module().study)

    def _module(self) -> ModuleType:
        return import_module(f"{__name__}.{self.name}")


FAULTS = {
    fault.name: fault
    for fault in (
        Fault("click", "Click", "click", Prior(5.0, 1.0, 0.1)),
        Fault("splice", "Splice", "splice", Prior(3.5, 1.0), lost=True),
        Fault("dropout", "Dropout", "dropout", Prior(1.2, edge=0.2), lost=True),
        Fault("dip", "Dip in level", "dip", Prior(2.3, 1.5, 0.15)),
        Fault("clipping", "Clipping", "clipped passage", Prior(1.5), stage=-1, unit="peak", when_told=True),
        Fault("thump", "Thump or plosive", "thump", Prior(2.5, edge=0.15)),
        Fault("tone", "Tonal intruder", "tone", in_cells=True),
        Fault("noise", "Broadband intruder", "noise", in_cells=True),
        Fault("gap", "All of the mark is lost", "gap", lost=True),
        Fault("crackle", "Crackle", "crackle", scanned=False, stage=1, unit="tick"),
        Fault("hum", "Hum", "hum", in_cells=True, scanned=False, stage=2),
        Fault("hiss", "Hiss", "hiss", in_cells=True, scanned=False, stage=3),
    )
}
BREAKS = ("click", "splice", "dropout")  # they break the waveform, and so reach every frequency
# Any other repair would bend the flat tops that declipping goes by, and ticks would mislead the last two.
THROUGHOUT = {
    fault.name: fault for fault in sorted(FAULTS.values(), key=lambda fault: fault.stage or 0) if fault.stage
}


def find_fault(name: str | None) -> Fault:
    if name not in FAULTS:
        raise InputError(f"There is no kind of damage {name!r}; choose from {', '.join(FAULTS)}.")
    return FAULTS[name]
