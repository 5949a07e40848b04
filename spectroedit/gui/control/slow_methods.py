"""The two questions that a slow method can raise: whether to wait that long, and whether to go smaller."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from PySide6.QtWidgets import QWidget

from spectroedit.gui.messages import ask
from spectroedit.gui.quantities import length
from spectroedit.model.audio import Audio
from spectroedit.model.errors import DeviceMemoryError, SpectroEditError
from spectroedit.model.marks import Mark, parts
from spectroedit.model.settings import Settings
from spectroedit.processors import ASK_FIRST_SECONDS, find_processor


class _LongRunError(SpectroEditError):
    pass


@dataclass(frozen=True)
class Attempt:
    settings: Settings
    may_take_long: bool = False

    def check_length(self, audio: Audio, marks: Sequence[Mark]) -> None:
        """Raise if the user has to be asked first. It loads the method, so call it on the worker."""
        method = find_processor(self.settings.method)
        if method.slow and not self.may_take_long:
            seconds = method.load().estimate_seconds(audio, parts(marks), self.settings)
            if seconds > ASK_FIRST_SECONDS:
                device = method.load().describe_device(self.settings)
                raise _LongRunError(f"{method.title} would take about {length(seconds)} ({device}).")

    def after(self, error: Exception, parent: QWidget) -> "Attempt | None":
        """Return the attempt that the user wants instead, if the error allows one."""
        if isinstance(error, _LongRunError):
            question = f"{error} You can stop at any time and keep the estimate so far."
            return replace(self, may_take_long=True) if ask(parent, question, "Start") else None
        if isinstance(error, DeviceMemoryError):
            values = find_processor(self.settings.method).lighter
            lighter = self.settings.with_values(values)
            offer = " and ".join(f"the {value} {option.name}" for option, value in values.items())
            if lighter != self.settings and ask(parent, str(error), f"Use {offer}"):
                return replace(self, settings=lighter)
        return None
