"""Writes a network as ONNX, with the manifest that the runner checks it against."""

import hashlib
import io
import json
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

_OPSET = 17
_LEAST_HALVED = 64  # weights; smaller tensors may be constants that need their precision


def export(network: nn.Module, sample: tuple[Tensor, ...], path: Path, facts: dict[str, object]) -> None:
    """The second axis of every input and output is time, and may have any length."""
    names = [*network.input_names, *network.output_names]
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the tracing exporter is deprecated, but needs no further package
        torch.onnx.export(
            network,
            sample,
            file,
            input_names=network.input_names,
            output_names=network.output_names,
            dynamic_axes={name: {1: f"{name}_frames"} for name in names if name != "presence"},
            opset_version=_OPSET,
            dynamo=False,
        )
    model = _in_half_precision(onnx.load_from_string(file.getvalue())).SerializeToString()
    path.write_bytes(model)
    manifest = {**facts, "sha256": hashlib.sha256(model).hexdigest()}
    path.with_suffix(".json").write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def _in_half_precision(model: onnx.ModelProto) -> onnx.ModelProto:
    """Store the weights in half the space. They are cast back when the network is loaded."""
    for tensor in model.graph.initializer:
        values, name = numpy_helper.to_array(tensor), tensor.name
        if values.dtype == np.float32 and values.size >= _LEAST_HALVED:
            tensor.CopyFrom(numpy_helper.from_array(values.astype(np.float16), f"{name}.half"))
            model.graph.node.insert(
                0, helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT)
            )
    return model
