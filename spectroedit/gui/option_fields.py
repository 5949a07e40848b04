"""The control that suits an option of a method or a tool."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtWidgets import QWidget

from spectroedit.gui.widgets import (
    STRETCH,
    Choice,
    Dialog,
    Number,
    button,
    column,
    holding,
    label,
    quietly,
    row,
    slider,
    tick_box,
)
from spectroedit.model.options import Option

_LARGEST_SHOWN = 1e6  # of a number with no bound, since a field is as wide as its largest value
_SLIDER_WIDTH = 120

Setter = Callable[[Any], None]


class Field(NamedTuple):
    caption: str
    widget: QWidget
    show_value: Setter


def option_field(option: Option, edited: Setter) -> Field:
    """`edited` gets what the user enters, and never what the field is told to show."""
    if option.choices:
        return _choice(option, edited)
    if option.kind is bool:
        return _tick_box(option, edited)
    return (_slider if option.slider else _number)(option, edited)


def ask_for(parent: QWidget, title: str, option: Option, value: Any) -> Any:
    """Return the value that the user enters for one option, or None if they cancel."""
    values, dialog = [value], Dialog(parent, title)
    field, cancel, apply = (
        option_field(option, values.append),
        button("Cancel"),
        button("Apply", primary=True),
    )
    field.show_value(value)
    dialog.setLayout(
        column(row(label(field.caption), field.widget), row(STRETCH, cancel, apply), margin=14, spacing=12)
    )
    cancel.clicked.connect(dialog.reject)
    apply.clicked.connect(dialog.accept)
    if isinstance(field.widget, Number):
        field.widget.entered.connect(dialog.accept)
        dialog.accepted.connect(field.widget.interpretText)
        field.widget.selectAll()
    accepted = dialog.exec()
    dialog.deleteLater()
    return values[-1] if accepted else None


def _choice(option: Option, edited: Setter) -> Field:
    automatic = {None: option.automatic} if option.default is None else {}
    choice = Choice(option.title, {**automatic, **option.choices}, option.help)
    choice.currentIndexChanged.connect(lambda _: edited(choice.value))
    return Field(option.title, choice, choice.show_value)


def _tick_box(option: Option, edited: Setter) -> Field:
    box = tick_box(option.title, option.help)
    box.toggled.connect(edited)

    def show_value(is_on: bool) -> None:
        with quietly(box):
            box.setChecked(is_on)

    return Field("", box, show_value)


def _slider(option: Option, edited: Setter) -> Field:
    scale = 100 if option.unit == "%" else 1
    lowest, highest, default = (round(each * scale) for each in (*option.span, option.default))
    bar, figure = slider(option.title, lowest, highest, default, option.help), label(muted=True)
    bar.setFixedWidth(_SLIDER_WIDTH)
    bar.valueChanged.connect(lambda shown: edited(option.kind(shown / scale)))

    def show_value(value: float) -> None:
        figure.setText(f"{value:.0%}" if option.unit == "%" else f"{value} {option.unit}")
        with quietly(bar):
            bar.setValue(round(value * scale))

    return Field(option.title, holding(row(bar, figure)), show_value)


def _number(option: Option, edited: Setter) -> Field:
    scale, optional, tip = 100 if option.unit == "%" else 1, option.default is None, option.help
    lowest, highest = (bound * scale for bound in option.span)
    if optional:  # Qt shows its special text at the lowest value
        lowest = min(lowest, 0)
        tip += f". Type {lowest:g} for automatic."
    highest = _LARGEST_SHOWN if math.isinf(highest) else highest
    number = Number(option.title, lowest, highest, option.unit, decimals=option.decimals, tip=tip)
    number.setSpecialValueText(option.automatic if optional else "")
    number.valueChanged.connect(
        lambda shown: edited(None if optional and shown == lowest else option.kind(shown / scale))
    )
    return Field(
        option.title, number, lambda value: number.show_value(lowest if value is None else value * scale)
    )
