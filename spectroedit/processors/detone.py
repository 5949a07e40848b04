"""Tonal intruders: a beep, a whistle, a sweep. Subtracting one leaves the sound under it whole."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectroedit.dsp import separation, tones
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.separation import MarkedSpectrogram
from spectroedit.dsp.tracks import Track, find_tracks
from spectroedit.model.arrays import Floats
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate, Task
from spectroedit.processors import separate
from spectroedit.processors.cells import Change, treat_cells
from spectroedit.processors.separate import PREVIEW

_LEFT_OVER = 0.25  # of the excess: if subtracting tones leaves more, they were not clean ones


def subtract(task: Task, finding: Finding) -> Iterator[Iterate]:
    """What holds no clean tone after all is separated as noise."""

    def treatment(scene: MarkedSpectrogram, _channel: int, _offset: int) -> Iterator[Change]:
        tracks = find_tracks(scene)
        named = replace(finding.mark, kind="tone" if tracks else "noise")
        seen = replace(finding, mark=named, hertz=_hertz(scene, tracks[0]) if tracks else ())
        yield Change(
            separation.first_estimate(scene), PREVIEW, _marked_energy(scene) if tracks else None, seen
        )
        if tracks:
            for change in _subtract(scene, tracks):
                yield change
            if _changed(scene, change.samples).excess().sum() < _LEFT_OVER * scene.excess().sum():
                return
        yield from separate.refine(task, scene)

    return treat_cells(task, finding.mark, treatment)


def _changed(scene: MarkedSpectrogram, change: Floats) -> MarkedSpectrogram:
    return replace(scene, cells=scene.stft.forward(scene.signal + change))


def _marked_energy(scene: MarkedSpectrogram) -> float:
    return float(scene.power[scene.marked].sum()) + TINY


def _hertz(scene: MarkedSpectrogram, track: Track) -> tuple[float, ...]:
    hertz = track.bins[1:-1] * scene.rate / scene.stft.size
    sweeps = abs(hertz[-1] - hertz[0]) > 0.1 * np.median(hertz) + 50
    return (float(hertz[0]), float(hertz[-1])) if sweeps else (float(np.median(hertz)),)


def _subtract(scene: MarkedSpectrogram, tracks: list[Track]) -> Iterator[Change]:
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
            yield Change(change, PREVIEW + 0.4 * (index + 1) / len(tracks), left)
        removed = -change
