"""Solo and mute. They change what is heard, and never what is repaired or exported."""

from dataclasses import dataclass, replace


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


ALL_CHANNELS = Monitoring()
