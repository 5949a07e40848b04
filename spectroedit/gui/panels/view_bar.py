"""The controls for how the spectrogram looks."""

from PySide6.QtWidgets import QWidget

from spectroedit.gui.commands import Commands
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.gui.timeline.viewport import COLOUR_MAPS, DB_LIMITS, MOST_LANES
from spectroedit.gui.widgets import STRETCH, Choice, Number, label, row, tool_button
from spectroedit.picture.raster import WINDOWS
from spectroedit.picture.scales import SCALES

_LEAST_RANGE_DB = 6


class ViewBar(QWidget):
    def __init__(self, commands: Commands, view: PictureView) -> None:
        super().__init__()
        self._view, self._viewport = view, view.viewport
        windows = {0: "FFT auto: 16384"} | {size: f"FFT {size}" for size in WINDOWS}
        self.choices = {
            "channel": Choice("Channels shown", {None: ""}),
            "scale": Choice("Frequency scale", {name: scale.title for name, scale in SCALES.items()}),
            "window": Choice("FFT size", windows, "FFT size; auto shortens it as you zoom in"),
            "colour_map": Choice("Colour map", COLOUR_MAPS),
        }
        self.choices["window"].setMinimumWidth(self.choices["window"].sizeHint().width())
        self.floor = Number("Darkest level", *DB_LIMITS, "dB", tip="The darkest level; type or scroll")
        self.ceiling = Number("Brightest level", *DB_LIMITS, "dB", tip="The brightest level; type or scroll")
        zooms = (tool_button(commands[name]) for name in ("zoom_out", "zoom_in", "zoom_selection", "fit"))
        levels = self.floor, label("to", muted=True), self.ceiling
        self.setLayout(row(*self.choices.values(), *levels, STRETCH, row(*zooms, spacing=0), margin=4))
        for name, choice in self.choices.items():
            choice.currentIndexChanged.connect(lambda _, name=name: self._choose(name))
        for name, number in (("floor_db", self.floor), ("ceiling_db", self.ceiling)):
            number.setSingleStep(5)
            number.valueChanged.connect(lambda level, name=name: self._viewport.restyle(**{name: level}))
        self._channel_names: tuple[str, ...] = ()
        self._viewport.look_changed.connect(self._show_look)
        view.picture_changed.connect(self._show_auto_window)
        self._show_look()

    def _choose(self, name: str) -> None:
        self._viewport.restyle(**{name: self.choices[name].value})

    def _show_look(self) -> None:
        look, names = self._viewport.look, self._viewport.channel_names
        if names != self._channel_names:
            self._channel_names = names
            stacked = {None: "All channels"} if len(names) <= MOST_LANES else {}
            self.choices["channel"].offer({**stacked, **dict(enumerate(names))})
            self.choices["channel"].setVisible(len(names) > 1)
        for name, choice in self.choices.items():
            choice.show_value(getattr(look, name))
        self.floor.show_value(look.floor_db)
        self.ceiling.show_value(look.ceiling_db)
        self.floor.setMaximum(max(look.ceiling_db - _LEAST_RANGE_DB, look.floor_db))
        self.ceiling.setMinimum(min(look.floor_db + _LEAST_RANGE_DB, look.ceiling_db))

    def _show_auto_window(self) -> None:
        text = "FFT auto" if self._viewport.look.window else f"FFT auto: {self._view.fft_size}"
        if text != self.choices["window"].itemText(0):
            self.choices["window"].setItemText(0, text)
