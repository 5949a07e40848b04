"""Renders marks with one set of settings, as a new chain."""

from spectroedit.engine.render import render
from spectroedit.engine.steps import steps_for


def repair_marks(audio, marks, settings, watch=None, **options):
    return render(audio, (), tuple(steps_for(audio, marks, settings)), watch, **options)
