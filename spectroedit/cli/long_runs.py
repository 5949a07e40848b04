"""Says where a slow method will run, and asks before a run that takes long."""

from collections.abc import Sequence

from spectroedit.cli.console import Console
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors import ASK_FIRST_SECONDS, find_processor


class LongRunApproval:
    """Is called with each recording's marks before they are repaired, and asks at most once."""

    def __init__(self, settings: Settings, console: Console, files: int, *, ask: bool) -> None:
        self._method = find_processor(settings.method)
        if reason := self._method.load().unavailable_reason():
            raise InputError(reason)
        self._settings, self._console, self._files, self._ask = settings, console, files, ask
        self._estimates: list[float] = []

    def __call__(self, audio: Audio, marks: Sequence[Mark]) -> None:
        title, module = self._method.title, self._method.load()
        if not self._estimates:
            self._console.say(f"{title} runs on {module.describe_device(self._settings)}.")
        if not self._ask:
            self._estimates.append(0.0)
            return
        self._estimates.append(module.estimate_seconds(audio, marks, self._settings) if marks else 0.0)
        # The files still to come are taken to be like those so far.
        seconds = sum(self._estimates) / len(self._estimates) * self._files
        if seconds > ASK_FIRST_SECONDS:
            self._ask = False
            length = f"{seconds / 60:.0f} minutes" if seconds < 2 * 3600 else f"{seconds / 3600:.0f} hours"
            if not self._console.confirm(f"{title} will take about {length}. Start?"):
                raise KeyboardInterrupt
