"""Speech and music as they would be recorded: the programme that the masking networks learn to keep."""

import numpy as np
import soxr
from scipy import fft

from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Floats
from training import chain
from training.corpus import Corpus
from training.programme import Generator, between, choose, excited, noise, rhythm, rms
from training.rendering import RATE

SPEECH = {"speech": 0.9, "rendered speech": 0.1}
MUSIC = {
    "music": 0.2,
    "pieces": 0.3,
    "solo": 0.14,
    "rendered music": 0.27,
    "loops": 0.03,
    "pulsed": 0.04,
    "synthesiser": 0.02,
}
_SPEECH_TOP_HZ = 7600  # LibriSpeech ends here
_FADE = 600  # samples, where one sound is joined to the next


def looped(corpus: Corpus, group: str, rng: Generator, size: int, speed: float) -> Floats:
    """Return `size` samples of one sound of a group, at `speed`. A short sound starts again."""
    sound, needed = corpus.pick(group, rng), round(size * speed) + 64
    if len(sound) < needed:
        sound = np.tile(sound * faded(len(sound), _FADE).astype(np.float32), needed // len(sound) + 2)
    start = int(rng.integers(len(sound) - needed + 1))
    return np.asarray(soxr.resample(sound[start : start + needed], RATE * speed, RATE, "MQ")[:size])


def performance(corpus: Corpus, rng: Generator, size: int, *, spoken: bool) -> Floats:
    """Return `size` samples of unit level, with no background but that of the source."""
    speed = between(rng, 0.85, 1.2) if spoken else between(rng, 0.7, 1.45)
    sound = looped(corpus, choose(SPEECH if spoken else MUSIC, rng), rng, size, speed)
    if spoken and rng.random() < 0.8:
        sound = _widened(sound, rng, _SPEECH_TOP_HZ * speed) if rng.random() < 0.7 else excited(sound, rng)
    if rng.random() < (0.05 if spoken else 0.15):
        other = looped(corpus, choose(MUSIC, rng), rng, size, between(rng, 0.7, 1.45))
        sound = sound + between(rng, 0.05, 0.3 if spoken else 1) * other
    if not spoken and rng.random() < 0.06:
        sound = sound + rms(sound) * rhythm(corpus, rng, size, RATE)
    sound = in_a_room(sound, corpus, rng, chance=0.25 if spoken else 0.4)
    if rng.random() < 0.08:
        sound = chain.coded(0.5 * sound / (np.abs(sound).max() + 1e-9), rng, RATE)
    return np.asarray(sound / rms(sound), np.float32)


def room_tone(corpus: Corpus, rng: Generator, size: int) -> Floats:
    """Return a real or a computed background of unit level."""
    real = rng.random() < 0.4
    sound = looped(corpus, "noises", rng, size, between(rng, 0.7, 1.3)) if real else noise(rng, size, RATE)
    return np.asarray(sound / rms(sound), np.float32)


def in_a_room(sound: Floats, corpus: Corpus, rng: Generator, chance: float) -> Floats:
    """Add the reverberation of a measured or a computed room, by chance."""
    if rng.random() >= chance:
        return sound
    length = round(between(rng, 0.2, 1.0) * RATE)
    decay = 1000 ** -np.linspace(0, 1, length, dtype=np.float32)
    if rng.random() < 0.4:
        room = corpus.pick("rooms", rng)
        room = room[np.abs(room).argmax() + 100 :][: 2 * RATE]
        tail = soxr.resample(room, RATE * between(rng, 0.8, 1.6), RATE, "LQ")[:length]
        tail = tail * decay[: len(tail)] ** 0.5
    else:
        tail = noise(rng, length, RATE) * decay
    tail = np.r_[np.zeros(rng.integers(50, 600)), tail / np.linalg.norm(tail) * between(rng, 0.1, 2)]
    tail[0] = 1
    size = fft.next_fast_len(len(sound) + len(tail), real=True)
    spectra = (fft.rfft(each.astype(np.float32), size) for each in (sound, tail))
    return np.asarray(fft.irfft(next(spectra) * next(spectra), size)[: len(sound)])


def colouring(rng: Generator, hertz: Floats, depth_db: float) -> Floats:
    """Return the gains of a random equaliser."""
    decibels = rng.normal(0, depth_db, 9) + rng.normal(0, 1.5 * depth_db) * np.linspace(-1, 1, 9)
    knots = np.linspace(np.log(50), np.log(20e3), 9)
    return np.exp(np.interp(np.log(hertz + 1), knots, decibels / 8.686)).astype(np.float32)


def _widened(speech: Floats, rng: Generator, top_hz: float) -> Floats:
    """Spectral band replication: copy the top octave upwards, so that sibilants reach the full band."""
    size = fft.next_fast_len(len(speech), real=True)
    spectrum, top = fft.rfft(speech, size), int(top_hz / RATE * size)
    octave = spectrum[int(rng.uniform(0.5, 0.65) * top) : top]
    above = np.arange(len(spectrum) - top, dtype=np.float32) * (RATE / size)
    gains = between(rng, 0.3, 1) * np.exp(-above / between(rng, 2000, 9000))
    spectrum[top:] += np.resize(octave, len(above)) * gains
    return np.asarray(fft.irfft(spectrum, size)[: len(speech)])
