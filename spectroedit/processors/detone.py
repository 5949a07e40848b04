"""Detone: subtracts a beep, a whistle or a sweep as a waveform, which leaves the sound under it whole."""

from dataclasses import dataclass

import numpy as np

from spectroedit.dsp import tones
from spectroedit.dsp.marked_spectrogram import MarkedSpectrogram
from spectroedit.dsp.tracks import Track, find_tracks
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark
from spectroedit.model.task import Task
from spectroedit.processors.cells import Surroundings


@dataclass(frozen=True, eq=False)
class Tones:
    """The tones of one channel of a block."""

    estimates: list[Floats]  # of their sum, ever finer; each has the block's length
    hertz: tuple[
        float, ...
    ]  # of the strongest: its pitch, or where it starts and ends; none if there is no tone


def tones_in(task: Task, mark: Mark, channel: int, block: Span) -> Tones:
    try:
        spectrogram, offset = Surroundings(task, mark, channel).spectrogram(block)
    except RepairRefusedError:  # with nothing around the mark, no tone stands out
        return Tones([np.zeros(block[1] - block[0])], ())
    tracks, inside = find_tracks(spectrogram), slice(block[0] - offset, block[1] - offset)
    estimates = [np.zeros(len(spectrogram.signal))]
    for index, track in enumerate(tracks):
        others, own = (
            estimates[-1],
            list(tones.estimate_tone(spectrogram.signal - estimates[-1], track, spectrogram)),
        )
        estimates += [others + tone * _gate(spectrogram) for tone in (own[-1:] if index else own[::2])]
    return Tones(
        [each[inside] for each in estimates[bool(tracks) :]], _hertz(spectrogram, tracks[0]) if tracks else ()
    )


def _gate(spectrogram: MarkedSpectrogram) -> Floats:
    """Return ones under the marked frames, which fade out beside them."""
    frames, hop = np.flatnonzero(spectrogram.marked.any(axis=0)), spectrogram.stft.hop
    gate = np.zeros(len(spectrogram.signal))
    under = gate[max((frames[0] - 2) * hop, 0) : (frames[-1] + 2) * hop]
    under[:] = np.minimum(np.minimum(ranks := np.arange(len(under)), ranks[::-1]) / hop, 1)
    return gate


def _hertz(spectrogram: MarkedSpectrogram, track: Track) -> tuple[float, ...]:
    hertz = track.bins[1:-1] * spectrogram.rate / spectrogram.stft.size
    sweeps = abs(hertz[-1] - hertz[0]) > 0.1 * np.median(hertz) + 50
    return (float(hertz[0]), float(hertz[-1])) if sweeps else (float(np.median(hertz)),)
