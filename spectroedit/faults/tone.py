"""Tonal intruders: a beep, a whistle, a sweep. Subtracting one leaves the sound under it whole."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from spectroedit.dsp import separation, tones
from spectroedit.dsp.separation import TINY, Scene
from spectroedit.dsp.stft import hann
from spectroedit.dsp.tracks import Track, find_tracks
from spectroedit.faults import Treatment, noise
from spectroedit.faults.cells import Change, treat_cells
from spectroedit.faults.excerpt import Passage
from spectroedit.faults.noise import PREVIEW
from spectroedit.model.arrays import Floats, runs
from spectroedit.model.findings import Finding
from spectroedit.model.marks import shaped
from spectroedit.model.task import Step, Task

_LEFT_OVER = 0.25  # of the excess: if subtracting tones leaves more, they were not clean ones

_LOWEST_HERTZ = 250
_SHORTEST_SECONDS = 0.04
_CELL_SECONDS = 0.01
_SIDE_CELLS = 6
_EVEN = 0.04  # the usual change of a beep from one cell to the next, over its size
_CONTRAST = 4.5  # in amplitude, over the same pitch before and after
_PARTIAL = 3e-4  # of the power of the loudest
_MARK_SLACK = (0.015, 100.0)  # seconds and hertz


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """Keep the beeps, each marked in its own bands. Any tone that wavers or decays may be a note."""
    return [beep for finding in findings if (beep := _beep(passage, finding))]


def _beep(passage: Passage, finding: Finding) -> Finding | None:
    rate, inside = passage.rate, passage.local(finding.extent)
    size, cell = inside.stop - inside.start, round(_CELL_SECONDS * rate)
    if size < _SHORTEST_SECONDS * rate:
        return None
    size = min(size, rate // 4)
    padded, middle = fft.next_fast_len(4 * size, real=True), (inside.start + inside.stop - size) // 2
    within, *sides = (
        np.abs(fft.rfft(passage.samples.take(np.arange(at, at + size), mode="clip") * hann(size), padded))
        ** 2
        for at in (middle, inside.start - cell - size, inside.stop + cell)
    )
    excess = within - _CONTRAST**2 * ndimage.maximum_filter1d(np.maximum(*sides), 9)
    excess[: round(_LOWEST_HERTZ / rate * padded)] = 0
    pitch = int(np.argmax(excess)) / padded

    # A beep's complex envelope turns at a steady pace, and is flat between two steps.
    count = len(passage.samples) // cell
    carrier = np.exp(-2j * np.pi * pitch * np.arange(2 * cell)) * hann(2 * cell)
    envelope = np.lib.stride_tricks.sliding_window_view(passage.samples, 2 * cell)[::cell] @ carrier
    centre = min((middle + size // 2) // cell - 1, count - 2)
    level = np.median(np.abs(envelope[middle // cell : (middle + size) // cell])) + 1e-30
    held = [run for run in runs(np.abs(envelope) > level / 2).tolist() if run[0] <= centre < run[1]]
    if not held or held[0][0] <= _SIDE_CELLS or held[0][1] + _SIDE_CELLS >= len(envelope):
        return None
    first, stop = held[0]
    body = envelope[first + 1 : stop - 1] / level
    if len(body) < 3:
        return None
    turn = np.angle(np.vdot(body[:-1], body[1:]))
    body = body * np.exp(-1j * turn * np.arange(len(body)))
    unevenness = np.sqrt(np.mean(np.abs(body - body.mean()) ** 2))
    beside = np.abs(envelope[np.r_[first - _SIDE_CELLS : first - 1, stop + 1 : stop + _SIDE_CELLS]]) / level
    # The programme at that pitch makes a beep seem uneven by as much as it shows beside it.
    evidence = 3 * np.log((_EVEN + np.sqrt(np.mean(beside**2))) / (unevenness + 1e-3))
    if beside.mean() * _CONTRAST > 1:
        return None
    peaks = np.flatnonzero(
        (excess > _PARTIAL * excess.max()) & (excess == ndimage.maximum_filter1d(excess, 101))
    )
    seconds, hertz = _MARK_SLACK
    times = (passage.offset + (np.array([first, stop]) + 0.5) * cell) / rate + [-seconds, seconds]
    boxes = [[*times, max(peak - hertz, 0), min(peak + hertz, rate / 2)] for peak in peaks * rate / padded]
    return (
        Finding(shaped(np.array(boxes), finding.mark), hertz=(pitch * rate,)).raised(evidence)
        if boxes
        else None
    )


def subtract(task: Task, finding: Finding) -> Iterator[Step]:
    """What holds no clean tone after all is separated as noise."""

    def treatment(scene: Scene, _channel: int, _offset: int) -> Iterator[Change]:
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
        yield from noise.refine(task, scene)

    return treat_cells(task, finding.mark, treatment)


def _changed(scene: Scene, change: Floats) -> Scene:
    return replace(scene, cells=scene.stft.forward(scene.signal + change))


def _marked_energy(scene: Scene) -> float:
    return float(scene.power[scene.marked].sum()) + TINY


def _hertz(scene: Scene, track: Track) -> tuple[float, ...]:
    hertz = track.bins[1:-1] * scene.rate / scene.stft.size
    sweeps = abs(hertz[-1] - hertz[0]) > 0.1 * np.median(hertz) + 50
    return (float(hertz[0]), float(hertz[-1])) if sweeps else (float(np.median(hertz)),)


def _subtract(scene: Scene, tracks: list[Track]) -> Iterator[Change]:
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


TREATMENTS = (Treatment("subtracting", subtract, janssen=False), *noise.TREATMENTS)
