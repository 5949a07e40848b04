"""Room tone: learns the quietest stretches near a place, and makes more of them."""

import numpy as np

from spectroedit.dsp.metrics import dbfs
from spectroedit.dsp.room_tone import channel_mixing
from spectroedit.dsp.stft import Stft, frame_spectra
from spectroedit.dsp.windows import window_size
from spectroedit.model.arrays import Complexes, Floats, Span
from spectroedit.model.audio import Audio
from spectroedit.model.errors import RepairRefusedError

_WINDOW_SECONDS = 0.085  # long enough to keep the lines of a hum
_CHUNK_FRAMES = 4  # that overlap by half, so a pause of a quarter of a second will do
_REACH_SECONDS = 15.0
_MOST_SAMPLES = 2**23  # that are read, in all channels
_QUIETEST = 0.05  # of the chunks; the very quietest may lie in a fade
_ALIKE = 1.5  # in power, to that chunk
_SCATTER = 6.0  # in power: a steady bin's mean lies within this of its lower quartile, and a note's does not


def make_room_tone(audio: Audio, near: Span, frames: int, seed: int) -> Floats:
    """Return frames by channels of noise with the spectrum and the stereo image of the nearby pauses."""
    stft = Stft(window_size(_WINDOW_SECONDS, audio.rate))
    chunks = _chunks(audio, near, stft)
    powers = np.mean(np.abs(chunks) ** 2, axis=2)
    levels = powers.sum(axis=(0, 2))
    usual = np.quantile(levels, _QUIETEST, method="lower")
    quiet = (usual / _ALIKE <= levels) & (levels <= usual * _ALIKE)
    power = np.minimum(powers[:, quiet].mean(axis=1), _SCATTER * np.quantile(powers, 0.25, axis=1))
    mixing = channel_mixing(chunks[:, quiet].reshape(audio.channels, -1, power.shape[1]).transpose(0, 2, 1))
    gains = mixing * np.sqrt(power.T / (stft.window @ stft.window))[..., None]
    rng, length = np.random.default_rng([seed, near[0]]), frames + 2 * stft.size
    sources = np.array([stft.forward(rng.standard_normal(length, np.float32)) for _ in range(gains.shape[2])])
    rows = [
        stft.inverse(np.einsum("bs,sbf->bf", gains[:, channel], sources), length)[stft.size : -stft.size]
        for channel in range(audio.channels)
    ]
    return np.array(rows, np.float32).T


def level_of(tone: Floats) -> str:
    return f"{dbfs(float(np.sqrt(np.mean(np.square(tone))))):.0f} dBFS".replace("-", "−")


def _chunks(audio: Audio, near: Span, stft: Stft) -> Complexes:
    """Return channels by chunks by frames by bins, without the chunks that hold digital silence."""
    hop = stft.size // 2
    size, reach = (
        hop * (_CHUNK_FRAMES + 1),
        min(round(_REACH_SECONDS * audio.rate), _MOST_SAMPLES // audio.channels // 4),
    )
    starts = {
        start
        for edge in near
        for start in range(
            max(edge - reach, 0) // size * size, min(edge + reach, audio.frames - size + 1), size
        )
    }
    stretches = (audio.read(start, start + size).T.astype(np.float32) for start in sorted(starts))
    sounding = [
        each for each in stretches if each.reshape(audio.channels, -1, hop // 2).any(axis=(0, 2)).all()
    ]
    if not sounding:
        raise RepairRefusedError("there is no room tone near it to learn from; use Silence.")
    return frame_spectra(np.stack(sounding, axis=1), stft.size, hop, stft.window)
