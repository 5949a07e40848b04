"""Stores the profile of a removal as JSON, by the annotations of its dataclass.

A profile that this version cannot read is left out, since analysing the recording gives a new one.
"""

import base64
from contextlib import suppress
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, cast, get_args, get_origin, get_type_hints

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.model.task import Profile
from spectroedit.processors import REMOVALS

_NUMBER = "<f8"


def encode_profile(profile: Profile) -> dict[str, Any] | None:
    """Return None for a profile that is not a removal's own, and so holds nothing that was learnt."""
    kind = type(profile)
    processor = kind.__module__.rpartition(".")[2]
    if not any(row.name == processor for row in REMOVALS.values()):
        return None
    return {"processor": processor, "type": kind.__name__, "values": _encoded(profile)}


def decode_profile(record: dict[str, Any]) -> Profile | None:
    for row in REMOVALS.values():
        if row.name == record.get("processor"):
            with suppress(AttributeError, KeyError, TypeError, ValueError):
                if issubclass(kind := getattr(row.load(), record["type"]), Profile):
                    return cast(Profile, _decoded(record["values"], kind))
    return None


def _encoded(value: Any) -> Any:
    if is_dataclass(value):
        return {each.name: _encoded(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, np.ndarray):
        return base64.b64encode(value.astype(_NUMBER).tobytes()).decode("ascii")
    if isinstance(value, tuple):
        return [_encoded(each) for each in value]
    if isinstance(value, float | np.floating):
        return repr(float(value))  # JSON has no infinity
    return value


def _decoded(value: Any, annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is UnionType:
        (other,) = (each for each in arguments if each is not NoneType)
        return None if value is None else _decoded(value, other)
    if origin is tuple:
        return tuple(_decoded(each, arguments[0]) for each in value)
    if annotation == Floats:
        return np.frombuffer(base64.b64decode(value, validate=True), _NUMBER)
    if isinstance(annotation, type) and is_dataclass(annotation):
        hints = get_type_hints(annotation)
        return annotation(
            **{each.name: _decoded(value[each.name], hints[each.name]) for each in fields(annotation)}
        )
    return annotation(value)
