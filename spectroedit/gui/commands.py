"""Every command, once: the menus, the buttons' tooltips and the shortcut sheet come from this table."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from spectroedit.gui.icons import icon
from spectroedit.gui.timebase import FRAME_RATES, TIME_UNITS
from spectroedit.gui.tools import TOOLS
from spectroedit.picture.scales import SCALES

TOGGLE = "toggle"
ROLLS = {f"roll_{seconds:g}": seconds for seconds in (0.0, 0.5, 1.0, 2.0, 4.0)}
# macOS keeps F11 for Show Desktop. The first key is the one that is shown.
PRESENT_KEYS = "Ctrl+Alt+P" if sys.platform == "darwin" else "F11 Ctrl+Alt+P"
_CONTROL = "Meta" if sys.platform == "darwin" else "Ctrl"  # there Ctrl is Command, and with Tab the system's


@dataclass(frozen=True)
class Command:
    name: str
    text: str
    keys: str = ""  # several are separated by spaces
    icon: str = ""
    tip: str = ""
    group: str = ""  # TOGGLE, or the name of a set in which one is on
    short: str = ""  # on a button


@dataclass(frozen=True)
class Submenu:
    name: str
    text: str
    entries: tuple[Command, ...] = ()


_C = Command
MENUS: dict[str, tuple[Command | Submenu | None, ...]] = {
    "&File": (
        _C("open", "&Open…", "Ctrl+O", "folder-open-outline", "Open recordings or projects"),
        Submenu("recent", "Open &recent"),
        Submenu(
            "demos",
            "Open a &demo",
            (
                _C("demo_music", "Music, damaged"),
                _C("demo_music_clean", "Music, clean"),
                _C("demo_speech", "Speech, damaged"),
                _C("demo_speech_clean", "Speech, clean"),
            ),
        ),
        None,
        _C("save", "&Save project", "Ctrl+S", "content-save-outline", "Save marks, repairs and history"),
        _C("save_as", "Save project &as…", "Ctrl+Shift+S"),
        _C("export", "&Export audio…", "Ctrl+E", "export", "Write the repaired recording to a file"),
        _C("export_selection", "Export the se&lection…", "Ctrl+Alt+E"),
        _C("export_all", "Export all open &files…"),
        _C("batch", "&Batch…", "Ctrl+B"),
        Submenu("presets", "Apply a prese&t"),
        _C(
            "save_preset",
            "Sa&ve a preset…",
            "",
            "",
            "Save the finding, the removals and the delivery by name",
        ),
        None,
        _C("import_marks", "&Import marks…", "Ctrl+I"),
        _C("export_marks", "Export &marks…", "Ctrl+Shift+E"),
        _C("export_cues", "Export c&ues…"),
        _C("export_picture", "Export &picture…", "Ctrl+Shift+P"),
        None,
        _C("close", "&Close", "Ctrl+W"),
        _C("quit", "&Quit", "Ctrl+Q"),
    ),
    "&Edit": (
        _C("undo", "&Undo", "Ctrl+Z", "undo"),
        _C("redo", "&Redo", "Ctrl+Shift+Z Ctrl+Y", "redo"),
        _C("history", "Show the &history", "Ctrl+Shift+H"),
        None,
        _C("cut", "Cu&t", "Ctrl+X", "", "Take the selected time out, and close the gap"),
        _C("trim", "Tri&m to the selection", "Ctrl+T"),
        _C("insert", "Ins&ert room tone…", "Ctrl+Shift+T", "", "Lengthen the recording at the playhead"),
        None,
        _C("copy", "&Copy", "Ctrl+C"),
        _C("paste", "&Paste", "Ctrl+V"),
        _C("gain", "&Gain…", "Ctrl+G"),
        _C("fade_in", "Fade &in"),
        _C("fade_out", "Fade &out"),
        _C("silence", "Si&lence", "Shift+S"),
        _C("room_tone", "&Fill with room tone", "Shift+T"),
        None,
        _C("select_all", "Select &all marks", "Ctrl+A"),
        _C("deselect", "Select &none", "Ctrl+D"),
        _C("delete", "&Delete the selection", "Del Backspace", "delete-outline"),
        _C("snap_selected", "&Snap the selected marks to columns"),
    ),
    "&Mark": (
        *(_C(tool.name, tool.title, tool.key, tool.icon, tool.tip, "tool") for tool in TOOLS.values()),
        None,
        _C("smaller", "Smaller brush", "["),
        _C("larger", "Larger brush", "]"),
        _C("snap", "Snap to columns", "G", "magnet", "Snap new marks to STFT columns", TOGGLE),
        None,
        _C("add_cue", "Add a &cue or region", "Q", "", "At the playhead, or over the selection"),
        _C("name_cue", "Name the c&ue", "F2"),
        _C("next_cue", "&Next cue", ".", "chevron-down", "Go to the next cue or region"),
        _C("previous_cue", "&Previous cue", ",", "chevron-up", "Go to the previous cue or region"),
        _C("mark_cue", "&Mark this cue", "M", "", "Turn the cue or region into a mark"),
        _C("mark_cues", "Mark &all cues", "Shift+M", "", "Turn every cue and region into a mark"),
    ),
    "&Repair": (
        _C("repair", "&Repair all marks", "Return Enter", "bandage"),
        _C("repair_selected", "Repair the &selection", "Shift+Return"),
        _C("instant", "&Instant repair", "I", "flash", "Repair each stroke as the mouse is released", TOGGLE),
        _C("keep", "Stop and &keep", "K", "", "Stop, and keep the current estimate"),
        _C("cancel", "&Cancel", "Esc", "", "Cancel, and leave the audio as it was"),
        None,
        _C("real", "Repair &damage", "", "", "Marks show where the recording is damaged", "mode"),
        _C("simulate", "Simulate &loss", "", "", "Knock the marked cells out of clean audio", "mode"),
        None,
        _C("repaint", "Repaint it anyway", "Shift+R", "", "Repair a mark in which no damage was found"),
        _C("redo_repair", "Redo the selected repair", "Ctrl+R", "", "Make it again with the settings above"),
        _C("reopen", "&Turn the repair back into a mark"),
        _C("patch_from_cursor", "Take patches &from the playhead", "Ctrl+P"),
        _C("compare", "Com&pare methods…", "Ctrl+M", "compare", "Try several methods on the same marks"),
        None,
        _C("restore", "Rest&ore…", "Ctrl+Shift+R", "", "Remove noise, hum, crackle or clipping throughout"),
        _C("preview_restoration", "Pre&view the restoration", group=TOGGLE, short="Preview"),
        _C("apply_restoration", "&Apply the restoration"),
    ),
    "Fi&nd": (
        _C("find", "Find &damage", "Ctrl+F", "magnify-scan", "Scan the whole recording for damage"),
        _C(
            "find_in_dialogue",
            "Find damage in dia&logue",
            "Ctrl+Alt+G",
            "",
            "Scan speech, also for coughs, knocks, mouth clicks and plosives",
        ),
        _C("find_selected", "Find damage in the selected &time", "Ctrl+Alt+F"),
        _C("find_similar", "Find &similar", "Ctrl+Shift+F", "", "Find more events like the selected one"),
        None,
        _C("next", "&Next proposal", "N", "chevron-down"),
        _C("previous", "&Previous proposal", "Shift+N", "chevron-up"),
        _C("audition", "&Hear before and after", "H", "ear-hearing"),
        _C("accept", "&Accept and repair", "Y", "check"),
        _C("reject", "&Reject", "X", "close"),
        _C("accept_all", "Accept a&ll", "Ctrl+Shift+Y", "", "Repair every listed proposal, as one undo step"),
    ),
    "&View": (
        _C("zoom_in", "Zoom &in", "+ =", "magnify-plus-outline"),
        _C("zoom_out", "Zoom &out", "-", "magnify-minus-outline"),
        _C("zoom_selection", "Zoom to the &selection", "Z", "magnify-expand"),
        _C("fit", "&Fit the whole recording", "Ctrl+0", "fit-to-screen-outline"),
        _C("all_frequencies", "Show &all frequencies"),
        _C("scroll_left", "Scroll &left", "Left"),
        _C("scroll_right", "Scroll &right", "Right"),
        _C(
            "measure", "M&easure…", "Shift+L", "", "Loudness, peaks and spectrum of the selection or the file"
        ),
        None,
        Submenu(
            "units",
            "&Time in",
            tuple(_C(f"unit_{unit}", title, group="unit") for unit, title in TIME_UNITS.items()),
        ),
        Submenu(
            "frame_rates",
            "Timecode fra&me rate",
            tuple(
                _C(f"frames_{rate}", rate or "As the file says", group="frames")
                for rate in ("", *FRAME_RATES)
            ),
        ),
        Submenu(
            "scales",
            "Frequency s&cale",
            tuple(_C(f"scale_{name}", scale.title, group="scale") for name, scale in SCALES.items()),
        ),
        None,
        _C("next_file", "&Next file", f"{_CONTROL}+Tab Ctrl+PgDown"),
        _C("previous_file", "&Previous file", f"{_CONTROL}+Shift+Tab Ctrl+PgUp"),
    ),
    "&Play": (
        _C("play", "&Play or stop", "Space", "play", "Play the selection, or else from the playhead"),
        _C("play_around", "Play &around the selection", "P", "play-box-outline"),
        _C("loop", "&Loop", "Ctrl+L", "repeat", "", TOGGLE),
        Submenu(
            "rolls",
            "Pre-&roll and post-roll",
            tuple(_C(name, f"{roll:g} s" if roll else "None", group="roll") for name, roll in ROLLS.items()),
        ),
        _C("rewind", "Go to the &start", "Home", "skip-previous"),
        None,
        _C("flip", "&Flip between A and B", "A"),
        _C(
            "original",
            "A: original",
            "",
            "",
            "The original; A flips between A and B",
            "version",
            "A Original",
        ),
        _C(
            "repaired",
            "B: repaired",
            "",
            "",
            "With repairs; A flips between A and B",
            "version",
            "B Repaired",
        ),
        _C(
            "corrupted",
            "C: with the simulated loss",
            "C",
            "",
            "With the marked cells lost",
            "version",
            "C Corrupted",
        ),
        _C("removed", "Only what was removed", "D", "", "", "version", "Removed"),
        _C("solo", "Only what is inside the marks", "S", "", "", "version", "Solo"),
        None,
        _C("all_channels", "Hear all &channels"),
        Submenu("devices", "Output &device"),
    ),
    "&Stage": (
        Submenu(
            "experiment",
            "Set up the paper's &experiment",
            tuple(
                _C(f"gaps_{n}", f"Five gaps of {n} column{'s' * (n > 1)}", f"Ctrl+{n}") for n in range(1, 7)
            ),
        ),
        _C("present", "&Presentation mode", PRESENT_KEYS, "presentation", "", TOGGLE),
        _C("replay", "Re&play the iterations, or pause", "F6"),
        _C("step_back", "One iteration &back", "F7"),
        _C("step_on", "One iteration &on", "F8"),
        _C("replay_slower", "Replay more &slowly", "Shift+F7"),
        _C("replay_faster", "Replay &faster", "Shift+F8"),
        _C("reset", "&Reset: take back the repairs", "F5"),
    ),
    "&Help": (
        _C("shortcuts", "&Shortcuts", "F1"),
        _C("launcher", "Add to the applications &menu"),
        _C("about", "&About SpectroEdit"),
    ),
}


class Commands:
    """The window's actions by name."""

    def __init__(self, window: QMainWindow) -> None:
        self._window = window
        self._actions: dict[str, QAction] = {}
        self._groups: dict[str, QActionGroup] = {}
        self.submenus: dict[str, QMenu] = {}
        for title, entries in MENUS.items():
            self._fill(window.menuBar().addMenu(title), entries)

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def bind(self, **handlers: Callable[[], object]) -> None:
        for name, handler in handlers.items():
            self[name].triggered.connect(lambda _checked=False, handler=handler: handler())

    def enable(self, **conditions: object) -> None:
        for name, condition in conditions.items():
            self[name].setEnabled(bool(condition))

    def _fill(self, menu: QMenu, entries: tuple[Command | Submenu | None, ...]) -> None:
        for entry in entries:
            if entry is None:
                menu.addSeparator()
            elif isinstance(entry, Submenu):
                self.submenus[entry.name] = menu.addMenu(entry.text)
                self._fill(self.submenus[entry.name], entry.entries)
            else:
                menu.addAction(self._make(entry))

    def _make(self, command: Command) -> QAction:
        action = self._actions[command.name] = QAction(command.text, self._window)
        action.setShortcuts([QKeySequence(key) for key in command.keys.split()])
        if command.icon:
            action.setIcon(icon(command.icon))
            action.setIconVisibleInMenu(not command.group)  # there the tick says more
        key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip((command.tip or action.iconText()) + (f" ({key})" if key else ""))
        if command.short:
            action.setIconText(command.short)
        action.setCheckable(bool(command.group))
        if command.group not in ("", TOGGLE):
            if command.group not in self._groups:
                self._groups[command.group] = QActionGroup(self._window)
            self._groups[command.group].addAction(action)
        self._window.addAction(action)  # so that its keys work while the menu bar is hidden
        return action
