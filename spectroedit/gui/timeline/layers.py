"""What is drawn over the spectrogram."""

from dataclasses import dataclass, field

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.model.marks import Mark
from spectroedit.processors.cell_grid import CellGrid


@dataclass(frozen=True, eq=False)
class Layer:
    """Marks in one style. Flags are short bars along the top edge, which leave the picture free."""

    marks: tuple[Mark, ...]
    colour: str
    fill_alpha: int = 0
    line_alpha: int = 255
    flags: bool = False
    framing: bool = False  # the outline stands off, or it would hide a click
    is_cut: bool = False  # its time is not in the result, so the waveform is greyed there
    grid: CellGrid | None = None  # shows the cells that the marks take, in place of their shapes
    _boxes: dict[int | None, Floats] = field(default_factory=dict, repr=False)

    def boxes(self, channel: int | None) -> Floats:
        """Return the area on one channel. For None, return each mark's bounds, whatever its channels."""
        if channel not in self._boxes:
            if channel is None:
                bounds = [(mark.start, mark.end, mark.low, mark.high) for mark in self.marks]
                self._boxes[channel] = np.array(bounds).reshape(-1, 4)
            else:
                areas = [mark.boxes for mark in self.marks if not mark.channels or channel in mark.channels]
                boxes, grid = np.concatenate([np.empty((0, 4)), *areas]), self.grid
                self._boxes[channel] = grid.boxes(grid.blocks(boxes)) if grid else boxes
        return self._boxes[channel]
