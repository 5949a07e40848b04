"""The playback helper: a process that plays what the editor wishes, until the editor hangs up."""

import os
import threading
import time
from dataclasses import replace
from queue import SimpleQueue

from spectroedit.model.arrays import Floats
from spectroedit.playback import watchdog
from spectroedit.playback.devices import PlaybackError, silence_reason
from spectroedit.playback.messages import Cue, Read, Samples, Status, Version, Wish
from spectroedit.playback.session import Session
from spectroedit.processes import Channel, channel_to_parent

_STATUS_SECONDS = 0.02
_FADE_OUT_SECONDS = 1.0  # the most that the last session gets to end without a click


class Helper:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._answers: SimpleQueue[Floats | str] = SimpleQueue()
        self._changed = threading.Condition()
        self._wish = Wish()
        self._session: Session | None = None
        self._cue: Cue | None = None  # what the status is owed on, until it says that this has ended

    def serve(self) -> None:
        threading.Thread(target=self._report, daemon=True).start()
        for message in self._channel.messages():
            if isinstance(message, Samples):
                self._answers.put(message.frames)
            elif isinstance(message, Wish):
                self._grant(message)
        self._grant(replace(self._wish, cue=None))
        self._answers.put("The editor has closed.")
        if self._session:
            self._session.join(_FADE_OUT_SECONDS)

    def _grant(self, wish: Wish) -> None:
        with self._changed:
            before, self._wish, session = self._wish, wish, self._session
            taken = session and session.wish(wish)
            if wish.version and wish.cue and wish.cue != before.cue:
                if not taken:
                    self._session = Session(wish, wish.version.layout, self._fetch, after=session)
                self._cue = wish.cue
                self._changed.notify()

    def _fetch(self, version: Version, start: int, stop: int) -> Floats:
        """One session reads at a time, so answers come in the order of the questions."""
        self._channel.send(Read(version, start, stop))
        answer = self._answers.get()
        if isinstance(answer, str):
            raise PlaybackError(answer)
        return answer

    def _report(self) -> None:
        while True:
            with self._changed:
                while not (self._cue and self._session):
                    self._changed.wait()
                status = _status(self._session, self._cue)
                if not status.playing:
                    self._cue = None
            self._channel.send(status)
            time.sleep(_STATUS_SECONDS)


def _status(session: Session, cue: Cue) -> Status:
    playing, playhead = session.running, session.playhead
    position, peaks = (playhead.position(cue), playhead.peaks()) if playhead else (cue.first, None)
    underruns = playhead.take_underruns() if playhead else 0
    return Status(
        cue, playing, position, time.monotonic(), peaks, underruns, None if playing else session.failure
    )


def _end_if_the_driver_hangs() -> None:
    watchdog.wait_for_a_hang()
    os._exit(1)


def main() -> None:
    channel = channel_to_parent()
    threading.Thread(target=_end_if_the_driver_hangs, daemon=True).start()
    threading.Thread(target=silence_reason, daemon=True).start()  # loads PortAudio before it is needed
    Helper(channel).serve()
    os._exit(0)  # shutting PortAudio down would wait for a driver that hangs


if __name__ == "__main__":
    main()
