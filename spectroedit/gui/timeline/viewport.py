"""Which part of the recording is on screen, and how it looks."""

import math
from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from spectroedit.formats.production import channel_names, start_time
from spectroedit.gui.timebase import FRAME_RATES, TIME_UNITS, USUAL_FRAME_RATE, Timebase
from spectroedit.model.audio import Audio, duration
from spectroedit.model.marks import Mark
from spectroedit.picture.raster import WINDOWS
from spectroedit.picture.scales import SCALES, FrequencyAxis

COLOUR_MAPS = {
    "magma": "Magma",
    "inferno": "Inferno",
    "viridis": "Viridis",
    "cividis": "Cividis",
    "CET-L1": "Grey",
}
DB_LIMITS = (-150.0, 0.0)
MOST_LANES = 8
_FEWEST_SAMPLES = 16
_NARROWEST_HERTZ = 20.0
_MOST_GAIN = 2.0**14


@dataclass(frozen=True)
class Look:
    scale: str = "mel"
    window: int = 0  # 0 follows the zoom
    colour_map: str = "magma"
    floor_db: float = -105.0
    ceiling_db: float = -5.0
    channel: int | None = None  # None stacks them all
    time_unit: str = "seconds"
    frame_rate: str = ""  # of timecode; none is the file's

    def __post_init__(self) -> None:
        known = self.scale in SCALES and self.window in (0, *WINDOWS) and self.colour_map in COLOUR_MAPS
        known = known and self.time_unit in TIME_UNITS and self.frame_rate in ("", *FRAME_RATES)
        if not (known and DB_LIMITS[0] <= self.floor_db < self.ceiling_db <= DB_LIMITS[1]):
            raise ValueError(self)


@dataclass(frozen=True)
class View:
    start: float
    span: float
    axis: FrequencyAxis
    gain: float = 1.0  # of the waveform

    @property
    def end(self) -> float:
        return self.start + self.span


class Viewport(QObject):
    """Holds a view, and keeps it inside the recording."""

    changed = Signal()
    look_changed = Signal()

    def __init__(self, parent: QObject, audio: Audio, look: Look) -> None:
        super().__init__(parent)
        self.look = look
        self.reset(audio)

    def reset(self, audio: Audio, view: View | None = None) -> None:
        self.rate, self.duration, self.channel_count = audio.rate, duration(audio), audio.channels
        self.channel_names, self._start_time = channel_names(audio), start_time(audio)
        self.look = replace(self.look, channel=None if audio.channels <= MOST_LANES else 0)
        if view:
            self._set(replace(view, axis=replace(view.axis, scale=self.look.scale)))
        else:
            self.fit()
        self.look_changed.emit()

    @property
    def channels(self) -> tuple[int, ...]:
        return tuple(range(self.channel_count)) if self.look.channel is None else (self.look.channel,)

    @property
    def timebase(self) -> Timebase:
        look, start = self.look, self._start_time
        return Timebase(look.time_unit, self.rate, start.samples, look.frame_rate or start.frame_rate)

    @property
    def timecode_caveat(self) -> str:
        """What to know of a timecode that does not count as the file says."""
        chosen, stated = self.look.frame_rate, self._start_time.frame_rate
        if self.look.time_unit != "timecode" or not self.duration:
            return ""
        if not (chosen or stated):
            return (
                f"The file gives no frame rate: timecode counts at {USUAL_FRAME_RATE}. Choose one under View."
            )
        differs = chosen and stated and chosen != stated
        return (
            f"Timecode counts at {chosen}, as chosen under View; the file says {stated}." if differs else ""
        )

    def restyle(self, **changes: Any) -> None:
        self.look = replace(self.look, **changes)
        self._set(replace(self.view, axis=replace(self.view.axis, scale=self.look.scale)))
        self.look_changed.emit()

    def fit(self) -> None:
        self._set(View(0.0, self.duration, FrequencyAxis(self.look.scale, 0.0, self.rate / 2, self.rate / 2)))

    def show_time(self, start: float, span: float) -> None:
        span = self._possible(span)
        self._set(replace(self.view, start=min(max(start, 0.0), self.duration - span), span=span))

    def zoom_time(self, factor: float, about: float = 0.5) -> None:
        """Zoom in by `factor`, holding still the time at that share of the width."""
        view = self.view
        span = self._possible(view.span / factor)
        self.show_time(view.start + about * (view.span - span), span)

    def scroll(self, widths: float) -> None:
        self.show_time(self.view.start + widths * self.view.span, self.view.span)

    def show_band(self, bottom: float, top: float) -> None:
        """Show from one position on the present axis to another; both may lie outside 0 to 1."""
        axis = self.view.axis
        lowest, highest = axis.position([0.0, axis.nyquist]).tolist()
        height = min(top - bottom, highest - lowest)
        bottom = min(max(bottom, lowest), highest - height)
        low, high = axis.hertz([bottom, bottom + height]).tolist()
        if high - low >= min(_NARROWEST_HERTZ, axis.high - axis.low):
            self._set(replace(self.view, axis=replace(axis, low=low if low > 1e-6 else 0.0, high=high)))

    def show_all_frequencies(self) -> None:
        self.show_band(*self.view.axis.position([0.0, math.inf]).tolist())

    def zoom_band(self, factor: float, about: float) -> None:
        self.show_band(about - about / factor, about + (1 - about) / factor)

    def amplify(self, factor: float) -> None:
        self._set(replace(self.view, gain=min(max(self.view.gain * factor, 1.0), _MOST_GAIN)))

    def frame(self, mark: Mark, *, least_span: float = 0.0) -> None:
        """Zoom to a mark, with as much again on each side."""
        span = max(3 * (mark.end - mark.start), least_span, 4 * _FEWEST_SAMPLES / self.rate)
        self.show_time((mark.start + mark.end - span) / 2, span)
        bottom, top = self.view.axis.position([mark.low, mark.high]).tolist()
        self.show_band(2 * bottom - top, 2 * top - bottom)

    def reveal(self, mark: Mark, *, widest: float = math.inf) -> None:
        """Bring a mark into sight, and keep the zoom where that is possible."""
        view = self.view
        span = max(min(view.span, widest), 1.5 * (mark.end - mark.start))
        if span != view.span or mark.start < view.start or mark.end > view.end:
            self.show_time((mark.start + mark.end - span) / 2, span)
        if mark.low > view.axis.high or mark.high < view.axis.low:
            self.show_all_frequencies()
        if mark.channels and self.look.channel not in (None, *mark.channels):
            self.restyle(channel=mark.channels[0])

    def _possible(self, span: float) -> float:
        return min(max(span, _FEWEST_SAMPLES / self.rate), self.duration)

    def _set(self, view: View) -> None:
        self.view = view
        self.changed.emit()
