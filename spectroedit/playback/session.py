"""The thread that feeds one open stream, from the first `play` until all has been heard."""

import gc
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from spectroedit.model.audio import Audio
from spectroedit.model.errors import SpectroEditError
from spectroedit.playback.conversion import Conversion
from spectroedit.playback.devices import Output, PlaybackError, open_output
from spectroedit.playback.mixer import Mixer, Wish
from spectroedit.playback.playhead import Playhead
from spectroedit.playback.readahead import ReadAhead

_SHORTEST_WRITE_SECONDS = 0.01
_LONGEST_WRITE_SECONDS = 0.25
_NEVER = 2**30


class Session:
    def __init__(self, wish: Wish, like: Audio, device: str | None, after: "Session | None") -> None:
        self._wish, self._after = wish, after
        self._changed = threading.Condition()
        self.running = True  # False once it takes no more wishes
        self.playhead: Playhead | None = None
        self.failure: PlaybackError | None = None
        self.underruns = 0
        self._thread = threading.Thread(target=self._run, args=(like, device), name="playback", daemon=True)
        self._thread.start()

    def wish(self, wish: Wish) -> bool:
        """Return whether it was in time."""
        with self._changed:
            self._wish = wish
            self._changed.notify_all()
            return self.running

    def join(self, timeout: float | None = None) -> None:
        self._thread.join(timeout)

    def _run(self, like: Audio, device: str | None) -> None:
        if self._after:
            self._after.join()  # it may hold a device that only one stream can have
            self._after = None
        try:
            with open_output(device, like.rate, like.channels) as output:
                conversion = Conversion(like, output.rate, output.channels)
                self.playhead = Playhead(conversion, output.rate, output.channels)
                with _full_collections_put_off(), closing(ReadAhead(conversion, self._changed)) as ahead:
                    self._feed(output, Mixer(conversion, ahead, output.rate), self.playhead)
        except PlaybackError as failure:
            self.failure = failure
        except SpectroEditError as failure:
            self.failure = PlaybackError(f"Playback stopped. {failure}")
        except Exception as failure:
            cause = f"the audio could not be read ({failure})"
            self.failure = PlaybackError(f"Playback stopped, as {cause}; check the file and its disk.")
        finally:
            self.running = False

    def _feed(self, output: Output, mixer: Mixer, playhead: Playhead) -> None:
        shortest = round(_SHORTEST_WRITE_SECONDS * output.rate)
        longest = round(_LONGEST_WRITE_SECONDS * output.rate)
        # Closing a stream drops what is still in its buffer, so silence has to push the end out.
        flush = output.capacity + round(output.delay * output.rate) + shortest
        room, unflushed, sounding = output.capacity, 0, False
        while True:
            # Each round waits for the GIL a few times, so one that fell behind catches up in one write.
            frames = min(max(room, shortest), longest)
            with self._changed:
                blocks = mixer.next_blocks(self._wish, frames)
                if not blocks and not mixer.is_finished(self._wish):
                    self._changed.wait()
                    continue
                if not blocks and unflushed <= 0:
                    self.running = False
                    return
            parts = [block.samples for block in blocks] or [np.zeros((frames, output.channels), np.float32)]
            samples = parts[0] if len(parts) == 1 else np.concatenate(parts)
            ran_dry, room = output.write(samples)
            if ran_dry and sounding and blocks:
                self.underruns += 1
            sounding, unflushed = bool(blocks), flush if blocks else unflushed - frames
            playhead.note(blocks, len(samples), max(0, output.capacity - room) / output.rate + output.delay)


@contextmanager
def _full_collections_put_off() -> Iterator[None]:
    """A full garbage collection stops every thread, for longer than the buffer lasts once torch is loaded.

    Young objects are still collected.
    """
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, _NEVER)
    try:
        yield
    finally:
        if old != _NEVER:  # or else another player is at work, and puts it back
            gc.set_threshold(young, middle, old)
