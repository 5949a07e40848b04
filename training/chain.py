"""What happens to a recording after it is damaged: filters, hiss, coders and rounding."""

import io
import subprocess
import tempfile

import numpy as np
import soundfile
import soxr
from scipy import signal

from spectroedit.model.arrays import Floats
from training.programme import Generator, between, noise

_AAC_DELAY = 1024


def filtered(signals: Floats, rng: Generator, rate: int) -> Floats:
    """Pass the rows through the same analogue stages."""
    if rng.random() < 0.3:
        stage = signal.butter(rng.integers(1, 3), between(rng, 8, 100), "high", fs=rate, output="sos")
        signals = signal.sosfilt(stage, signals)
    if rng.random() < 0.12:
        stage = signal.butter(rng.integers(1, 5), rate * between(rng, 0.12, 0.45), fs=rate, output="sos")
        signals = signal.sosfilt(stage, signals)
    if rng.random() < 0.1:
        lower = rate * rng.uniform(0.4, 0.95)
        there = soxr.resample(np.pad(signals.T, ((0, 16), (0, 0))), rate, lower, "MQ")
        signals = soxr.resample(there, lower, rate, "MQ")[: signals.shape[1]].T
    return signals


def stored(sound: Floats, rng: Generator, rate: int) -> tuple[Floats, float]:
    """Return a sound of about unit level as a file would hold it, and the gain that it was given."""
    if rng.random() < 0.35:
        sound = sound + between(rng, 5e-4, 0.06) * noise(rng, len(sound), rate)
    gain = min(between(rng, 0.005, 0.3), 0.98 / (np.abs(sound).max() + 1e-9))
    sound = sound * gain
    if rng.random() < 0.4 and rate <= 48_000:
        sound = coded(sound, rng, rate)
    if rng.random() < 0.6:
        steps = 2.0 ** (15 if rng.random() < 0.97 else rng.integers(9, 13))
        sound = (
            np.round(sound * steps + (rng.triangular(-1, 0, 1, len(sound)) if rng.random() < 0.3 else 0))
            / steps
        )
    return sound, gain


def coded(sound: Floats, rng: Generator, rate: int) -> Floats:
    coders = [("MP3", "MPEG_LAYER_III")] * 8 + [("OGG", "VORBIS")] * 5 + [("AAC", ""), ("WAV", "IMA_ADPCM")]
    coders += [("OGG", "OPUS")] * 6 * (rate in (8000, 16_000, 48_000)) + [("WAV", "ULAW")] * 6 * (
        rate <= 16_000
    )
    container, subtype = coders[rng.integers(len(coders))]
    if container == "AAC":
        decoded = _through_aac(sound, rate, round(rate * rng.uniform(1, 3.5)))
    else:
        effort = {} if container == "WAV" else {"compression_level": rng.uniform(0.2, 0.9)}
        file = io.BytesIO()
        soundfile.write(file, sound, rate, subtype, format=container, **effort)
        decoded = soundfile.read(io.BytesIO(file.getvalue()))[0]
    return np.r_[decoded, np.zeros(len(sound))][: len(sound)]


def _through_aac(sound: Floats, rate: int, bit_rate: int) -> Floats:
    raw = ["-f", "f64le", "-ar", str(rate), "-ac", "1"]
    with tempfile.TemporaryDirectory() as folder:
        coding = [*raw, "-i", "-", "-b:a", str(bit_rate), "-aac_coder", "fast", f"{folder}/coded.aac"]
        subprocess.run(["ffmpeg", "-v", "error", *coding], input=sound.astype("<f8").tobytes(), check=True)
        decoding = ["ffmpeg", "-v", "error", "-i", f"{folder}/coded.aac", *raw, "-"]
        return np.frombuffer(subprocess.run(decoding, capture_output=True, check=True).stdout)[_AAC_DELAY:]
