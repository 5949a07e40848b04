"""Finds, repairs and restores many recordings, as the command line does."""

import threading
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QProgressBar, QWidget

from spectroedit.batch.jobs import Job, recordings_in
from spectroedit.batch.outcome import Outcome, Status
from spectroedit.batch.planning import Plan
from spectroedit.batch.pool import run_jobs
from spectroedit.batch.work import Work
from spectroedit.gui.batch_form import BatchForm
from spectroedit.gui.file_dialogs import AUDIO_FILTER, pick_files, pick_folder
from spectroedit.gui.messages import ask, explain
from spectroedit.gui.panels.table import Table
from spectroedit.gui.widgets import STRETCH, Dialog, Paragraph, button, column, label, named, row
from spectroedit.gui.worker import Report, Worker, stop_workers
from spectroedit.model.errors import InputError
from spectroedit.processes import usable_cores
from spectroedit.processors.wording import counted

_MOST_NOTES = 5

_Progress = tuple[Job, str, float]
_Outputs = dict[Path, tuple[int, int]]  # what tells each from a file that replaces it


@dataclass(eq=False)
class Row:
    source: Path
    name: Path  # below the folder that held it
    result: str = ""
    details: str = ""
    fraction: float = 0.0
    outcome: Outcome | None = None


class BatchDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        paths: Sequence[Path],
        open_files: Sequence[Path],
        noise_print: tuple[float, ...] | None = None,
    ) -> None:
        super().__init__(parent, "Batch")
        self.setAcceptDrops(True)
        self._paths: list[Path] = []
        self._open_files = open_files
        self._worker: Worker | None = None
        self._stopping = threading.Event()
        self._before: dict[Job, _Outputs] = {}
        self.rows: dict[Path, Row] = {}
        self.form = BatchForm(noise_print)
        self.table = Table("Files", {"File": lambda each: str(each.name), "Result": lambda each: each.result})
        self.details, self.status = Paragraph(), label(wrap=True)
        self.progress = named(QProgressBar(), "Batch progress")
        self.start, self.stop, self._close = button("Start", primary=True), button("Cancel"), button("Close")
        self._choosers = files, folder, clear = button("Add files…"), button("Add a folder…"), button("Clear")
        self.setLayout(
            column(
                row(files, folder, clear, STRETCH),
                self.table,
                self.details,
                self.form,
                self.status,
                row(self.progress, STRETCH, self.stop, self._close, self.start),
                margin=14,
                spacing=8,
            )
        )
        self.resize(860, 640)
        files.clicked.connect(lambda: self.add(pick_files(self, "Add files", self._near(), AUDIO_FILTER)))
        folder.clicked.connect(self._add_folder)
        clear.clicked.connect(self._clear)
        self.form.failed.connect(self.status.setText)
        self.start.clicked.connect(self._start)
        self.stop.clicked.connect(self._cancel)
        self._close.clicked.connect(self.reject)
        self.table.chosen.connect(lambda chosen: self.details.setText(chosen[0].details if chosen else ""))
        self._clear()
        self.add(paths)

    def add(self, paths: Sequence[Path]) -> None:
        if paths:
            self.form.suggest_folder((paths[0] if paths[0].is_dir() else paths[0].parent) / "repaired")
            try:
                self._list([*self._paths, *paths])
            except InputError as error:
                self.status.setText(str(error))

    def reject(self) -> None:
        if self._worker is None or ask(
            self, "The batch is still running.", "Stop it", way_out="Let it finish", safe=False
        ):
            stop_workers(self)
            super().reject()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(self._worker is None and event.mimeData().hasUrls())

    def dropEvent(self, event: QDropEvent) -> None:
        self.add([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def _near(self) -> Path:
        return next(iter([*self._paths, *self._open_files]), Path.cwd())

    def _add_folder(self) -> None:
        if folder := pick_folder(self, "Add a folder", self._near()):
            self.add([folder])

    def _clear(self) -> None:
        self._list([])

    def _list(self, paths: list[Path]) -> None:
        found = recordings_in(paths, recursive=True, skip=self.form.folder)
        self._paths, self.rows = paths, {source: Row(source, name) for source, name in found.items()}
        self.table.show_items(list(self.rows.values()), [])
        self.details.setText("")
        self.status.setText(
            f"{counted(len(found), 'file')}." if found else "Add recordings, or drop them here."
        )
        self._show_state()

    def _start(self) -> None:
        try:
            self._list(self._paths)
            plan, work = self.form.planned(self._paths, self._open_files)
        except InputError as error:
            self.status.setText(str(error))
            return
        self._before = {job: _outputs(job) for job in plan.jobs}
        if taken := sum(map(bool, self._before.values())):
            question = f"{plan.folder} already holds {counted(taken, 'file')} of these names."
            if not ask(self, question, "Replace", safe=False):
                return
        for each in self.rows.values():
            each.result = "Waiting"
        self._stopping.clear()
        self._worker = Worker(
            self,
            lambda report: _run(plan, work, report, self._stopping),
            on_done=lambda _: self._conclude(),
            on_error=lambda error: self._conclude(explain(error)),
            on_reports=self._show_reports,
        )
        self.status.setText("Working…")
        self._show_state()

    def _cancel(self) -> None:
        self._stopping.set()  # the job itself goes on reporting, so that a file that is finished says so
        self.status.setText("Stopping…")

    def _show_reports(self, reports: list[Outcome | _Progress]) -> None:
        for report in reports:
            if isinstance(report, Outcome):
                each = self.rows[report.job.source]
                each.outcome, each.fraction, each.result = report, 1.0, _result(report)
                each.details = _details(report)
            else:
                job, activity, fraction = report
                each = self.rows[job.source]
                # The activities are not known beforehand, so the bar waits below the end for the last one.
                each.result, each.fraction = f"{activity}, {fraction:.0%}", max(each.fraction, fraction / 2)
        self._show_state()

    def _conclude(self, problem: str = "") -> None:
        self._worker, rows = None, self.rows.values()
        for job, before in self._before.items():
            # A file can be finished in the moment of the cancel, too late for its report.
            each = self.rows[job.source]
            if not each.outcome and (new := _outputs(job).items() - before.items()):
                each.outcome = Outcome(job, output=min(new)[0])
                each.result, each.details = "Finished as the batch stopped", _details(each.outcome)
            each.result = each.result if each.outcome else "Cancelled"
        done = sum(each.outcome is not None and each.outcome.status is Status.DONE for each in rows)
        failed = sum(each.outcome is not None for each in rows) - done
        counts = {"done": done, "failed": failed, "cancelled": len(rows) - done - failed}
        summary = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        self.status.setText(problem or f"{summary}. Click a file for its details.")
        self._show_state()

    def _show_state(self) -> None:
        is_running = self._worker is not None
        for widget in (*self._choosers, self.form):
            widget.setEnabled(not is_running)
        self.progress.setVisible(is_running)
        self.stop.setVisible(is_running)
        self._close.setVisible(not is_running)
        self.start.setEnabled(bool(self.rows) and not is_running)
        self.progress.setValue(
            round(100 * sum(each.fraction for each in self.rows.values()) / (len(self.rows) or 1))
        )
        self.table.reword()


class _StoppedError(Exception):
    pass


def _run(plan: Plan, work: Work, report: Report, stopping: threading.Event) -> None:
    def tell(news: Outcome | _Progress) -> None:
        report(news)
        if stopping.is_set():
            raise _StoppedError

    # Even one file gets a process, so that no file can take the editor and its open work down.
    cores = usable_cores()
    running = run_jobs(
        work, plan.jobs, lambda *news: tell(news), cores=cores, processes=min(cores, len(plan.jobs))
    )
    with suppress(_StoppedError), plan.output_folders(), closing(running):
        for outcome in running:
            tell(outcome)


def _outputs(job: Job) -> _Outputs:
    """Return the files that are where the job may write. An open suffix is the source's, or a stand-in's."""
    found = {}
    for path in map(job.output_with, (job.source.suffix, ".wav", ".flac")):
        with suppress(OSError):
            status = path.lstat()
            found[path] = status.st_ino, status.st_mtime_ns
    return found


def _result(outcome: Outcome) -> str:
    if outcome.error:
        return f"Failed: {outcome.error.replace(str(outcome.job.source), outcome.job.source.name)}"
    changed = [repair for repair in outcome.repairs if repair.changed]
    if changed:
        text = counted(len(changed), "repair")
    elif outcome.found and not outcome.repairs:
        text = f"Found {counted(len(outcome.found), 'fault')}"
    else:
        text = "Nothing to repair"
    text += f"; {outcome.delivered.account}" * bool(outcome.delivered.account)
    return f"{text}; {counted(len(outcome.warnings), 'warning')}" if outcome.warnings else text


def _details(outcome: Outcome) -> str:
    notes = list(dict.fromkeys(repair.note for repair in outcome.repairs))
    listed = "; ".join(notes[:_MOST_NOTES]) + "; …" * (len(notes) > _MOST_NOTES)
    return " ".join(
        [
            outcome.error or f"Wrote {outcome.output}{': ' * bool(notes)}{listed}.",
            *outcome.warnings[:_MOST_NOTES],
        ]
    )
