"""Runs the denoiser's network along a channel, in windows that keep their place in the recording."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from spectroedit.dsp.bands import band_power, stft_at
from spectroedit.dsp.stft import OVERLAP, frame_spectra
from spectroedit.model.arrays import Complexes, Floats, Ints, Span
from spectroedit.model.audio import Audio
from spectroedit.nets.denoiser_inputs import CONTEXT_FRAMES, GROUP_FRAMES, denoiser_inputs
from spectroedit.nets.runner import run_network
from spectroedit.reader.passages import read_channels

WINDOW_FRAMES = 128
_MARGIN_FRAMES = GROUP_FRAMES  # that the network also sees on each side
_BATCH = 6  # windows whose inputs are held at once
_VOTERS = 2  # windows on each side, which help to judge whether there is any noise


@dataclass(frozen=True, eq=False)
class Background:
    """Whole windows of one channel. Frames are counted from the recording's start."""

    first: int
    cells: Complexes  # frames by bins
    power: Floats  # frames by bands
    gains: Floats  # frames by bands, that keep the programme
    presence: Floats  # for each window, the chance of a noise that lasts through it and two others


def read_background(audio: Audio, channel: int, span: Span, sample: Floats | None) -> Background:
    """Return the windows that hold every frame that touches `span`. `sample` is the noise's power by band."""
    stft = stft_at(audio.rate)
    last_frame = (audio.frames - 1) // stft.hop + OVERLAP // 2
    first, last = (
        max(span[0] // stft.hop - OVERLAP // 2, 0) // WINDOW_FRAMES,
        min(span[1] // stft.hop + OVERLAP // 2, last_frame) // WINDOW_FRAMES,
    )
    windows = range(max(first - _VOTERS, 0), min(last + _VOTERS, last_frame // WINDOW_FRAMES) + 1)
    lead = CONTEXT_FRAMES + _MARGIN_FRAMES
    frames = np.arange(windows.start * WINDOW_FRAMES - lead, windows.stop * WINDOW_FRAMES + lead)
    cells = _cells(audio, channel, int(frames[0]), len(frames))
    outputs = []
    for at in range(0, len(windows) * WINDOW_FRAMES, _BATCH * WINDOW_FRAMES):
        shown = frames[at : at + _BATCH * WINDOW_FRAMES + 2 * lead]
        outputs += _outputs(_mirrored(cells, int(frames[0]), shown, audio.frames // stft.hop), sample)
    chances, wanted = (
        special.expit([odds for _, odds in outputs]),
        range(first - windows.start, last + 1 - windows.start),
    )
    own = cells[lead + wanted.start * WINDOW_FRAMES : lead + wanted.stop * WINDOW_FRAMES]
    # Anything that is shorter than a window seems steady once it is mirrored, so it is believed less.
    return Background(
        first * WINDOW_FRAMES,
        own,
        band_power(own),
        np.concatenate([outputs[index][0][_MARGIN_FRAMES:-_MARGIN_FRAMES] for index in wanted]).clip(0, 1),
        _lasting(chances)[wanted.start : wanted.stop] * min(audio.frames / stft.hop / WINDOW_FRAMES, 1),
    )


def _outputs(cells: Complexes, sample: Floats | None) -> list[list[Floats]]:
    """Return the network's outputs for each window. `cells` include the context on both sides."""
    inputs = denoiser_inputs(cells, slice(CONTEXT_FRAMES, len(cells) - CONTEXT_FRAMES), sample)
    seen = WINDOW_FRAMES + 2 * _MARGIN_FRAMES
    starts = range(0, len(inputs) - seen + 1, WINDOW_FRAMES)
    return [run_network("denoiser", inputs=inputs[at : at + seen]) for at in starts]


def _lasting(chances: Floats) -> Floats:
    """Return the highest mean among the runs that hold each window, so a noise counts from its start."""
    runs = sliding_window_view(np.pad(chances, _VOTERS, "reflect"), _VOTERS + 1).mean(axis=1)
    return np.asarray(sliding_window_view(runs, _VOTERS + 1).max(axis=1))


def _cells(audio: Audio, channel: int, first: int, count: int) -> Complexes:
    stft = stft_at(audio.rate)
    start = first * stft.hop - stft.size // 2
    (signal,) = read_channels(audio, [channel], start, start + (count - 1) * stft.hop + stft.size)
    cells = np.empty((count, stft.size // 2 + 1), np.complex64)
    for at in range(0, count, WINDOW_FRAMES):
        part = signal[at * stft.hop :][: (WINDOW_FRAMES - 1) * stft.hop + stft.size]
        cells[at : at + WINDOW_FRAMES] = frame_spectra(part, stft.size, stft.hop, stft.window)
    return cells


def _mirrored(cells: Complexes, first: int, frames: Ints, last: int) -> Complexes:
    """Return `frames` of the `cells`, which begin at the frame `first`.

    Silence beyond the recording's ends would pass for its noise floor, so its own frames stand in.
    """
    period = 2 * max(last, 1)
    inside = np.minimum(frames % period, -frames % period)
    shown = cells[np.clip(inside - first, 0, len(cells) - 1)]
    # In reverse, a steady partial keeps its turn from frame to frame only if it is conjugated.
    is_reversed = frames % period > last
    shown[is_reversed] = shown[is_reversed].conj()
    return np.asarray(shown)
