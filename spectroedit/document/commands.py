"""What the user can do to the chain. Each command makes a new chain of the old, for `engine.render`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from spectroedit.document.document import Document
from spectroedit.engine.render import Rendering
from spectroedit.engine.steps import removal_steps, steps_for, with_steps
from spectroedit.engine.unattended import Render, Unattended
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.chain import Chain, Edit, Step
from spectroedit.model.history import State
from spectroedit.model.marks import Mark, whole_recording
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings
from spectroedit.processors import PROCESSORS, processor_of, removal_kind

Tick = Callable[[float], None]


@dataclass(frozen=True)
class Command(ABC):
    @property
    @abstractmethod
    def marks(self) -> tuple[Mark, ...]:
        """The marks that are busy until it is done."""

    @abstractmethod
    def chain(self, source: Audio, edits: Sequence[Edit]) -> Chain: ...

    def rendered(self, source: Audio, edits: Sequence[Edit], render: Render, tick: Tick) -> Rendering:
        """`tick` is called during any long work besides the rendering, and may raise to cancel."""
        return render(edits, self.chain(source, edits))

    @abstractmethod
    def commit(self, document: Document, action: str, rendering: Rendering) -> None:
        """Make the rendered chain one step of the history."""

    def updated(self, state: State) -> "Command | None":
        """Return it as it applies to a state that changed while it waited, or None if it no longer does."""
        return self


@dataclass(frozen=True)
class Add(Command):
    """Adds steps on regions that need not be marks of the document."""

    regions: tuple[Mark, ...]
    settings: Settings
    joins: State | None = None  # the stroke that is undone along with it
    clip: tuple[Patch, ...] = ()  # as in `Step`
    used_up: tuple[Mark, ...] = ()  # the marks that the regions were made of

    @property
    def marks(self) -> tuple[Mark, ...]:
        return self.regions

    def chain(self, source: Audio, edits: Sequence[Edit]) -> Chain:
        steps = steps_for(source, self.regions, self.settings)
        return with_steps(edits, (replace(step, clip=self.clip) for step in steps))

    def commit(self, document: Document, action: str, rendering: Rendering) -> None:
        if rendering.made:
            made = list(rendering.made)
            document.finish_repair(
                action, self.regions, made, rendering.edits, joins=self.joins, used_up=self.used_up
            )

    def updated(self, state: State) -> Command | None:
        return self if self.regions else None


@dataclass(frozen=True)
class RepairMarks(Add):
    """Adds steps for those of its marks that still wait in the document."""

    def updated(self, state: State) -> Command | None:
        waiting = set(state.marks)
        return Add.updated(
            replace(self, regions=tuple(each for each in self.regions if each in waiting)), state
        )


@dataclass(frozen=True)
class Revise(Command):
    """Changes one step of the chain."""

    target: Edit

    @property
    def marks(self) -> tuple[Mark, ...]:
        return (self.target.mark,)

    def commit(self, document: Document, action: str, rendering: Rendering) -> None:
        document.set_state(action, replace(document.state, edits=rendering.edits))

    def updated(self, state: State) -> Command | None:
        """The target may have been rendered again meanwhile."""
        if self.target in state.edits:
            return self
        return next(
            (replace(self, target=edit) for edit in state.edits if edit.mark == self.target.mark), None
        )

    def _in_its_place(self, edits: Sequence[Edit], *steps: Step) -> Chain:
        index = edits.index(self.target)
        return (*edits[:index], *steps, *edits[index + 1 :])


@dataclass(frozen=True)
class Remake(Revise):
    region: Mark
    settings: Settings

    def chain(self, source: Audio, edits: Sequence[Edit]) -> Chain:
        steps, old = (
            steps_for(source, [self.region], self.settings),
            PROCESSORS.get(self.target.settings.method),
        )
        if old and processor_of(self.target.settings).phase == processor_of(self.settings).phase:
            alike = (replace(step, phase=self.target.phase, clip=self.target.clip) for step in steps)
            return self._in_its_place(edits, *alike)
        return with_steps(self._in_its_place(edits), steps)


@dataclass(frozen=True)
class Switch(Revise):
    is_on: bool

    def chain(self, source: Audio, edits: Sequence[Edit]) -> Chain:
        step = self.target.unrendered() if self.is_on and self.target.outdated else self.target
        return self._in_its_place(edits, replace(step, enabled=self.is_on))


@dataclass(frozen=True)
class Delete(Revise):
    def chain(self, source: Audio, edits: Sequence[Edit]) -> Chain:
        return self._in_its_place(edits)


@dataclass(frozen=True)
class Reopen(Delete):
    """Deletes a repair, and lets its mark wait again."""

    def commit(self, document: Document, action: str, rendering: Rendering) -> None:
        marks = tuple(dict.fromkeys(document.state.marks + self.marks))
        document.set_state(action, replace(document.state, marks=marks, edits=rendering.edits))


@dataclass(frozen=True)
class SetRemovals(Command):
    """Each of `areas` is to have exactly these removals, apart from any that are switched off."""

    areas: tuple[Mark, ...]
    removals: tuple[Settings, ...]  # in their order
    used_up: tuple[Mark, ...] = ()  # the marks that the areas were made of

    @property
    def marks(self) -> tuple[Mark, ...]:
        return self.used_up

    def chain(self, source: Audio, edits: Sequence[Edit]) -> Chain:
        steps = removal_steps(source, self.removals, self.areas) if self.areas else []
        wanted, names = (
            {(step.mark, step.settings): step for step in steps},
            {each.method for each in self.removals},
        )
        dropped = [
            edit
            for edit in removals_in(edits, self.areas)
            if (
                not wanted.pop((edit.mark, edit.settings), None)
                if edit.enabled
                else edit.settings.method in names
            )
        ]
        return with_steps([edit for edit in edits if edit not in dropped], wanted.values())

    def commit(self, document: Document, action: str, rendering: Rendering) -> None:
        document.finish_repair(action, self.used_up, rendering.edits, rendering.edits)


@dataclass(frozen=True)
class ApplyPreset(SetRemovals):
    """Sets the removals, and repairs what a scan finds."""

    sensitivity: float | None = None

    def rendered(self, source: Audio, edits: Sequence[Edit], render: Render, tick: Tick) -> Rendering:
        known = [edit.mark for edit in edits if edit.phase is Phase.SPOT]
        work = Unattended(sensitivity=self.sensitivity, scan_progress=tick, treated=known)
        return work.run(source, edits, self.chain(source, edits), render)[1]


def is_removal(step: Step) -> bool:
    return removal_kind(step.settings) is not None


def area_of(mark: Mark) -> Mark:
    return replace(mark, kind=None, confidence=None, label="")


def covers_all(edit: Edit, source: Audio) -> bool:
    return is_removal(edit) and area_of(edit.mark) == whole_recording(source)


def removals_in(edits: Sequence[Edit], areas: Sequence[Mark]) -> list[Edit]:
    return [edit for edit in edits if is_removal(edit) and area_of(edit.mark) in areas]
