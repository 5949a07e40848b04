"""Treatments for damage that lies in cells: an intruder is taken out, and a dip is raised."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectroedit.dsp import separation, tones
from spectroedit.dsp.separation import TINY, Scene
from spectroedit.dsp.tracks import Track, find_tracks
from spectroedit.methods.contract import Step, Task
from spectroedit.methods.diagnosis import Finding
from spectroedit.methods.treatments.scenes import Change, treat_cells
from spectroedit.model.arrays import Floats
from spectroedit.model.settings import Damage

_ROUNDS = 3
_DIPPED = 0.7  # of the expected power
_ABOUT_LEVEL = 1.25
_STANDS_OUT = 1.5
_LEFT_OVER = 0.25  # of the excess: if subtracting tones leaves more, they were not clean ones
_PREVIEW = 0.1


def repair_region(task: Task, finding: Finding, *, subtract_tones: bool) -> Iterator[Step]:
    rounds = task.settings.iterations or _ROUNDS

    def treatment(scene: Scene, _channel: int, _offset: int) -> Iterator[Change]:
        if finding.kind is Damage.DIP or (finding.kind is None and _is_dip(scene)):
            yield Change(scene.scaled(separation.shortfall(scene) - 1), 1.0, "dip, level restored")
            return
        tracks = [] if finding.kind is Damage.NOISE else find_tracks(scene)
        note = _describe(scene, tracks, told=finding.kind is not None)
        subtracting = bool(tracks) and subtract_tones
        entering = _marked_energy(scene) if subtracting else None
        yield Change(separation.first_estimate(scene), _PREVIEW, note, entering)
        if subtracting:
            for change in _subtract(scene, tracks, note):
                yield change
            if _changed(scene, change.samples).excess().sum() < _LEFT_OVER * scene.excess().sum():
                return
        for index, (samples, objective) in enumerate(separation.separate(scene, rounds)):
            yield Change(samples, 0.5 + 0.5 * index / rounds, note, objective)

    return treat_cells(task, finding.mark, treatment)


def _changed(scene: Scene, change: Floats) -> Scene:
    return replace(scene, cells=scene.stft.forward(scene.signal + change))


def _marked_energy(scene: Scene) -> float:
    return float(scene.power[scene.marked].sum()) + TINY


def _is_dip(scene: Scene) -> bool:
    """Whether the mark is quieter than both sides, in its loudest part or in most of its bins."""
    rows, quieter = scene.marked.any(axis=1), scene.quieter_side
    have, want = (np.sum(power * scene.marked, axis=1)[rows] + TINY for power in (scene.power, quieter))
    overall, typical = have.sum() / want.sum(), np.exp(np.mean(np.log(have / want)))
    return bool(min(overall, typical) < _DIPPED and max(overall, typical) < _ABOUT_LEVEL)


def _describe(scene: Scene, tracks: list[Track], *, told: bool) -> str:
    if not tracks:
        stands_out = (
            told or scene.power[scene.marked].sum() > _STANDS_OUT * scene.expected[scene.marked].sum()
        )
        return "noise" if stands_out else "nothing stands out; evened"
    hertz = tracks[0].bins[1:-1] * scene.rate / scene.stft.size
    if abs(hertz[-1] - hertz[0]) > 0.1 * np.median(hertz) + 50:
        return f"tone, {hertz[0]:.0f} to {hertz[-1]:.0f} Hz"
    return f"tone, {np.median(hertz):.0f} Hz" + (f" and {len(tracks) - 1} more" if len(tracks) > 1 else "")


def _subtract(scene: Scene, tracks: list[Track], note: str) -> Iterator[Change]:
    """Take the tones out in turn. The objective is the energy that is left in the marked cells."""
    frames = np.flatnonzero(scene.marked.any(axis=0))
    under = slice(max((frames[0] - 2) * scene.stft.hop, 0), (frames[-1] + 2) * scene.stft.hop)
    fade = np.zeros(len(scene.signal))
    fade[under] = np.minimum(
        np.minimum(ranks := np.arange(len(fade[under])), ranks[::-1]) / scene.stft.hop, 1
    )
    removed = np.zeros(len(scene.signal))
    for index, track in enumerate(tracks):
        estimates = list(tones.estimate_tone(scene.signal - removed, track, scene))
        for tone in estimates[::2] if index == 0 else estimates[-1:]:
            change = -(removed + tone * fade)
            left = _marked_energy(_changed(scene, change))
            yield Change(change, _PREVIEW + 0.4 * (index + 1) / len(tracks), note, left)
        removed = -change
