"""Scans, repairs and removes in one go, for batches, presets and the API."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from spectroedit.engine.render import Rendering
from spectroedit.engine.steps import repair_steps, steps_for, up_to, with_steps
from spectroedit.model.audio import Audio
from spectroedit.model.chain import Chain, Edit, apply_edits
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings
from spectroedit.processors import removal_kind

Render = Callable[[Sequence[Edit], Chain], Rendering]  # `render` with its source and its watcher


@dataclass(frozen=True, kw_only=True)
class Unattended:
    settings: Settings = field(default_factory=Settings)  # for the marks, and for what the scan finds
    marks: Sequence[Mark] = ()
    non_finite: Sequence[Mark] = ()
    treated: Sequence[Mark] = ()  # where the scan is to propose nothing
    sensitivity: float | None = None  # None does not scan
    scan_progress: Callable[[float], None] = lambda _: None
    # Sees the marks before they are repaired, and may raise to call it off.
    approve: Callable[[Audio, Sequence[Mark]], None] | None = None

    def run(
        self, source: Audio, old: Sequence[Edit], chain: Chain, render: Render
    ) -> tuple[tuple[Finding, ...], Rendering]:
        """Render `chain` with the repairs added. Return what the scan found too."""
        # The scan hears what its repairs will work on, so the steps before them are rendered first.
        before = up_to(Phase.SPOT, chain)
        first = render(old, before)
        first.require_marked()
        audio = apply_edits(source, first.edits)
        removed = {removal_kind(step.settings) for step in chain if not isinstance(step, Edit)}
        seen = self._scan(source, audio, skips_stalls="stalls" in removed)
        found = tuple(finding for finding in seen if finding.kind not in removed)
        marks = [*self.marks, *(finding.mark for finding in found)]
        if self.approve:
            self.approve(audio, marks)
        repairs = repair_steps(source, marks, self.settings, self.non_finite)
        result = render(old, with_steps((*first.edits, *chain[len(before) :]), repairs))
        made, refusals = {**first.made, **result.made}, result.refusals
        # A fault was left to the removal of its kind, which may not have met it.
        if missed := tuple(each for each in seen if each.kind in removed and not _is_met(each, result.edits)):
            repairs = steps_for(source, [each.mark for each in missed], self.settings)
            result = render(result.edits, with_steps(result.edits, repairs))
            made, refusals = made | dict(result.made), refusals + result.refusals
        return found + missed, Rendering(result.edits, made, refusals)

    def _scan(self, source: Audio, audio: Audio, *, skips_stalls: bool) -> list[Finding]:
        if self.sensitivity is None:
            return []
        from spectroedit.reader.scan import find_damage
        from spectroedit.reader.stalls import find_stalls

        stalls = find_stalls(source, (0, source.frames)) if skips_stalls else []
        known = [
            *self.marks,
            *self.non_finite,
            *self.treated,
            *(Mark(start / source.rate, stop / source.rate) for start, stop in stalls),
        ]
        return list(find_damage(audio, self.sensitivity, known, self.scan_progress))


def _is_met(fault: Finding, edits: Sequence[Edit]) -> bool:
    return any(
        start <= fault.mark.end and fault.mark.start <= end
        for edit in edits
        for finding in edit.findings
        if finding.kind == fault.kind
        for start, end in finding.stretches
    )
