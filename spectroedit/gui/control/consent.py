"""The two questions that a DPAI run can raise: whether to wait that long, and whether to go smaller."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from PySide6.QtWidgets import QWidget

from spectroedit.gui.messages import ask
from spectroedit.gui.wording import length
from spectroedit.model.audio import Audio
from spectroedit.model.errors import DeviceMemoryError, SpectroEditError
from spectroedit.model.marks import Mark, parts
from spectroedit.model.settings import Settings


class _LongRunError(SpectroEditError):
    pass


@dataclass(frozen=True)
class Attempt:
    settings: Settings
    may_take_long: bool = False

    def check_length(self, audio: Audio, marks: Sequence[Mark]) -> None:
        """Raise if the user has to be asked first. It loads torch, so call it on the worker."""
        if self.settings.method == "dpai" and not self.may_take_long:
            from spectroedit.methods import dpai

            seconds = dpai.estimate_seconds(audio, parts(marks), self.settings)
            if seconds > dpai.ASK_FIRST_SECONDS:
                raise _LongRunError(
                    f"DPAI would take about {length(seconds)} ({dpai.describe_device(self.settings)})."
                )

    def after(self, error: Exception, parent: QWidget) -> "Attempt | None":
        """Return the attempt that the user wants instead, if the error allows one."""
        if isinstance(error, _LongRunError):
            question = f"{error} You can stop at any time and keep the estimate so far."
            return replace(self, may_take_long=True) if ask(parent, question, "Start") else None
        smaller = isinstance(error, DeviceMemoryError) and self.settings.preset != "quick"
        if smaller and ask(parent, str(error), "Use the quick preset"):
            return replace(self, settings=replace(self.settings, preset="quick"))
        return None
