"""Measures the selection, or else the whole file, as it will be exported."""

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from spectroedit.document.measuring import Measurement, measured
from spectroedit.document.versions import REPAIRED
from spectroedit.formats.production import loudness_weights
from spectroedit.gui.commands import Commands
from spectroedit.gui.messages import Banner
from spectroedit.gui.quantities import clock
from spectroedit.gui.session import Session
from spectroedit.gui.waiting import wait_for
from spectroedit.gui.worker import Report
from spectroedit.model.time_map import spliced


class Measure(QObject):
    def __init__(self, window: QWidget, session: Session, commands: Commands, banner: Banner) -> None:
        super().__init__(session)
        self._window, self._session, self._banner = window, session, banner
        commands.bind(measure=self._measure)
        session.opened.connect(lambda: commands.enable(measure=session.is_open))
        commands.enable(measure=False)

    def _measure(self) -> None:
        from spectroedit.gui.measure_dialog import MeasureDialog

        session, selected = self._session, self._session.selected_time
        source, weights = session.source, loudness_weights(session.source)

        def work(report: Report) -> dict[str, Measurement]:
            return {name: measured(audio, weights, report) for name, audio in versions.items()}

        with self._banner.catching():
            time_map = session.time_map.trimmed_to(selected) if selected else session.time_map
            versions = {
                "A Original": spliced(source, time_map, inserts=False),
                "B Repaired": spliced(session.versions[REPAIRED].audio, time_map),
            }
            if results := wait_for(self._window, "Measuring…", work):
                where = f"{clock(selected.start)} to {clock(selected.end)}" if selected else "the whole file"
                dialog = MeasureDialog(self._window, f"Measure {where}", results)
                dialog.exec()
                dialog.deleteLater()
