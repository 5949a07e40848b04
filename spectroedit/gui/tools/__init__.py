"""The table of tools. The menu, the keys, the tool bar, the cursor and the preferences all come from it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pkgutil import resolve_name
from typing import Any, cast

from PySide6.QtCore import Qt

from spectroedit.model.options import Option


@dataclass(frozen=True)
class Tool:
    name: str
    title: str
    key: str
    icon: str  # of Material Design Icons
    tip: str
    gesture: str  # "module:name" in this package; it takes a `Press`, and returns a `Gesture` or None
    _: KW_ONLY
    options: tuple[Option, ...] = ()  # shown in the tool bar
    cursor: Qt.CursorShape = Qt.CursorShape.CrossCursor
    on_waveform: str | None = "time"  # the tool that stands in for it there; with none, a press seeks
    subtracts: bool = False
    handles: bool = False  # the selected mark or repair shows handles on its edges

    def load(self) -> Callable[..., Any]:
        """Gestures act on the controllers, which are built from this table, so it cannot import them."""
        return cast(Callable[..., Any], resolve_name(f"{__name__}.{self.gesture}"))


# A tool with this option shows its outline under the pointer.
BRUSH_SIZE = Option(
    "brush_size", "Size", int, 12, "Brush size ([ and ])", span=(2, 200), unit="px", slider=True
)
TOLERANCE = Option(
    "wand_tolerance", "Tolerance", int, 25, "How far below the peak the wand reaches", span=(3, 60), unit="dB"
)
HARMONICS = Option("wand_harmonics", "Harmonics", bool, False, "Take the sound's harmonics too")

TOOLS = {
    tool.name: tool
    for tool in (
        Tool(
            "select",
            "Select",
            "V",
            "cursor-default-outline",
            "Select, move and resize marks and repairs",
            "selecting:begin",
            cursor=Qt.CursorShape.ArrowCursor,
            on_waveform=None,
            handles=True,
        ),
        Tool(
            "time",
            "Time",
            "T",
            "arrow-expand-horizontal",
            "Mark columns: a time, at all frequencies",
            "rectangles:Time",
        ),
        Tool("rectangle", "Rectangle", "R", "selection-drag", "Mark a rectangle", "rectangles:Rectangle"),
        Tool(
            "band",
            "Frequency band",
            "F",
            "arrow-expand-vertical",
            "Mark a band across the view",
            "rectangles:Band",
        ),
        Tool("lasso", "Lasso", "L", "lasso", "Draw around the damage", "freehand:Lasso"),
        Tool(
            "brush", "Brush", "B", "brush", "Brush over the damage", "freehand:Brush", options=(BRUSH_SIZE,)
        ),
        Tool(
            "eraser",
            "Eraser",
            "E",
            "eraser",
            "Erase marks",
            "freehand:Brush",
            options=(BRUSH_SIZE,),
            subtracts=True,
        ),
        Tool(
            "wand",
            "Magic wand",
            "W",
            "auto-fix",
            "Mark the connected sound under a click",
            "magic_wand:cast",
            options=(TOLERANCE, HARMONICS),
        ),
    )
}
TOOL_OPTIONS = {option.name: option for tool in TOOLS.values() for option in tool.options}
