"""The controls of a delivery, which the export dialog, the batch dialog and a preset share."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QGridLayout, QLineEdit, QWidget

from spectroedit.formats.audio.targets import EXPORT_FORMATS, WAV
from spectroedit.gui.widgets import (
    STRETCH,
    Choice,
    Number,
    disclosure,
    holding,
    label,
    named,
    quietly,
    row,
    tick_box,
)
from spectroedit.model.delivery import (
    BITS,
    FIT,
    GAIN,
    LOUDNESS,
    MONO,
    TAG_NAMES,
    TRUE_PEAK,
    USUAL_CEILING_DBTP,
    Delivery,
)
from spectroedit.model.options import Option

_BY_HAND, _TO_LOUDNESS = "by hand", "to a loudness"
_LEVELS = {
    None: "Keep the level",
    FIT: "Fit: lower it so that nothing clips",
    _BY_HAND: "Change it by",
    _TO_LOUDNESS: "Bring the loudness to",
}
_USUAL_LUFS = -16.0
_RATES = (8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 88_200, 96_000, 192_000)
_BIT_RATES = (32, 48, 64, 96, 128, 160, 192, 256, 320)
_DITHERS = {
    None: "Dither if the level or rate changes",
    True: "Dither whenever bits are lost",
    False: "No dither",
}
_TAG_TITLES = {name: "Track" if name == "tracknumber" else name.capitalize() for name in TAG_NAMES}


def _number(option: Option) -> Number:
    return Number(option.title, *option.span, option.unit, decimals=option.decimals, tip=option.help)


class DeliveryForm(QWidget):
    changed = Signal()

    def __init__(self, own_format: str, own_tags: Mapping[str, str] | None = None) -> None:
        """Without `own_tags` there are many sources, and an empty field keeps each one's tag."""
        super().__init__()
        self._own_tags = own_tags or {}
        self.format = Choice(
            "Format", {None: own_format} | {each.suffix: each.name for each in EXPORT_FORMATS}
        )
        self.sample_format, self.bit_rate = (
            Choice("Sample format", {None: ""}),
            Choice("Bit rate", {None: ""}),
        )
        self.rate, self.mono = Choice("Sample rate", {None: ""}), tick_box(MONO.title, MONO.help)
        self.level, self.dither = Choice("Level", _LEVELS), Choice("Dither", _DITHERS)
        self.decibels, self.loudness, self.ceiling = map(_number, (GAIN, LOUDNESS, TRUE_PEAK))
        self.limit = tick_box("Limit true peaks to", "A limiter lowers only the peaks that would pass it")
        self.tags = {name: named(QLineEdit(), title) for name, title in _TAG_TITLES.items()}
        self._lay_out()
        self.show_delivery(Delivery(), None)
        self.format.currentIndexChanged.connect(lambda: self.show_format(self.format.value))
        for signal in (
            *(
                each.currentIndexChanged
                for each in (self.sample_format, self.bit_rate, self.rate, self.level, self.dither)
            ),
            *(each.valueChanged for each in (self.decibels, self.loudness, self.ceiling)),
            *(each.textEdited for each in self.tags.values()),
            self.mono.toggled,
            self.limit.toggled,
        ):
            signal.connect(self._follow)

    @property
    def delivery(self) -> Delivery:
        level, texts = self.level.value, {name: field.text() for name, field in self.tags.items()}
        return Delivery(
            gain=FIT if level == FIT else self.decibels.value() if level == _BY_HAND else 0.0,
            loudness=self.loudness.value() if level == _TO_LOUDNESS else None,
            true_peak=self.ceiling.value() if self.limit.isChecked() else None,
            rate=self.rate.value,
            mono=self.mono.isChecked(),
            dither=self.dither.value,
            subtype=self.sample_format.value,
            bit_rate=None if self.bit_rate.isHidden() else self.bit_rate.value,
            tags=tuple((name, text) for name, text in texts.items() if text != self._own_tags.get(name, "")),
        )

    def show_delivery(self, delivery: Delivery, suffix: str | None) -> None:
        by_hand = delivery.gain if delivery.gain != FIT else 0.0
        level = FIT if delivery.gain == FIT else _BY_HAND if by_hand else None
        self.level.show_value(level if delivery.loudness is None else _TO_LOUDNESS)
        self._level = self.level.value
        self.decibels.show_value(by_hand)
        self.loudness.show_value(_USUAL_LUFS if delivery.loudness is None else delivery.loudness)
        self.ceiling.show_value(USUAL_CEILING_DBTP if delivery.ceiling is None else delivery.ceiling)
        self.dither.show_value(delivery.dither)
        _offer(self.rate, "Keep the sample rate", _RATES, "{:,} Hz", delivery.rate)
        _offer(self.bit_rate, "Best quality", _BIT_RATES, "{} kbit/s", delivery.bit_rate)
        with quietly(self.mono), quietly(self.limit):
            self.mono.setChecked(delivery.mono)
            self.limit.setChecked(delivery.ceiling is not None)
        for name, field in self.tags.items():
            field.setText(dict(delivery.tags).get(name, self._own_tags.get(name, "")))
        self.unfold.setChecked(bool(delivery.tags))
        self.show_format(suffix, delivery.subtype)

    def show_format(self, suffix: str | None, subtype: str | None = None) -> None:
        kind = next((each for each in EXPORT_FORMATS if suffix in (each.suffix, *each.other_suffixes)), None)
        depth, is_lossy = subtype or self.sample_format.value, bool(kind and kind.lossy)
        depths = kind.subtypes if kind else {each: WAV.subtypes[each] for each in BITS.values()}
        self.format.show_value(kind and kind.suffix)
        self.sample_format.offer({None: "Keep the sample format", **({} if is_lossy else depths)})
        self.sample_format.show_value(depth)
        self.sample_format.setHidden(is_lossy)
        self.dither.setHidden(is_lossy)
        self.bit_rate.setHidden(not is_lossy)
        self._follow()

    def set_applicable(self, applies: bool) -> None:
        """Its owner may have added other `rows`, which stay as they are."""
        for widget in self._own:
            widget.setEnabled(applies)

    def _lay_out(self) -> None:
        grid, self.unfold = QGridLayout(), disclosure("Tags", "Edit the tags")
        grid.setContentsMargins(0, 0, 0, 0)
        for index, (name, field) in enumerate(self.tags.items()):
            grid.addWidget(label(_TAG_TITLES[name], muted=True), index // 2, index % 2 * 2)
            grid.addWidget(field, index // 2, index % 2 * 2 + 1)
        tags = holding(grid)
        tags.hide()
        self.unfold.toggled.connect(tags.setVisible)
        self.rows = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        own = {
            "Format": holding(row(self.format, self.sample_format, self.bit_rate, self.dither, STRETCH)),
            "Convert": holding(row(self.rate, self.mono, STRETCH, spacing=12)),
            "Level": holding(
                row(self.level, self.decibels, self.loudness, self.limit, self.ceiling, STRETCH)
            ),
        }
        for title, controls in own.items():
            form.addRow(title, controls)
        form.addRow(self.unfold, tags)
        self._own = [*own.values(), self.unfold, tags]

    def _follow(self) -> None:
        """A loudness always has a ceiling."""
        level = self.level.value
        self.decibels.setVisible(level == _BY_HAND)
        self.loudness.setVisible(level == _TO_LOUDNESS)
        with quietly(self.limit):
            self.limit.setChecked(
                level == _TO_LOUDNESS or (self.limit.isChecked() and self._level != _TO_LOUDNESS)
            )
        self.limit.setEnabled(level != _TO_LOUDNESS)
        self.ceiling.setEnabled(self.limit.isChecked())
        self._level = level
        self.changed.emit()


def _offer(choice: Choice, unset: str, usual: tuple[int, ...], pattern: str, value: int | None) -> None:
    """A preset may hold a value that is not among the usual ones."""
    titles: dict[Any, str] = {each: pattern.format(each) for each in sorted({*usual, value or usual[0]})}
    choice.offer({None: unset} | titles)
    choice.show_value(value)
