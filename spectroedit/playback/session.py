"""The thread that feeds one open stream, from the first `play` until all has been heard."""

import threading
from contextlib import closing
from dataclasses import replace

import numpy as np

from spectroedit.playback.conversion import Conversion
from spectroedit.playback.devices import Output, PlaybackError, open_output
from spectroedit.playback.messages import Layout, Wish
from spectroedit.playback.mixer import Mixer
from spectroedit.playback.playhead import Playhead
from spectroedit.playback.readahead import Fetch, ReadAhead

_SHORTEST_WRITE_SECONDS = 0.01
_LONGEST_WRITE_SECONDS = 0.25


class Session:
    def __init__(self, wish: Wish, layout: Layout, fetch: Fetch, after: "Session | None") -> None:
        self._wish, self._device, self._layout, self._after = wish, wish.device, layout, after
        self._changed = threading.Condition()
        self._retired = False
        self.running = True
        self.playhead: Playhead | None = None
        self.failure: str | None = None
        self._thread = threading.Thread(target=self._run, args=(fetch,), daemon=True)
        self._thread.start()

    def wish(self, wish: Wish) -> bool:
        """Return whether it took the wish. One for another device or recording makes it fade out and end."""
        with self._changed:
            suits = wish.device == self._device and wish.version and wish.version.layout == self._layout
            self._retired = self._retired or not suits
            self._wish = replace(self._wish, cue=None) if self._retired else wish
            self._changed.notify_all()
            return self.running and not self._retired

    def join(self, timeout: float | None = None) -> None:
        self._thread.join(timeout)

    def _run(self, fetch: Fetch) -> None:
        if self._after:
            self._after.join()  # it may hold a device that only one stream can have
            self._after = None
        try:
            with open_output(self._device, self._layout.rate, self._layout.speakers) as output:
                conversion = Conversion(self._layout, output.rate, output.speakers)
                self.playhead = Playhead(conversion, output.rate, output.channels)
                with closing(ReadAhead(fetch, conversion, output.rate, self._changed)) as ahead:
                    self._feed(output, Mixer(conversion, ahead, output.rate), self.playhead)
        except PlaybackError as failure:
            self.failure = str(failure)
        except Exception as failure:
            self.failure = f"Playback stopped, as SpectroEdit has a bug; please report {failure!r}."
        finally:
            self.running = False

    def _feed(self, output: Output, mixer: Mixer, playhead: Playhead) -> None:
        shortest = round(_SHORTEST_WRITE_SECONDS * output.rate)
        longest = round(_LONGEST_WRITE_SECONDS * output.rate)
        # Closing a stream drops what is still in its buffer, so silence has to push the end out.
        buffered = round(output.latency * output.rate)
        flush = buffered + shortest
        room, unflushed, sounding = buffered, 0, False
        while True:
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
            samples = np.concatenate(parts)
            ran_dry, room = output.write(samples)
            lag = max(0, buffered - room) / output.rate
            playhead.note(blocks, len(samples), lag, after_gap=ran_dry and sounding and bool(blocks))
            sounding, unflushed = bool(blocks), flush if blocks else unflushed - frames
