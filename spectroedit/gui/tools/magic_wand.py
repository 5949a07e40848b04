"""The magic wand: one click, and a search on a worker."""

from spectroedit.gui.timeline.gestures import Press
from spectroedit.gui.tools import HARMONICS, TOLERANCE
from spectroedit.model.marks import Mark


def cast(press: Press) -> None:
    audio, near, values = press.session.shown.audio, press.lane.near(press.point), press.marking.values
    tolerance, harmonics = values[TOLERANCE], values[HARMONICS]

    def find() -> Mark:
        from spectroedit.document.wand import wand  # loading scipy.ndimage would stall the window

        return wand(audio, near, window=press.fft_size, tolerance_db=tolerance, harmonics=harmonics)

    press.marking.commit_when_found(find, press.combine)
