"""The cells of a recording's STFT, and which of them a mark takes.

The picture, the solver and the mask file all ask here, which is why they agree.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Bools, Floats, Ints, Span
from spectroedit.model.audio import Audio
from spectroedit.model.boxes import CELL_SLACK
from spectroedit.model.limits import MAX_MARKS
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import LOSS_GRID, LOSS_SHAPE, Settings

PAPER_STFT = Stft(2048)


def loss_stft(settings: Settings) -> Stft:
    return Stft(settings.loss_window, settings.loss_overlap, settings.loss_shape)


def with_loss_stft(settings: Settings, stft: Stft) -> Settings:
    return settings.with_values(dict(zip(LOSS_GRID, (stft.size, stft.overlap, stft.shape), strict=True)))


def describe_stft(stft: Stft) -> str:
    return f"a {LOSS_SHAPE.choices[stft.shape]} window of {stft.size} and a hop of {stft.hop}"


@dataclass(frozen=True)
class CellGrid:
    """Column k is centred on k hops, and bin k on k cycles to a window. Both count from 0."""

    stft: Stft
    rate: int
    frames: int  # of the recording

    @classmethod
    def of(cls, audio: Audio, settings: Settings) -> Self:
        return cls(loss_stft(settings), audio.rate, audio.frames)

    @property
    def columns(self) -> int:
        return 1 + self.frames // self.stft.hop

    @property
    def bins(self) -> int:
        return 1 + self.stft.size // 2

    @property
    def steps(self) -> Floats:
        """A cell's size along each side of a box: seconds twice, then hertz twice."""
        return np.repeat([self.stft.hop / self.rate, self.rate / self.stft.size], 2)

    def blocks(self, boxes: Floats, slack: float = CELL_SLACK) -> Ints:
        """Return the cells that each box reaches further than `slack` into, and at least one.

        A row is (first column, stop column, first bin, stop bin).
        """
        edges, counts = boxes / self.steps + 0.5, np.array([self.columns, self.bins])
        blocks = np.empty(boxes.shape, int)
        blocks[:, ::2] = np.minimum(np.floor(edges[:, ::2] + slack), counts - 1)
        blocks[:, 1::2] = np.clip(np.ceil(edges[:, 1::2] - slack), blocks[:, ::2] + 1, counts)
        return blocks

    def boxes(self, blocks: Ints) -> Floats:
        """Return the area of blocks of cells. The last column also has the samples after its own."""
        boxes: Floats = np.maximum(blocks - 0.5, 0) * self.steps
        last = blocks[:, 1] == self.columns
        boxes[last, 1] = np.maximum(boxes[last, 1], self.frames / self.rate)
        boxes[blocks[:, 3] == self.bins, 3] = math.inf
        return boxes

    def snapped(self, mark: Mark, *, nearest: bool = False) -> Mark:
        """Return the cells of `mark` as a mark, or move its edges to the `nearest` borders."""
        blocks = self.blocks(mark.boxes, 0.5 if nearest else CELL_SLACK)
        return shaped(self.boxes(np.unique(blocks, axis=0)), mark)

    def cell_at(self, seconds: float, hertz: float) -> tuple[int, int]:
        column, _, row, _ = self.blocks(np.array([[seconds, seconds, hertz, hertz]]), 0.0)[0].tolist()
        return column, row

    def lost(self, marks: Iterable[Mark], channel: int | None = None, columns: range | None = None) -> Bools:
        """Return bins by `columns`, True where a mark on that channel, or on any, takes the cell."""
        columns = range(self.columns) if columns is None else columns
        areas = (m.boxes for m in marks if channel is None or m.channels is None or channel in m.channels)
        blocks = self.blocks(np.concatenate([np.empty((0, 4)), *areas]))
        blocks[:, :2] = np.clip(blocks[:, :2] - columns.start, 0, len(columns))
        cells = np.zeros((self.bins, len(columns)), bool)
        for first, stop, bottom, top in blocks[blocks[:, 0] < blocks[:, 1]].tolist():
            cells[bottom:top, first:stop] = True
        return cells

    def columns_of(self, mark: Mark) -> Span:
        return _columns_of(self, mark)

    def samples_under(self, mark: Mark) -> Span:
        """Return the samples that the frames from the mark's first column to its last cover."""
        under = self.stft.samples_under(*self.columns_of(mark), self.frames)
        return under.start, under.stop


@lru_cache(maxsize=MAX_MARKS)  # every preview of a run asks again for each mark
def _columns_of(grid: CellGrid, mark: Mark) -> Span:
    blocks = grid.blocks(mark.boxes)
    return int(blocks[:, 0].min()), int(blocks[:, 1].max())
