"""Writes what each network makes of a fixed sound. Run it as a module after training."""

import json
from pathlib import Path

import numpy as np

from spectroedit.model.audio import ArrayAudio
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.task import Task
from spectroedit.nets.scorer import shipped_scorer
from spectroedit.reader.background import read_background
from spectroedit.reader.passages import read_passages
from spectroedit.reader.separation import Separator
from tests.reader.sounds import RATE, add_click, chord, noise, span, voice

STORE = Path(__file__).with_name("golden.json")


def vectors():
    """Return a sample of each network's outputs, through the code that makes its inputs."""
    sound = add_click(chord(2) + voice(2), 0.5)
    sound[span(1.0, 0.2)] += 0.1 * noise(0.2) * np.hanning(RATE // 5)
    audio, mark = ArrayAudio(sound, RATE), Mark(0.97, 1.23)
    (passage,) = read_passages(audio, [0], (0, len(sound)))
    separator = Separator(Task(audio, mark, Settings()), mark)
    separation = separator.separation(separator.reached, 0)
    click = passage.reading.chances[:, passage.reading.frames((RATE // 2 - 32, RATE // 2 + 96))]
    background = read_background(ArrayAudio(sound + 0.01 * noise(2), RATE), 0, (0, len(sound)), None)
    weights = shipped_scorer().weights
    return {
        "reader": np.r_[click.ravel(), passage.reading.chances[:, ::500].ravel()],
        "separator": np.r_[separation.gains[::4, ::24].ravel(), separation.presence / 10],
        "denoiser": np.r_[background.gains[::16, ::24].ravel(), background.presence],
        "scorer": np.array(
            [shipped_scorer().odds(each, dict.fromkeys(weights[each], 0.1)) for each in sorted(weights)]
        ),
    }


if __name__ == "__main__":
    STORE.write_text(
        json.dumps({name: each.astype(float).round(4).tolist() for name, each in vectors().items()}) + "\n"
    )
