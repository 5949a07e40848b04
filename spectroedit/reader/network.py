"""The network, in NumPy: residual convolutions that go down through three resolutions and up again.

`training/model.py` is its twin in torch, and makes the weights.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.reader.features import STRIDE, Features

WEIGHTS = Path(__file__).with_name("weights.npz")
# Each stage is a chain of three-tap convolutions, with these steps between the taps.
DILATIONS = {
    "fine_down": (1, 2),
    "middle_down": (1, 2, 4),
    "coarse": (1, 2, 4, 8, 16, 24, 1, 3),
    "middle_up": (1, 4, 8, 2),
    "fine_up": (1, 3, 1),
}

Weights = Mapping[str, Floats]


@cache
def shipped_weights() -> Weights:
    with np.load(WEIGHTS) as stored:
        return {name: values.astype(np.float32) for name, values in stored.items()}


def outputs_of(features: Features, weights: Weights) -> Floats:
    """Return a row for each fine frame; `Reading` says what the columns mean."""

    def linear(name: str, values: Floats) -> Floats:
        result: Floats = values @ weights[f"{name}.weight"]
        result += weights[f"{name}.bias"]
        return result

    def stage(name: str, values: Floats) -> Floats:
        for index, step in enumerate(DILATIONS[name]):
            earlier, same, later = np.split(weights[f"{name}.{index}.weight"], 3)
            active = np.maximum(values, 0)
            values += active @ same
            values[step:] += active[:-step] @ earlier
            values[:-step] += active[step:] @ later
            values += weights[f"{name}.{index}.bias"]
        return values

    def down(name: str, values: Floats) -> Floats:
        return linear(name, np.maximum(values, 0).reshape(len(values) // STRIDE, -1))

    def up(name: str, values: Floats) -> Floats:
        return linear(name, np.maximum(values, 0)).reshape(len(values) * STRIDE, -1)

    fine = stage("fine_down", linear("fine_in", features.fine))
    middle = stage("middle_down", linear("middle_in", features.middle) + down("to_middle", fine))
    coarse = stage("coarse", linear("coarse_in", features.coarse) + down("to_coarse", middle))
    middle = stage("middle_up", middle + up("from_coarse", coarse))
    fine = stage("fine_up", fine + up("from_middle", middle))
    return linear("out", np.maximum(fine, 0))
