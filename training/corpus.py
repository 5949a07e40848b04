"""The clean sound that damage is added to. A recording serves either training or validation, never both."""

import pickle
from dataclasses import dataclass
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
_HELD_OUT = 6  # every sixth sound of each group
_LONG_SECONDS = 2.5

# How often each group is the programme.
SHARES = {
    "music": 0.24,
    "solo": 0.12,
    "speech": 0.13,
    "loops": 0.06,
    "rendered music": 0.25,
    "rendered speech": 0.12,
    "pulsed": 0.05,
    "synthesiser": 0.03,
}


@dataclass(frozen=True)
class Corpus:
    groups: dict[str, list[Floats]]  # those of `SHARES`, and "hits": single drum strokes and effects

    def pick(self, group: str, rng: np.random.Generator) -> Floats:
        sounds = self.groups[group]
        weights = np.sqrt([len(sound) for sound in sounds])
        return sounds[rng.choice(len(sounds), p=weights / weights.sum())]


def load(recordings: Path, work: Path, seed: int, *, held_out: bool) -> Corpus:
    """Return one side of the split. What is rendered is kept in the folder `work`."""
    store = work / f"corpus-{seed}.pickle"
    if not store.exists():
        groups = _recorded(recordings) | _rendered(seed)
        scaled = {
            name: [(each / each.std()).astype(np.float32) for each in sounds if each.std() > 1e-5]
            for name, sounds in groups.items()
        }
        store.write_bytes(pickle.dumps(scaled))
    return Corpus(
        {
            name: [sound for rank, sound in enumerate(sounds) if (rank % _HELD_OUT == 2) == held_out]
            for name, sounds in pickle.loads(store.read_bytes()).items()
        }
    )


def _read(path: Path) -> Floats:
    raw = {"samplerate": 16_000, "channels": 1, "subtype": "PCM_16"} if path.suffix == ".raw" else {}
    samples, rate = soundfile.read(path, always_2d=True, **raw)
    return np.asarray(soxr.resample(np.ascontiguousarray(samples[:, 0]), rate, RATE))


def _recorded(recordings: Path) -> dict[str, list[Floats]]:
    paths = sorted(recordings.iterdir())
    samples = [
        _read(path) for path in sorted(SAMPLES.glob("*.flac")) if not path.name.startswith(_MADE_OF_DAMAGE)
    ]
    spoken = [path for path in paths if path.name.startswith("speech")]
    spoken += sorted(path for path in READINGS.rglob("*") if path.suffix in (".wav", ".raw"))
    if not (samples and READINGS.is_dir()):
        raise SystemExit(
            "Install Debian's sonic-pi-samples and pocketsphinx-testdata, or run `make weights`."
        )
    return {
        "music": [_read(path) for path in paths if path.name.startswith("music")],
        "solo": [_read(path) for path in paths if not path.name.startswith(("music", "speech"))],
        "speech": [_read(path) for path in spoken],
        "loops": [sound for sound in samples if len(sound) >= _LONG_SECONDS * RATE],
        "hits": [sound for sound in samples if len(sound) < _LONG_SECONDS * RATE],
    }


def _rendered(seed: int) -> dict[str, list[Floats]]:
    rng = np.random.default_rng(seed)
    voices = [rendering.Voice(name, seed) for name in rendering.VOICES]
    return {
        "rendered speech": [voice.speak(rng) for voice in voices for _ in range(36)],
        "rendered music": [rendering.music(rng) for _ in range(240)],
        "pulsed": [rendering.pulsed_voice(rng) for _ in range(60)],
        "synthesiser": [rendering.synthesiser(rng) for _ in range(60)],
    }
