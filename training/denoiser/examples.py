"""Lays backgrounds under programme. They hold, start, stop, pass and drift."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.bands import HOP_SECONDS, band_power
from spectroedit.model.arrays import Complexes, Floats
from spectroedit.nets.denoiser_inputs import CONTEXT_FRAMES, GROUP_FRAMES, denoiser_inputs
from training.backgrounds import background
from training.corpus import Corpus
from training.fitting import Batch
from training.mixing import HERTZ, PREPARED_SAMPLES, cells_of, energy_of, example, random_band_limit, stacked
from training.performances import colouring, performance
from training.programme import Generator, between

_BATCH, _FRAMES = 6, 144
_SPOKEN_SHARE, _CLEAN_SHARE, _SAMPLED_SHARE = 0.5, 0.14, 0.15
_USES = {"programme": 10, "background": 24}  # examples for each prepared sound
_SNR_DB = {True: (-2, 38), False: (2, 38)}  # for speech and for music; the lower part is the likelier


def batches(corpus: Corpus, rng: Generator, count: int) -> Iterator[Batch]:
    counts = {name: -(-count * _BATCH // uses) for name, uses in _USES.items()}
    spoken = (rng.random(counts["programme"]) < _SPOKEN_SHARE).tolist()
    programmes = [cells_of(performance(corpus, rng, PREPARED_SAMPLES, spoken=each)) for each in spoken]
    noises = [cells_of(background(corpus, rng, PREPARED_SAMPLES)) for _ in range(counts["background"])]
    for _ in range(count):
        chosen = zip(
            rng.integers(len(spoken), size=_BATCH), rng.integers(len(noises), size=_BATCH), strict=True
        )
        yield stacked(
            [_example(programmes[one], noises[other], rng, spoken=spoken[one]) for one, other in chosen]
        )


def _example(programme: Complexes, noise: Complexes, rng: Generator, *, spoken: bool) -> Batch:
    # The frames lie anywhere in the sound, so their context is often cut short, as at a file's ends.
    total = len(programme) // GROUP_FRAMES * GROUP_FRAMES
    start = int(rng.integers(total - _FRAMES + 1))
    first = max(start - CONTEXT_FRAMES, 0) // GROUP_FRAMES * GROUP_FRAMES
    kept = slice(first, min(first + _FRAMES + 2 * CONTEXT_FRAMES, total))
    seen, band_limit = slice(start - first, start - first + _FRAMES), random_band_limit(rng)
    clean = programme[kept] * (colouring(rng, HERTZ, 2.5) * band_limit)
    seconds = (np.arange(len(clean), dtype=np.float32) - (seen.start + _FRAMES / 2)) * HOP_SECONDS

    backdrop = noise[kept] * (colouring(rng, HERTZ, 3) * band_limit)
    added = backdrop * _course(seconds, rng)
    low, high = _SNR_DB[spoken]
    snr_db = rng.triangular(low, low + 0.17 * (high - low), high)
    level = np.float32(np.sqrt(energy_of(clean) / energy_of(added) * 10 ** (-snr_db / 10)))
    fade = _fade(seconds, rng)
    clean, added = clean * fade, added * (level * fade)
    present = rng.random() >= _CLEAN_SHARE
    sample = None
    if present and rng.random() < _SAMPLED_SHARE:
        # A sample comes from another moment, when the noise was a little different.
        elsewhere = np.delete(backdrop, seen, axis=0)[: round(between(rng, 15, 150))]
        sample = (
            band_power(elsewhere * colouring(rng, HERTZ, 0.7)).mean(axis=0) * level**2 * rng.lognormal(0, 0.4)
        )
    mixed = clean + added if present else clean
    return example(
        denoiser_inputs(mixed, seen, sample),
        clean[seen],
        mixed[seen],
        np.ones(_FRAMES, bool),
        present=present,
        added_power=band_power(added[seen]).mean(),
    )


def _course(seconds: Floats, rng: Generator) -> Floats:
    """Return the gain of the noise for each frame, or for each cell where it also grows duller."""
    style, since = rng.random(), (seconds - rng.uniform(-2.2, 2.2)) * rng.choice([-1, 1])
    if style < 0.45:
        return np.ones((len(seconds), 1), np.float32)
    if style < 0.68:
        nearness = np.interp(since, [0, between(rng, 0.02, 1)], [between(rng, 0.03, 0.5), 1])
    elif style < 0.88:
        nearness = between(rng, 0.03, 0.3) + np.exp(-((since / between(rng, 0.6, 3)) ** 2))
    else:
        knots = np.arange(-6, 6, between(rng, 0.4, 2))
        nearness = np.exp(np.interp(seconds, knots, rng.normal(0, rng.uniform(0.2, 0.8), len(knots))))
    nearness = (nearness / nearness.max()).astype(np.float32)[:, None]
    if rng.random() < 0.6:
        return np.asarray(nearness)
    return np.asarray(nearness / (1 + (1 - nearness) * (HERTZ / between(rng, 500, 5000)).astype(np.float32)))


def _fade(seconds: Floats, rng: Generator) -> Floats:
    """Some recordings fade or are cut to silence, with their noise."""
    if rng.random() > 0.08:
        return np.ones((len(seconds), 1), np.float32)
    until = rng.uniform(0, 2) - seconds * rng.choice([-1, 1])
    return np.asarray(np.clip(until / between(rng, 0.03, 3), 0, 1), np.float32)[:, None]
