"""Renders a changed chain from the old one. The window, projects, batches and the API all come here.

An edit holds samples of the steps before it, so it is rendered again when the sound under it changes: a
short one afresh, and a long one only around the change, with the profile that it has.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from operator import is_not

import numpy as np

from spectroedit.engine.driver import NEIGHBOURHOOD_SECONDS, Progress, Refusal, Watcher, rank, render_group
from spectroedit.engine.helpers import Executor
from spectroedit.engine.scheduler import solve_again
from spectroedit.engine.solving import single_threaded_blas
from spectroedit.model.arrays import Span
from spectroedit.model.audio import Audio, PatchedAudio
from spectroedit.model.chain import Chain, Edit, Step, apply_edits, time_map_of
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark, channels_of, is_proposed
from spectroedit.model.phases import Phase
from spectroedit.model.task import Task
from spectroedit.processors import PROCESSORS, Processor, processor_of
from spectroedit.processors.options import PASTE_OFFSET
from spectroedit.processors.pieces import analyse_long, is_long

_NO_CHANNEL = -1
_SMEAR_SECONDS = 0.25  # as far as a removal spreads the damage that it is given


@dataclass(frozen=True)
class Rendering:
    edits: tuple[Edit, ...]  # the whole chain
    made: Mapping[Edit, float | None]  # of the new steps, each with its SNR if the loss is simulated
    refusals: tuple[Refusal, ...]  # the new steps that were left out

    def require_marked(self) -> list[str]:
        """Raise if a drawn mark was refused. Return a warning for each that only a scan asked for."""
        for refusal in self.refusals:
            if not is_proposed(refusal.mark):
                raise RepairRefusedError(str(refusal))
        return [f"Damage was found but left as it is. {refusal}" for refusal in self.refusals]


def render(
    source: Audio,
    old: Sequence[Edit],
    new: Chain,
    watch: Watcher | None = None,
    *,
    waiting: Sequence[Mark] = (),
    cores: int | None = None,
    ui_is_busy: Callable[[], bool] | None = None,
) -> Rendering:
    """Return `new` with every step rendered. The result does not depend on `cores`.

    An edit that is in both chains was rendered on what precedes it in `old`; any other is taken as it is.
    Marks that are `waiting` are damage that has no step yet. While `ui_is_busy`, helpers do the work.
    Raises RepairRefusedError if an edit of `old` cannot be rendered again.
    """
    pending = [step for step in new if not isinstance(step, Edit)]
    renderer = _Renderer(
        source, watch, waiting, pending, partial(Executor, cores=cores, ui_is_busy=ui_is_busy)
    )
    kept, earlier = set(old).intersection(new), iter(old)
    for step in new:
        if isinstance(step, Edit) and step in kept:
            for dropped in takewhile(partial(is_not, step), earlier):
                renderer.changes.add(dropped)
            renderer.carry_over(step)
        elif isinstance(step, Edit):
            renderer.append(step)
        else:
            renderer.enqueue(step, is_new=True)
    renderer.flush()
    if source.frames and not time_map_of(source, renderer.edits).frames:
        raise RepairRefusedError("That would cut all of the recording; leave some of it.")
    return Rendering(tuple(renderer.edits), renderer.made, tuple(renderer.refusals))


class _Changes:
    """Where the new chain, as far as it is rendered, may sound different from the old one."""

    def __init__(self, audio: Audio) -> None:
        self._audio, self._rows = audio, np.empty((0, 4), int)

    def add(self, *edits: Edit) -> None:
        rows = [(each.start, each.stop, each.channel, edit.phase) for edit in edits for each in edit.laid]
        rows += [
            (each.start, each.stop, _NO_CHANNEL, edit.phase)
            for edit in edits
            if edit.enabled
            for each in edit.splices
        ]
        if rows:
            self._rows = np.concatenate([self._rows, rows])

    def affect(self, edit: Edit) -> bool:
        """A finished repair is not disturbed by a neighbour, but it follows a change in an earlier phase."""
        starts, stops, channels, phases = self._rows.T
        if not len(starts):
            return False
        if any(
            ((channels == each.channel) & (starts < each.stop) & (stops > each.start)).any()
            for each in edit.patches
        ):
            return True
        if edit.phase is Phase.LENGTH:  # its seams depend on the sound beside them, and on other cuts
            first, last = self._around(edit.mark, _SMEAR_SECONDS)
            return bool(((starts < last) & (stops > first)).any())
        processor = PROCESSORS.get(edit.settings.method)  # a project may name one that this version lacks
        if processor is None or processor.slow:
            return False
        start, stop = self._around(edit.mark, NEIGHBOURHOOD_SECONDS + abs(edit.settings[PASTE_OFFSET]))
        return bool(((phases < edit.phase) & (starts < stop) & (stops > start)).any())

    def within(self, mark: Mark) -> list[Span]:
        """Return the stretches of a long mark that must be processed again."""
        (first, last), smear = self._around(mark, 0), round(_SMEAR_SECONDS * self._audio.rate)
        rows = self._rows[np.isin(self._rows[:, 2], channels_of(mark, self._audio.channels))]
        spans: list[Span] = []
        for start, stop in sorted(rows[:, :2].tolist()):
            start, stop = max(start - smear, first), min(stop + smear, last)
            if start < stop:
                if spans and start <= spans[-1][1] + smear:  # their fades must not meet
                    start, stop = spans[-1][0], max(stop, spans.pop()[1])
                spans.append((start, stop))
        return spans

    def _around(self, mark: Mark, seconds: float) -> Span:
        rate = self._audio.rate
        return int((mark.start - seconds) * rate), min(
            math.ceil((mark.end + seconds) * rate), self._audio.frames
        )


class _Renderer:
    """Builds the new chain from its start. Like steps in a row wait in a group, to share the cores."""

    def __init__(
        self,
        source: Audio,
        watch: Watcher | None,
        waiting: Sequence[Mark],
        pending: Iterable[Step],
        executor_for: Callable[[Processor], Executor],
    ) -> None:
        self._source, self._watch, self._waiting, self._executor_for = source, watch, waiting, executor_for
        self._pending = dict.fromkeys(pending)  # the new steps that are still to come
        self._group: list[Step] = []
        self._group_is_new = True
        self.changes = _Changes(source)
        self.edits: list[Edit] = []
        self.made: dict[Edit, float | None] = {}
        self.refusals: list[Refusal] = []

    def append(self, edit: Edit) -> None:
        self.flush()
        self.edits.append(edit)
        self.changes.add(edit)

    def enqueue(self, step: Step, *, is_new: bool) -> None:
        if not (self._joins(step) and is_new == self._group_is_new):
            self.flush()
        self._group.append(step)
        self._group_is_new = is_new

    def carry_over(self, edit: Edit) -> None:
        if is_long(edit.mark, edit.settings, self._source):
            self.flush()
            self._carry_long(edit)
            return
        if not self.changes.affect(edit):
            self.flush()  # which may change the sound under it after all
        if self.changes.affect(edit):
            self._render_afresh(edit)
        else:
            self.edits.append(edit)

    def flush(self) -> None:
        group, self._group = self._group, []
        if not group:
            return
        for step in group:
            self._pending.pop(step, None)
        waiting = [
            *self._waiting,
            *(step.mark for step in self._pending if step.phase == group[0].phase == Phase.SPOT),
        ]
        executor = self._executor_for(processor_of(group[0].settings))
        watch = partial(self._report, is_new=self._group_is_new)
        splices = tuple(splice for edit in self.edits if edit.enabled for splice in edit.splices)
        reports = render_group(
            apply_edits(self._source, self.edits), group, waiting, executor, watch, splices
        )
        refusals = [report.refusal for report in reports if report.refusal]
        if refusals and not self._group_is_new:
            raise RepairRefusedError(str(refusals[0]))
        made = {report.edit: report.snr for report in reports if not report.refusal}
        self.refusals += refusals
        self.edits += made
        self.changes.add(*made)
        if self._group_is_new:
            self.made |= made

    def _joins(self, step: Step) -> bool:
        if not self._group:
            return True
        last = self._group[-1]
        is_alike = (last.settings, last.phase, last.enabled) == (step.settings, step.phase, step.enabled)
        return (
            is_alike
            and step.enabled
            and step.phase is not Phase.LENGTH
            and rank(last, self._source) <= rank(step, self._source)
        )

    def _report(self, progress: Progress, *, is_new: bool) -> bool:
        """Only a new step can be stopped early."""
        return bool(self._watch and self._watch(replace(progress, is_new=is_new))) and is_new

    def _render_afresh(self, edit: Edit) -> None:
        self.changes.add(edit)
        self.enqueue(edit.unrendered(), is_new=False)

    def _carry_long(self, edit: Edit) -> None:
        spans, seconds = self.changes.within(edit.mark), edit.mark.end - edit.mark.start
        if 2 * sum(stop - start for start, stop in spans) <= seconds * self._source.rate:
            self.edits.append(self._mended(edit, spans) if spans and edit.patches else edit)
        elif edit.enabled:
            self._render_afresh(edit)
        else:
            note = "made again when it is switched on"
            self.edits.append(replace(edit, patches=(), note=note, findings=(), outdated=True, profile=None))

    def _mended(self, edit: Edit, spans: Sequence[Span]) -> Edit:
        task = Task(apply_edits(self._source, self.edits), edit.mark, edit.settings, tuple(self._waiting))
        processor, mended = processor_of(edit.settings), edit
        with single_threaded_blas(processor):
            profile = edit.profile or analyse_long(task)  # released projects hold none
            shown = PatchedAudio(task.audio, edit.patches)
            for fraction, patches in solve_again(task, profile, shown, spans, self._executor_for(processor)):
                mended = replace(edit, patches=edit.patches + patches, profile=profile)
                self._report(Progress(0, 1, fraction, mended, overall=fraction), is_new=False)
        self.changes.add(replace(mended, patches=mended.patches[len(edit.patches) :]))
        return mended
