"""What the reader's network says of one channel, frame by frame."""

import math
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.model.arrays import Floats, Ints, Span

# The network's outputs, after "intact". A change to any of these three needs new weights.
KINDS = ("click", "splice", "dropout", "dip", "clipping", "thump", "tone", "noise")
LOSS_FREQUENCIES = (0.004, 0.025, 0.09, 0.25)  # in cycles a sample, at the network's rate
FAINT = 0.03  # a chance below which a frame is intact
FAINTEST = 1e-7  # of the sound's power: damage is never said to be weaker


@dataclass(frozen=True, eq=False)
class Reading:
    """The last axis of each array is frames."""

    channel: int
    start: float  # the sample of the recording at which the first frame begins
    step: float  # samples of the recording to a frame
    ratio: float  # the network's rate over the recording's
    chances: Floats  # a row for each of KINDS
    power: Floats  # of a click or a thump
    smoothness: Floats  # the correlation of its neighbouring samples
    losses: Floats  # in a dip: nepers at each of LOSS_FREQUENCIES

    def chance(self, *kinds: str) -> Floats:
        total: Floats = self.chances[[KINDS.index(kind) for kind in kinds]].sum(axis=0)
        return total

    def frames(self, span: Span) -> slice:
        first, stop = ((edge - self.start) / self.step for edge in span)
        return slice(max(math.floor(first), 0), max(math.ceil(stop), 0))

    def span(self, first: int, stop: int) -> Span:
        return math.floor(self.start + first * self.step), math.ceil(self.start + stop * self.step)

    def spans(self, frames: Ints) -> Ints:
        """Do as `span` for rows of (first, stop)."""
        edges = self.start + frames * self.step
        return np.column_stack([np.floor(edges[:, 0]), np.ceil(edges[:, 1])]).astype(int)

    def within(self, span: Span) -> "Reading":
        """Return a copy of the frames that touch `span`."""
        part = self.frames(span)
        return replace(
            self,
            start=self.start + part.start * self.step,
            chances=self.chances[:, part].copy(),
            power=self.power[part].copy(),
            smoothness=self.smoothness[part].copy(),
            losses=self.losses[:, part].copy(),
        )

    def by_sample(self, values: Floats, span: Span) -> Floats:
        """Interpolate a value of each frame onto the samples of `span`."""
        centres = self.start + (np.arange(len(values)) + 0.5) * self.step - 0.5
        return np.asarray(np.interp(np.arange(*span), centres, values))
