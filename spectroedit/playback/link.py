"""The editor's end of the playback helper: starts it, reads audio for it, and keeps its latest status."""

import subprocess
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from spectroedit.model.audio import Audio
from spectroedit.model.errors import SpectroEditError
from spectroedit.playback.messages import Read, Samples, Status, Version, Wish
from spectroedit.processes import start_helper

_CLOSE_SECONDS = 3.0


class Link:
    def __init__(self, audio_of: Callable[[Version], Audio], on_status: Callable[[Status], None]) -> None:
        """Both functions are called on other threads. Raises OSError if the helper cannot be started."""
        self._audio_of, self._on_status = audio_of, on_status
        self._process, self._channel = start_helper("spectroedit.playback.helper", urgent=True)
        self.alive = True
        self._listener = threading.Thread(target=self._listen, name="playback", daemon=True)
        self._listener.start()

    def send(self, wish: Wish) -> None:
        self._channel.send(wish)

    def close(self) -> None:
        self._channel.hang_up()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_CLOSE_SECONDS)
        self._process.kill()
        self._process.wait()
        self._listener.join(_CLOSE_SECONDS)  # a stalled disk must not keep the window from closing

    def _listen(self) -> None:
        # Reads get a thread of their own, so that a slow one does not stop the playhead.
        with ThreadPoolExecutor(1, "playback-reader") as reader:
            for message in self._channel.messages():
                if isinstance(message, Status):
                    self._on_status(message)
                elif isinstance(message, Read):
                    reader.submit(self._answer, message)
            self.alive = False

    def _answer(self, read: Read) -> None:
        try:
            with np.errstate(over="ignore"):
                answer = Samples(self._audio_of(read.version).read(read.start, read.stop).astype(np.float32))
        except SpectroEditError as failure:
            answer = Samples(f"Playback stopped. {failure}")
        except Exception as failure:
            answer = Samples(f"Playback stopped, as the audio could not be read ({failure}); check its disk.")
        self._channel.send(answer)
