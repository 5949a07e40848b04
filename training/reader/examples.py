"""Turns simulated takes into features and labels, a shard at a time."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from spectroedit.model.arrays import Floats
from spectroedit.model.reading import FAINTEST
from spectroedit.nets.reader_inputs import (
    FRAME,
    GRID,
    MARGIN,
    STRIDE,
    features_of,
    frame_means,
    rate_ratio,
    resampled,
)
from training import chain
from training.corpus import Corpus
from training.programme import Generator, choose, programme
from training.reader import damage
from training.reader.lookalikes import lookalike

SHARD = 100  # examples
LENGTH = 32 * GRID  # samples at the network's rate: about 3 s
PARTS = ("fine", "middle", "coarse", "kinds", "strengths")

_BATCH = 8
_CROP = 160  # coarse frames: about 0.9 s
_FRAMES_PER_COARSE = dict(zip(PARTS, (STRIDE**2, STRIDE, 1, STRIDE**2, STRIDE**2), strict=True))

# How often each group is the programme.
SHARES = {
    "music": 0.2,
    "pieces": 0.12,
    "solo": 0.11,
    "speech": 0.18,
    "loops": 0.05,
    "rendered music": 0.19,
    "rendered speech": 0.07,
    "pulsed": 0.05,
    "synthesiser": 0.03,
}
_RATES = {
    44_100: 0.58,
    48_000: 0.15,
    16_000: 0.08,
    22_050: 0.05,
    32_000: 0.04,
    8000: 0.04,
    96_000: 0.04,
    11_025: 0.02,
}


def example(corpus: Corpus, rng: Generator, *, hard: bool) -> dict[str, Floats]:
    rate, group = choose(_RATES, rng), choose(SHARES, rng)
    ratio, total = rate_ratio(rate), LENGTH + 2 * MARGIN
    size = int(np.ceil(total / ratio))
    clean = lookalike(corpus, rng, size, rate) if hard else programme(corpus, group, rng, size, rate)
    take = damage.Take(clean, rate, "speech" in group and not hard, corpus, rng)
    if rng.random() < (0.75 if hard else 0.9):
        damage.damage(take, damage.CONFUSABLE if hard else damage.FAULTS)
    # A recording may begin and end in mid-waveform, and may have a bad sample just there.
    cut, spoilt = (0.6, 0.05) if hard else (0.15, 0.25)
    first, stop = (int(rng.integers(size // 5)) if rng.random() < cut else 0 for _ in range(2))
    stop = size - stop
    for edge in (first, stop - 1):
        if 0 < edge < size - 1 and rng.random() < spoilt:
            damage.click(take, edge)
    clean, damaged = chain.filtered(np.array([take.clean, take.damaged]), rng, rate)
    sound, gain = chain.stored(damaged, rng, rate)
    sound[:first] = sound[stop:] = take.kinds[:first] = take.kinds[stop:] = 0

    features = features_of(resampled(sound, ratio)[:total], slice(round(first * ratio), round(stop * ratio)))
    error = resampled((damaged - clean) * gain, ratio)[MARGIN - 1 : total - MARGIN]
    powers = frame_means(np.square([error[1:], np.diff(error)])) / features.level
    powers = np.maximum(powers, ndimage.uniform_filter1d(powers, 3))
    sources = (np.arange(MARGIN, total - MARGIN) / ratio).astype(int).reshape(-1, FRAME)
    return {
        "fine": features.fine.astype(np.float16),
        "middle": features.middle.astype(np.float16),
        "coarse": features.coarse.astype(np.float16),
        "kinds": (take.kinds[sources] - np.uint8(1)).min(axis=1) + np.uint8(1),  # none wraps round to last
        "strengths": np.r_[np.log(powers + FAINTEST), take.losses[:, sources[:, FRAME // 2]]].T.astype(
            np.float16
        ),
    }


def write_shard(folder: Path, corpus: Corpus, seed: tuple[int, ...], *, hard: bool) -> None:
    """Simulate a shard unless it is there. It appears whole or not at all."""
    if not folder.exists():
        rng, unfinished = np.random.default_rng(seed), folder.with_suffix(".unfinished")
        examples = [example(corpus, rng, hard=hard) for _ in range(SHARD)]
        unfinished.mkdir(parents=True, exist_ok=True)
        for part in PARTS:
            np.save(unfinished / part, np.array([each[part] for each in examples]))
        unfinished.rename(folder)


def read_shard(folder: Path) -> dict[str, Floats]:
    return {part: np.load(folder / f"{part}.npy", mmap_mode="r") for part in PARTS}


def batch_of(shards: list[dict[str, Floats]], rng: Generator, count: int = _BATCH) -> dict[str, Floats]:
    crops: dict[str, list[Floats]] = {part: [] for part in PARTS}
    for _ in range(count):
        shard = shards[rng.integers(len(shards))]
        row, start = rng.integers(len(shard["coarse"])), rng.integers(shard["coarse"].shape[1] - _CROP + 1)
        for part, factor in _FRAMES_PER_COARSE.items():
            crops[part].append(shard[part][row, start * factor : (start + _CROP) * factor])
    return {part: np.array(rows) for part, rows in crops.items()}
