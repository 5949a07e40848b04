"""Writes a listening test for webMUSHRA (Schoeffler et al., 2018), after its doc/experimenter.md."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

import numpy as np
import soundfile

from spectroedit.experiment.scoring import read_clip
from spectroedit.experiment.trials import CORRUPTED, Trial, slug
from spectroedit.formats.atomic import atomic_write

CONFIG = PurePosixPath("configs/spectroedit.yaml")
_AUDIO = PurePosixPath("configs/spectroedit")  # paths count from webMUSHRA's own folder
_TASK = "Rate how near each version is to the reference. One of them is the reference itself."
_GENERAL = {
    "testname": "Audio inpainting",
    "testId": "spectroedit",
    "bufferSize": 2048,
    "stopOnErrors": True,
    "showButtonPreviousPage": True,
    "remoteService": "service/write.php",
}
_TRIAL = {
    "content": _TASK,
    "showWaveform": False,  # it would show where the gaps are
    "enableLooping": True,
    "strict": False,  # the anchor is the corrupted clip, as in the paper, and not a low-pass
    "createAnchor35": False,
    "createAnchor70": False,
    "randomize": True,
    "showConditionNames": False,
}
_FINISH = {"type": "finish", "name": "Thank you", "content": "", "showResults": False, "writeResults": True}


def write_mushra(trials: Iterable[Trial], folder: Path) -> Path:
    """Write a page for each clip and mask, in a random order. webMUSHRA adds the hidden reference."""
    pages: dict[tuple[str, str], list[Trial]] = {}
    for trial in trials:
        pages.setdefault((trial.clip, trial.mask), []).append(trial)
    (folder / _AUDIO).mkdir(parents=True, exist_ok=True)
    lines = [*_mapping(_GENERAL, 0), "pages:", "  -", "    - random"]
    for number, ((clip, mask), own) in enumerate(pages.items(), 1):
        names = ("anchor" if each.method == CORRUPTED else slug(each.method) for each in own)
        sources = {"reference": own[0].source} | {
            name: each.output for name, each in zip(names, own, strict=True)
        }
        files = _copied(sources, folder, number)
        page = {"type": "mushra", "id": slug(f"{clip}_{mask}"), "name": "Rate the versions", **_TRIAL}
        lines += ["    -", *_mapping(page | {"reference": files.pop("reference")}, 6), "      stimuli:"]
        lines += _mapping(files, 8)
    with atomic_write(folder / CONFIG) as temporary:
        temporary.write_text("\n".join([*lines, "  -", *_mapping(_FINISH, 4), ""]), "utf-8", "replace")
    return folder / CONFIG


def _copied(sources: dict[str, Path], folder: Path, page: int) -> dict[str, str]:
    """Write 24-bit files, which every browser decodes. One gain for the page keeps them from clipping."""
    sounds = {name: read_clip(path) for name, path in sources.items()}
    peak = max(1.0, *(float(np.abs(samples).max()) for samples, _ in sounds.values()))
    paths = {name: _AUDIO / f"{page}-{index}.wav" for index, name in enumerate(sounds)}
    for name, (samples, rate) in sounds.items():
        with atomic_write(folder / paths[name]) as temporary:
            soundfile.write(temporary, samples / peak, rate, "PCM_24", format="WAV")
    return {name: str(path) for name, path in paths.items()}


def _mapping(values: Mapping[str, object], indent: int) -> list[str]:
    """A JSON scalar is a YAML scalar too."""
    return [f"{' ' * indent}{key}: {json.dumps(value)}" for key, value in values.items()]
