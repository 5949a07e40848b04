"""Renders marks with one set of settings, as a new chain."""

from collections.abc import Sequence
from typing import Any

from spectroedit.engine.driver import Watcher
from spectroedit.engine.render import Rendering, render
from spectroedit.engine.steps import steps_for
from spectroedit.model.audio import Audio
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings


def repair_marks(
    audio: Audio, marks: Sequence[Mark], settings: Settings, watch: Watcher | None = None, **options: Any
) -> Rendering:
    return render(audio, (), tuple(steps_for(audio, marks, settings)), watch, **options)
