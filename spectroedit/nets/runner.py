"""Runs a network with onnxruntime, which is imported when the first one is needed.

Each network is a file NAME.onnx beside this one. Its manifest, NAME.json, gives the sample rate and the
context that it was trained for, and the SHA-256 of the file.
"""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.model.errors import SpectroEditError

FOLDER = Path(__file__).parent


def run_network(name: str, **inputs: Floats) -> list[Floats]:
    """Return the outputs for one example. Any thread may call this."""
    batch = {key: np.ascontiguousarray(values[None], np.float32) for key, values in inputs.items()}
    return [values[0] for values in _session(name).run(None, batch)]


def load_networks() -> None:
    for path in FOLDER.glob("*.onnx"):
        _session(path.stem)


@cache
def manifest(name: str) -> dict[str, Any]:
    try:
        return dict(json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8")))
    except (OSError, ValueError) as error:
        raise _damaged(f"{name}.json") from error


@cache
def _session(name: str) -> Any:
    import onnxruntime

    path = FOLDER / f"{name}.onnx"
    model = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(model).hexdigest() != manifest(name)["sha256"]:
        raise _damaged(path.name)
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Processes share out the work, and one thread gives the same sums on any number of cores.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # A pattern would be kept for each length of input. The arena stays on, or the heap would fragment.
    options.enable_mem_pattern = False
    options.log_severity_level = 3  # errors only
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


def _damaged(file_name: str) -> SpectroEditError:
    return SpectroEditError(
        f"The file {FOLDER / file_name} is missing or damaged; install SpectroEdit again."
    )
