"""Play, the choice of version, the volume and the level meter."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from spectroedit.document.versions import CORRUPTED, ORIGINAL, REPAIRED
from spectroedit.gui import theme
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.icons import ICON_SIZE, icon
from spectroedit.gui.session import REMOVED, SOLO
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.gui.widgets import STRETCH, label, row, slider, tool_button
from spectroedit.model.arrays import Floats

_METER_RANGE_DB = 60.0
_SCALE_DB = (-60, -40, -20, 0)
_BARS_HEIGHT, _SCALE_HEIGHT, _SCALE_MARGIN = 16, 13, 11  # pixels
_FALL_PER_TICK = 0.02  # of the meter's length
VOLUME_RANGE_DB = (-60, 12)


class Meter(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Level meter")
        self.setToolTip(f"Peak level, from −{_METER_RANGE_DB:g} to 0 dB")
        self.setFixedSize(140, _BARS_HEIGHT + _SCALE_HEIGHT)
        font = QFont(self.font())
        font.setPixelSize(_SCALE_HEIGHT - 4)
        self.setFont(font)
        self.lengths: Floats = np.zeros(2)

    def show_peaks(self, peaks: Floats | None) -> None:
        """None empties the meter."""
        if peaks is None or len(peaks) != len(self.lengths):
            self.lengths = np.zeros(len(self.lengths if peaks is None else peaks))
        if peaks is not None:
            lengths = 1 + 20 * np.log10(np.maximum(peaks, 1e-9)) / _METER_RANGE_DB
            self.lengths = np.clip(np.maximum(lengths, self.lengths - _FALL_PER_TICK), 0, 1)
        self.update(0, 0, self.width(), _BARS_HEIGHT)

    def x_of(self, level_db: float) -> float:
        return _SCALE_MARGIN + (1 + level_db / _METER_RANGE_DB) * (self.width() - 2 * _SCALE_MARGIN)

    def paintEvent(self, event: QPaintEvent) -> None:
        pitch, width = _BARS_HEIGHT / max(len(self.lengths), 1), self.width() - 2 * _SCALE_MARGIN
        with QPainter(self) as painter:
            for index, share in enumerate(self.lengths.tolist()):
                bar = QRectF(_SCALE_MARGIN, index * pitch, width, max(pitch - 1, 1))
                painter.fillRect(bar, QColor(theme.BACKGROUND))
                bar.setWidth(share * width)
                painter.fillRect(
                    bar, QColor(theme.BAD if share >= 1 else theme.CAUTION if share > 0.9 else theme.GOOD)
                )
            painter.setPen(QColor(theme.MUTED))
            for level in _SCALE_DB if event.rect().bottom() >= _BARS_HEIGHT else ():
                x = round(self.x_of(level))
                painter.drawLine(x, _BARS_HEIGHT, x, _BARS_HEIGHT + 1)
                box = QRectF(x - 2 * _SCALE_MARGIN, _BARS_HEIGHT + 2, 4 * _SCALE_MARGIN, _SCALE_HEIGHT - 2)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(level).replace("-", "−"))


class TransportBar(QWidget):
    def __init__(self, commands: Commands, transport: Transport, viewport: Viewport) -> None:
        super().__init__()
        self._transport, self._viewport = transport, viewport
        controls = [tool_button(commands[name]) for name in ("rewind", "play", "play_around", "loop")]
        for control in controls:
            control.setIconSize(ICON_SIZE)
        self.clock = label(viewport.timebase.text(0))
        self.clock.setAccessibleName("Position")
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF() * 1.2)
        self.clock.setFont(font)
        self.clock.setFixedSize(self.clock.fontMetrics().size(0, "00:00:00.000"))
        self.versions = {
            name: tool_button(commands[name], text=True)
            for name in (ORIGINAL, REPAIRED, CORRUPTED, REMOVED, SOLO)
        }
        *main, removed, solo = self.versions.values()
        self.volume = slider("Volume", *VOLUME_RANGE_DB, 0)
        self.volume.setFixedWidth(84)
        self.meter = Meter()
        speaker = label()
        speaker.setPixmap(icon("volume-high").pixmap(16, 16))
        switches = row(*main, spacing=0), row(removed, solo, spacing=0)
        self.setLayout(
            row(
                row(*controls, spacing=0),
                self.clock,
                *switches,
                STRETCH,
                speaker,
                self.volume,
                self.meter,
                margin=4,
                spacing=8,
            )
        )
        self.volume.valueChanged.connect(self._set_volume)
        commands[CORRUPTED].visibleChanged.connect(
            lambda: self.versions[CORRUPTED].setVisible(commands[CORRUPTED].isVisible())
        )
        commands[CORRUPTED].setVisible(False)
        transport.moved.connect(self._show_position)
        viewport.look_changed.connect(self._show_position)
        self._set_volume(0)

    def _set_volume(self, level_db: int) -> None:
        self._transport.player.volume = 0.0 if level_db == VOLUME_RANGE_DB[0] else 10 ** (level_db / 20)
        self.volume.setToolTip(f"Volume: {level_db:+d} dB")

    def _show_position(self) -> None:
        transport = self._transport
        self.clock.setText(self._viewport.timebase.text(transport.position))
        self.meter.show_peaks(transport.player.peaks() if transport.playing else None)
