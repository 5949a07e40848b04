"""The samples on their way into an export, and what the user should know about them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spectroedit.formats.audio.stream import Report, spans
from spectroedit.formats.audio.targets import Target
from spectroedit.formats.audio.uncompressed import StoredSamples
from spectroedit.formats.recording import Recording
from spectroedit.model.arrays import Bools, Floats
from spectroedit.model.audio import Patch, PatchedAudio

_FIT = 'set the gain to "fit"'


@dataclass
class _Tally:
    count: int = 0
    first_frame: int = 0
    peak: float = 0.0

    def add(self, flags: Bools, block: Floats, start: int) -> None:
        if not flags.any():
            return
        if not self.count:
            self.first_frame = start + int(flags.any(axis=1).argmax())
        self.count += int(np.count_nonzero(flags))
        self.peak = max(self.peak, float(np.abs(block[flags]).max()))

    def describe(self, rate: int) -> str:
        return f"{self.count:,} sample{'s' if self.count > 1 else ''}, from {self.first_frame / rate:.3f} s"

    def describe_level(self, rate: int) -> str:
        return f"{self.describe(rate)}, up to {20 * math.log10(self.peak):+.2f} dBFS"


class Outgoing:
    """A recording with its patches, to be gone through once, block by block."""

    def __init__(
        self, recording: Recording, patches: Sequence[Patch], target: Target, report: Report
    ) -> None:
        self.recording, self.target = recording, target
        self._patched, self._report = PatchedAudio(recording, patches), report
        self._clips = target.format.lossy or target.coding.kind != "float"
        self._repairs_over, self._source_over, self._not_numbers = _Tally(), _Tally(), _Tally()
        self.changed = False

    def blocks(self) -> Iterator[Floats]:
        """Yield all the samples, finite."""
        for start, block in self.recording.raw_blocks():
            repaired = self._lay_patches(block, start)
            if self.recording.stream.coding.kind == "float":
                block[self._find_non_finite(block, start)] = 0
                if self._clips:
                    self._source_over.add((np.abs(block) > 1) & ~repaired, block, start)
            yield block
            self._report((start + len(block)) / self.recording.frames)

    def stored_blocks(self, samples: StoredSamples) -> Iterator[bytes]:
        """Yield the source's own bytes, with new ones only for the samples whose value has changed."""
        coding, frames, channels = samples.layout.coding, self.recording.frames, self.recording.channels
        for start, stop in spans(0, frames, channels):
            content = samples.stored(start, stop)
            if coding.kind == "float" or self._patched.patches_within(start, stop):
                block = coding.decode(content).reshape(-1, channels)
                repaired = self._lay_patches(block, start)
                self._find_non_finite(block, start)
                if repaired.any():
                    stored = np.frombuffer(content, np.uint8).reshape(*block.shape, coding.width).copy()
                    stored[repaired] = coding.encode(block[repaired])
                    content = stored.tobytes()
            yield content
            self._report(stop / frames)

    def warnings(self) -> Iterator[str]:
        rate = self.recording.rate
        if self._repairs_over.count:
            where = self._repairs_over.describe_level(rate)
            if self._clips:
                yield f"The result was clipped at full scale ({where}); {_FIT}, or export as float."
            else:
                yield f"The result exceeds full scale ({where}); it will clip when played, so {_FIT}."
        if self._source_over.count:
            where = self._source_over.describe_level(rate)
            yield f"The source was clipped at full scale ({where}); export as 32-bit float WAV to keep it."
        if self._not_numbers.count:
            fate = "left as they are" if self.target.in_place else "written as silence"
            yield f"Unrepaired NaN or infinite samples were {fate} ({self._not_numbers.describe(rate)})."

    def _lay_patches(self, block: Floats, start: int) -> Bools:
        """Patch `block`, and return where that changed it."""
        stop = start + len(block)
        patches = self._patched.patches_within(start, stop)
        if not patches:
            return np.zeros(block.shape, bool)
        original = block.copy()
        for patch in patches:
            first, last = max(start, patch.start), min(stop, patch.stop)
            block[first - start : last - start, patch.channel] = patch.samples[
                first - patch.start : last - patch.start
            ]
        # Patches are finite, so a NaN that remains was not repaired.
        repaired: Bools = (block != original) & np.isfinite(block)
        self._repairs_over.add(repaired & (np.abs(block) > 1), block, start)
        self.changed |= bool(repaired.any())
        return repaired

    def _find_non_finite(self, block: Floats, start: int) -> Bools:
        lost: Bools = ~np.isfinite(block)
        self._not_numbers.add(lost, block, start)
        return lost
