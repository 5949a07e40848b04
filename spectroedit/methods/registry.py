"""The table of methods. A method's module is imported when it first runs."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from spectroedit.model.errors import InputError


@dataclass(frozen=True)
class Method:
    """Its module has `repair`, a `Repairer`, and if `inpaints` also `inpaint`, an `Inpainter`."""

    name: str
    title: str
    summary: str
    inpaints: bool = True
    parallel: bool = True  # False if one repair already uses every core

    def load(self) -> ModuleType:
        return import_module(f"spectroedit.methods.{self.name.replace('-', '_')}")


METHODS = {
    method.name: method
    for method in (
        Method("auto", "Automatic", "Reads each mark and picks the treatment that suits it."),
        Method("janssen-tf", "Janssen-TF", "Continues the surrounding sound through the damage."),
        Method("attenuate", "Attenuate", "Lowers the mark to the level of its surroundings.", inpaints=False),
        Method("patch", "Patch", "Fills the mark from the most similar passage nearby.", inpaints=False),
        Method("dpai", "DPAI", "Fits a neural network to the sound around the mark.", parallel=False),
        Method("janssen-tf-admm", "Janssen-TF (ADMM)", "The paper's Algorithm 1: a slow reference."),
        Method("gapwise", "Gap-wise Janssen", "Replaces every affected sample: the paper's baseline."),
    )
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}; choose from {', '.join(METHODS)}.")
    return METHODS[name]
