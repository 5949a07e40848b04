"""What became of each job, and the JSON report of a run."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from spectroedit.batch.jobs import Job
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.deliver import Delivered
from spectroedit.model.chain import Edit, Verdict
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark
from spectroedit.processors import removal_kind

_REPORT_FORMAT = 1


class Status(StrEnum):
    DONE = "done"
    BAD_INPUT = "bad input"
    FAILED = "failed"


@dataclass(frozen=True)
class Repair:
    """An edit without its samples."""

    mark: Mark
    method: str
    note: str
    verdict: Verdict
    changed: tuple[int, int] | None  # the frames that were rewritten lie in this range
    snr: float | None = None
    findings: tuple[Finding, ...] = ()
    treat_as: str | None = None

    @classmethod
    def of(cls, edit: Edit, snr: float | None = None) -> "Repair":
        edges = [edge for each in edit.patches + edit.splices for edge in (each.start, each.stop)]
        changed = (int(min(edges)), int(max(edges))) if edges else None
        # The report names a removal as the flags do that make one: --method auto --treat-as KIND.
        kind = removal_kind(edit.settings)
        method, treat_as = ("auto", kind) if kind else (edit.settings.method, edit.settings.treat_as)
        return cls(edit.mark, method, edit.note, edit.verdict, changed, snr, edit.findings, treat_as)


@dataclass(frozen=True)
class Outcome:
    job: Job
    status: Status = Status.DONE
    error: str | None = None
    output: Path | None = None
    warnings: tuple[str, ...] = ()
    found: tuple[Finding, ...] = ()
    repairs: tuple[Repair, ...] = ()
    delivered: Delivered = field(default_factory=Delivered)
    seconds: float = 0.0


def write_report(path: Path, outcomes: Sequence[Outcome]) -> None:
    report = {"format": _REPORT_FORMAT, "files": [_file_entry(outcome) for outcome in outcomes]}
    with atomic_write(path) as temporary:
        temporary.write_text(json.dumps(report, indent=2, allow_nan=False) + "\n", "utf-8")


def _file_entry(outcome: Outcome) -> dict[str, object]:
    return {
        "source": str(outcome.job.source),
        "marks": outcome.job.marks and str(outcome.job.marks),
        "output": outcome.output and str(outcome.output),
        "status": outcome.status,
        "error": outcome.error,
        "warnings": outcome.warnings,
        "seconds": round(outcome.seconds, 3),
        "gain_db": outcome.delivered.gain,
        "levels": _levels_entry(outcome.delivered),
        "found": [_found_entry(found) for found in outcome.found],
        "repairs": [
            {
                **_mark_entry(repair.mark),
                "method": repair.method,
                "treat_as": repair.treat_as,
                "note": repair.note,
                "verdict": repair.verdict,
                "frames": repair.changed,
                "snr": repair.snr,
                "findings": [_finding_entry(finding) for finding in repair.findings],
            }
            for repair in outcome.repairs
        ],
    }


def _levels_entry(delivered: Delivered) -> dict[str, object] | None:
    if delivered.levels is None:
        return None
    figures = {
        "loudness_lufs": delivered.levels.loudness,
        "loudness_range_lu": delivered.levels.range,
        "true_peak_dbtp": delivered.levels.true_peak,
        "limited_db": delivered.limited_db,
    }
    return {name: round(value, 2) if math.isfinite(value) else None for name, value in figures.items()}


def _found_entry(finding: Finding) -> dict[str, object]:
    return {**_mark_entry(finding.mark), "kind": finding.kind, "confidence": round(finding.confidence, 3)}


def _finding_entry(finding: Finding) -> dict[str, object]:
    rejected = [{"treatment": treatment, "harm": harm} for treatment, harm in finding.rejected]
    facts = {
        "hertz": finding.hertz,
        "level_db": finding.level_db,
        "reduction_db": finding.reduction_db,
        "stretches": finding.stretches,
        "remains": finding.remains,
        "count": finding.count or len(finding.spans),
    }
    return {**_found_entry(finding), **facts, "treatment": finding.treatment, "rejected": rejected}


def _mark_entry(mark: Mark) -> dict[str, object]:
    return {
        "start": mark.start,
        "end": mark.end,
        "low": mark.low,
        "high": mark.high if math.isfinite(mark.high) else None,
        "channels": mark.channels and [channel + 1 for channel in mark.channels],
        "label": mark.label,
    }
