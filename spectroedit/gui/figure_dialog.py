"""Asks for the size and the colours of a figure."""

from PySide6.QtWidgets import QFormLayout, QWidget

from spectroedit.gui.figure import DPI, Page
from spectroedit.gui.widgets import STRETCH, Choice, Dialog, Number, button, column, label, row, tick_box

_SIZES_MM = (40, 600)


class FigureDialog(Dialog):
    def __init__(self, parent: QWidget, page: Page, *, with_marks: bool) -> None:
        super().__init__(parent, "Export the picture")
        self.across, self.down = (Number(name, *_SIZES_MM, "mm") for name in ("Width", "Height"))
        self.across.show_value(page.width_mm)
        self.down.show_value(page.height_mm)
        self.colours = Choice("Colours", {False: "Light, for paper", True: "Dark, for slides"})
        self.colours.show_value(page.is_dark)
        self.marks = tick_box("Show the marks and the repairs' flags")
        self.marks.setChecked(with_marks)
        cancel, save = button("Cancel"), button("Save as PNG, SVG or PDF…", primary=True)
        save.setDefault(True)
        form = QFormLayout()
        form.addRow(
            "Size", row(self.across, label("×"), self.down, label(f"at {DPI} dpi", muted=True), STRETCH)
        )
        form.addRow("Colours", row(self.colours, STRETCH))
        form.addRow("", self.marks)
        self.setLayout(column(form, row(STRETCH, cancel, save), margin=14, spacing=12))
        cancel.clicked.connect(self.reject)
        save.clicked.connect(self.accept)

    @property
    def page(self) -> Page:
        for field in (self.across, self.down):
            field.interpretText()
        return Page(self.across.value(), self.down.value(), self.colours.value)
