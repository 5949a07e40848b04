"""What the window says when there is no news: the read-out, the file's format and the next step."""

from PySide6.QtWidgets import QStatusBar

from spectroedit.gui import theme
from spectroedit.gui.control.files import Files
from spectroedit.gui.control.marking import ToolOptions
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.quantities import clock
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.editor import Timeline
from spectroedit.gui.widgets import label
from spectroedit.model.audio import duration
from spectroedit.processors.wording import counted


def hint(session: Session, files: Files, options: ToolOptions) -> str:
    repair = "it is repaired as you let go" if options.instant else "then press Enter to repair"
    if not files.recording:
        return "Open recordings with Ctrl+O, or drop them here."
    if session.settings.simulate_loss:
        return "The file counts as clean, and what you mark is knocked out. Enter fills it; A is the truth."
    if session.state.found:
        return "N goes to the next proposal; H plays before and after; Y accepts; X rejects."
    if files.is_demo and not files.recording.path.stem.endswith("clean"):
        return f"Brush over the demo's click, dropout or beep, {repair}. Space plays; A flips A/B."
    if session.stretch:
        return "Space plays the selection; Del cuts it; Ctrl+T trims to it; Shift+T fills it with room tone."
    if files.current and files.current.cues:
        cues = counted(len(files.current.cues), "cue")
        return f"The file has {cues}. The keys . and , step through them, and M marks one."
    return f"Mark the damage, {repair}. Ctrl+F finds damage for you; F1 lists the keys."


class StatusBar(QStatusBar):
    def __init__(self, session: Session, files: Files, transport: Transport, timeline: Timeline) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session, self._files, self._transport = session, files, transport
        self._viewport = timeline.viewport
        self.read_out, self.caution, self.format = label(), label(yielding=True), label(muted=True)
        self.read_out.setAccessibleName("Time, frequency, note and level under the pointer")
        # A fixed size spares the window a new layout at every move of the mouse.
        self.read_out.setFixedSize(
            self.fontMetrics().size(
                0, "00:00:00:00.000    00,000 Hz    A♯10 +00¢    -000 dB    column 000,000, bin 0,000 "
            )
        )
        self.caution.setStyleSheet(f"color: {theme.CAUTION};")
        self.setContentsMargins(6, 0, 6, 0)
        self.addPermanentWidget(self.read_out)
        self.addPermanentWidget(self.caution, 1)
        self.addPermanentWidget(self.format)
        timeline.pointed.connect(self.read_out.setText)
        transport.changed.connect(self._show_facts)
        files.changed.connect(self._show_facts)
        self._viewport.look_changed.connect(self._show_facts)

    def _show_facts(self) -> None:
        recording = self._files.recording
        self.caution.setText(f"{self._viewport.timecode_caveat} {self._transport.silence or ''}".strip())
        facts, time_map = (
            f"{recording.description}, {clock(duration(recording))}" if recording else "",
            self._session.time_map,
        )
        self.format.setText(
            facts + f", edited to {clock(time_map.frames / time_map.rate)}" * bool(time_map.splices)
        )
