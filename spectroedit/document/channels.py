"""Solo and mute. They change what is heard, and never what is repaired or exported."""

from dataclasses import dataclass, replace

from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio, DerivedAudio


@dataclass(frozen=True)
class Monitoring:
    soloed: frozenset[int] = frozenset()
    muted: frozenset[int] = frozenset()

    def with_solo_switched(self, channel: int) -> "Monitoring":
        return replace(self, soloed=self.soloed ^ {channel})

    def with_mute_switched(self, channel: int) -> "Monitoring":
        return replace(self, muted=self.muted ^ {channel})

    def hears(self, channel: int) -> bool:
        return channel in self.soloed if self.soloed else channel not in self.muted

    def applied(self, audio: Audio) -> Audio:
        silent = [channel for channel in range(audio.channels) if not self.hears(channel)]
        return _PartlySilent(audio, silent) if silent else audio


class _PartlySilent(DerivedAudio):
    def __init__(self, base: Audio, silent: list[int]) -> None:
        super().__init__(base)
        self._silent = silent

    def read(self, start: int, stop: int) -> Floats:
        block = self.base.read(start, stop)
        block[:, self._silent] = 0
        return block
