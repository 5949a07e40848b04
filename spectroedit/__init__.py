"""A spectrogram editor that repairs damaged audio by inpainting.

The names in `__all__` are the public interface. Every submodule is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spectroedit.api import detect, inpaint, repair
    from spectroedit.model.errors import InputError, RepairRefusedError, SpectroEditError
    from spectroedit.model.marks import Mark

__all__ = ["InputError", "Mark", "RepairRefusedError", "SpectroEditError", "detect", "inpaint", "repair"]


def __getattr__(name: str) -> object:
    """Import on first use, so that the window and `--help` do not wait for the solvers."""
    if name in __all__:
        return getattr(import_module("spectroedit.api"), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("spectroedit")
    raise AttributeError(f"module 'spectroedit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
