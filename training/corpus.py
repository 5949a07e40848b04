"""The sound that examples are made from. A recording serves either training or validation, never both."""

import pickle
import re
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import soundfile
import soxr

from spectroedit.model.arrays import Floats
from training import rendering
from training.rendering import RATE

SAMPLES = Path("/usr/share/sonic-pi/samples")
READINGS = Path("/usr/share/pocketsphinx/test/data")
_MADE_OF_DAMAGE = ("glitch", "vinyl", "mehackit", "elec_tick", "loop_weirdo", "loop_3d", "loop_industrial")
_HELD_OUT = 8  # one recording in so many
_LONG_SECONDS = 2.5

Named = dict[str, Floats]


@dataclass(frozen=True)
class Corpus:
    groups: dict[str, list[Floats]]  # by the names of `_sources`; each sound has unit level

    def pick(self, group: str, rng: np.random.Generator) -> Floats:
        return self.groups[group][rng.choice(len(self.groups[group]), p=self._shares[group])]

    @cached_property
    def _shares(self) -> dict[str, Floats]:
        weights = {name: np.sqrt([len(each) for each in sounds]) for name, sounds in self.groups.items()}
        return {name: each / each.sum() for name, each in weights.items()}


def load(data: Path, work: Path, seed: int, *, held_out: bool) -> Corpus:
    """Return one side of the split. Each group is read or rendered once, and kept in the folder `work`."""
    groups = {}
    for group in _sources(data, seed):
        sounds = _stored(group, data, work, seed)
        # There are only four rooms, so both sides have them all.
        kept = [name for name in sounds if group == "rooms" or _is_held_out(name) == held_out]
        groups[group] = [sounds[name] for name in kept]
    return Corpus(groups)


def _stored(group: str, data: Path, work: Path, seed: int) -> Named:
    store = work / f"corpus-{seed}-{group.replace(' ', '-')}.pickle"
    if not store.exists():
        sounds = _sources(data, seed)[group]()
        if not sounds:
            raise SystemExit(
                f"There is no sound for the group {group!r}. See docs/development.md for the data."
            )
        scaled = {name: (each / each.std()).astype(np.float32) for name, each in sounds.items() if each.any()}
        unfinished = store.with_suffix(".unfinished")
        unfinished.write_bytes(pickle.dumps(scaled))
        unfinished.replace(store)
    return pickle.loads(store.read_bytes())


def _is_held_out(name: str) -> bool:
    """Takes of one source, such as dog-1-A and dog-1-B, or step.1 and step.2, fall on the same side."""
    source = re.sub(r"(-[A-Z]|\.\d)$", "", name)
    return zlib.crc32(source.encode()) % _HELD_OUT == 2


def _sources(data: Path, seed: int) -> dict[str, Callable[[], Named]]:
    excerpts = sorted((data / "training").glob("*"))
    readings = [path for path in sorted(READINGS.rglob("*")) if path.suffix in (".wav", ".raw")]

    def folder(name: str) -> list[Path]:
        return sorted((data / f"training-{name}").glob("*"))

    def named(*beginnings: str) -> list[Path]:
        return [path for path in excerpts if path.name.startswith(beginnings)]

    return {
        "music": partial(_read, named("music")),
        "pieces": partial(_read, folder("music")),
        "solo": partial(_read, sorted(set(excerpts) - set(named("music", "speech")))),
        "speech": partial(_read, named("speech") + readings + folder("speech")),
        "loops": partial(_samples, long=True),
        "hits": partial(_samples, long=False),
        "intruders": partial(_read, folder("intruders")),
        "noises": partial(_read, folder("noise")),
        "rooms": partial(_read, folder("rooms")),
        "rendered speech": partial(_spoken, seed),
        "rendered music": partial(_rendered, rendering.music, 240, seed),
        "pulsed": partial(_rendered, rendering.pulsed_voice, 60, seed),
        "synthesiser": partial(_rendered, rendering.synthesiser, 60, seed),
    }


def _read(paths: Iterable[Path]) -> Named:
    sounds = {}
    for path in paths:
        raw = {"samplerate": 16_000, "channels": 1, "subtype": "PCM_16"} if path.suffix == ".raw" else {}
        samples, rate = soundfile.read(path, always_2d=True, dtype="float32", **raw)
        sounds[path.stem] = soxr.resample(np.ascontiguousarray(samples[:, 0]), rate, RATE)
    return sounds


def _samples(*, long: bool) -> Named:
    paths = [path for path in sorted(SAMPLES.glob("*.flac")) if not path.name.startswith(_MADE_OF_DAMAGE)]
    return {name: each for name, each in _read(paths).items() if (len(each) >= _LONG_SECONDS * RATE) == long}


def _rendered(render: Callable[[np.random.Generator], Floats], count: int, seed: int) -> Named:
    return {f"take {index}": render(np.random.default_rng([seed, index])) for index in range(count)}


def _spoken(seed: int) -> Named:
    sounds = {}
    for name in rendering.VOICES:
        takes = _rendered(rendering.Voice(name, seed).speak, 24, seed + len(sounds))
        sounds |= {f"{name} {take}": sound for take, sound in takes.items()}
    return sounds
