"""The thread that turns the newest request into pictures: first a rough one, then sharper ones."""

import threading
import time

from PySide6.QtCore import QObject, QThread, Signal

from spectroedit.gui.timeline.drawing import Request, draw
from spectroedit.gui.worker import step_back
from spectroedit.picture.raster import Canvas
from spectroedit.picture.tiles import TileCache

_NICENESS = 5  # after the window, but before a repair
_SECONDS_FOR_MENDING = 0.03
_SECONDS_BETWEEN_DRAFTS = 0.25
_SECONDS_OF_REST = 0.025  # a view that moves on sooner is not worth sharpening


class Renderer(QThread):
    drawn = Signal(object)
    failed = Signal(object)

    def __init__(self, parent: QObject, cache_bytes: int) -> None:
        super().__init__(parent)
        self._cache_bytes = cache_bytes
        self._wanted: Request | None = None
        self._canvas: Canvas | None = None  # the last that was drawn
        self._woken = threading.Event()

    def request(self, request: Request) -> None:
        self._wanted = request
        self._woken.set()
        if not self.isRunning():
            self.start()

    def stop(self) -> None:
        """End the thread and drop its tiles. The next request starts afresh."""
        self._wanted = None
        self._woken.set()
        self.wait()

    def run(self) -> None:
        step_back(_NICENESS)
        cache = TileCache(self._cache_bytes)
        while self._woken.wait():
            self._woken.clear()
            if (request := self._wanted) is None:
                return
            try:
                self._render(request, cache)
            except Exception as error:  # such as a drive that was pulled out
                self.failed.emit(error)

    def _render(self, request: Request, cache: TileCache) -> None:
        canvas, audio = request.canvas, request.version.audio
        tiles = [cache.tile(request.version, canvas.grid, index) for index in canvas.tile_indices()]
        # A new estimate outdates only a few columns. Mend those first, or it would never be seen.
        deadline = time.monotonic() + _SECONDS_FOR_MENDING
        for tile in tiles:
            while tile.outdated.any() and time.monotonic() < deadline:
                tile.sharpen(audio)
        self.drawn.emit(draw(request, tiles))
        has_moved, self._canvas = canvas != self._canvas, canvas
        if has_moved and self._woken.wait(_SECONDS_OF_REST):
            return
        while not all(tile.sharp.all() for tile in tiles):
            deadline = time.monotonic() + _SECONDS_BETWEEN_DRAFTS
            for tile in sorted(tiles, key=lambda tile: not tile.outdated.any()):
                while not tile.sharp.all() and time.monotonic() < deadline:
                    if self._woken.is_set():
                        return
                    tile.sharpen(audio)
            self.drawn.emit(draw(request, tiles))
