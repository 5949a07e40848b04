"""Colour maps, as tables for indexed images."""

from functools import cache, lru_cache

import numpy as np
from PySide6.QtGui import QImage

from spectroedit.model.arrays import Ints
from spectroedit.picture.tiles import DB_PER_LEVEL, LOWEST_DB, Levels


@cache
def _colours(name: str) -> Ints:
    import pyqtgraph  # only once the window is up

    red, green, blue = pyqtgraph.colormap.get(name).getLookupTable(nPts=256, alpha=False).T.astype(np.int64)
    packed: Ints = 0xFF << 24 | red << 16 | green << 8 | blue
    return packed


@lru_cache(maxsize=4)
def level_colours(name: str, floor_db: float, ceiling_db: float) -> tuple[int, ...]:
    shares = (LOWEST_DB + DB_PER_LEVEL * np.arange(256) - floor_db) / (ceiling_db - floor_db)
    return tuple(_colours(name)[np.clip(np.rint(255 * shares), 0, 255).astype(int)].tolist())


@cache
def gradient_image(name: str) -> QImage:
    return coloured(np.arange(255, -1, -1, dtype=np.uint8)[:, None].copy(), tuple(_colours(name).tolist()))


def coloured(pixels: Levels, table: tuple[int, ...], *, opaque: bool = True) -> QImage:
    """Return a picture that owns its pixels, in a format that draws without conversion."""
    height, width = pixels.shape
    image = QImage(pixels.data, width, height, width, QImage.Format.Format_Indexed8)
    image.setColorTable(table)
    formats = QImage.Format
    return image.convertToFormat(formats.Format_RGB32 if opaque else formats.Format_ARGB32_Premultiplied)
