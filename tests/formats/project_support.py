"""Recordings and histories for the tests of projects, autosave and the command line."""

from dataclasses import replace

import numpy as np
import soundfile

from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit
from spectroedit.model.faults import FAULTS
from spectroedit.model.findings import Finding
from spectroedit.model.history import History, State
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import Settings
from spectroedit.processors import make_settings

RATE, FRAMES = 8_000, 4_000
LABELS = ("", "click", "=SUM(A1)", "<b>Käse</b> 音 🎻", 'two\n"lines"', "bad \udcff byte")


def write_source(path, frames=FRAMES, seed=0):
    samples = np.random.default_rng(seed).integers(-9_000, 9_000, (frames, 2), np.int16)
    soundfile.write(path, samples, RATE)
    return path


def random_mark(rng):
    start, low = rng.uniform(0, 0.4), rng.uniform(0, 2_000)
    band = (low, low + rng.uniform(0, 900)) if rng.random() < 0.5 else ()
    channels = (None, (0,), (1,), (0, 1))[rng.integers(4)]
    mark = Mark(start, start + rng.uniform(0, 0.1), *band, channels=channels, label=str(rng.choice(LABELS)))
    if rng.random() < 0.3:
        mark = shaped(np.vstack([mark.boxes, *(random_mark(rng).boxes for _ in range(2))]), mark)
    return replace(mark, kind=str(rng.choice(list(FAULTS)))) if rng.random() < 0.3 else mark


def random_edit(rng):
    def patches(count):
        return tuple(
            Patch(rng.integers(2), rng.integers(FRAMES - 50), rng.normal(size=rng.integers(50)))
            for _ in range(count)
        )

    unusual = make_settings(
        method="dpai",
        treat_as="tone",
        context_ms=12.5,
        iterations=7,
        seed=2**32 - 1,
        strength=0.3,
        patch_source=0.25,
        preset="paper",
        device="cuda",
        keep_reliable=False,
        simulate_loss=True,
        loss_window=512,
    )
    settings = (Settings(), unusual)[rng.integers(2)]
    return Edit(random_mark(rng), settings, patches(rng.integers(3)), "a note", patches(rng.integers(2)))


def take_random_step(history, rng):
    marks, edits = list(history.state.marks), list(history.state.edits)
    action = rng.choice(["Mark", "Mark", "Repair", "Repair", "Switch", "Delete", "Undo", "Redo", "Shuffle"])
    if action in ("Undo", "Redo"):
        (history.undo if action == "Undo" else history.redo)()
        return
    if action == "Mark":
        marks.append(random_mark(rng))
    elif action == "Repair":
        edits.append(replace(random_edit(rng), mark=marks.pop(0)) if marks else random_edit(rng))
    elif action == "Shuffle":
        rng.shuffle(marks)
    elif edits:
        index = rng.integers(len(edits))
        switched = [replace(edits[index], enabled=not edits[index].enabled)]
        edits[index : index + 1] = switched if action == "Switch" else []
    found = history.state.found
    if rng.random() < 0.3:
        found = (*found[rng.integers(2) :], Finding(random_mark(rng), ((3, 9),), exact=rng.random() < 0.5))
    history.push(str(action), State(tuple(marks), tuple(edits), found))


def random_history(seed, steps=30):
    rng, history = np.random.default_rng(seed), History()
    for _ in range(steps):
        take_random_step(history, rng)
    return history


def contents(history):
    """Return all that a history holds, in a form that == compares."""

    def of_patches(patches):
        return [(patch.channel, patch.start, patch.samples[:].tolist()) for patch in patches]

    def of_edit(edit):
        patches = of_patches(edit.patches), of_patches(edit.knocked_out)
        return edit.mark, edit.settings, edit.note, edit.enabled, edit.findings, patches

    steps = [
        (step.action, step.state.marks, step.state.found, list(map(of_edit, step.state.edits)))
        for step in history.entries
    ]
    return history.position, steps
