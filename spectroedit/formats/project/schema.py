"""The kinds of record in format 1. docs/project-format.md describes each."""

import struct

SOURCE = b"SRCE"
SHAPE = b"SHAP"
MARK = b"MARK"
SETTINGS = b"SETT"
PATCH = b"PTCH"
EDIT = b"EDIT"
STEP = b"STEP"
HISTORY = b"HIST"

PATCH_HEAD = struct.Struct("<QQ")  # channel, first frame
NUMBER = "<f8"

# Listed here, and not read off the class, so that a change to the class cannot change the format.
SETTINGS_FIELDS: dict[str, type] = {
    "method": str,
    "treat_as": str,
    "context_ms": float,
    "iterations": int,
    "seed": int,
    "strength": float,
    "patch_source": float,
    "preset": str,
    "device": str,
    "keep_reliable": bool,
    "simulate_loss": bool,
    "loss_window": int,
}

# A few bytes can name a long run of marks, so a small file could otherwise fill the memory.
# This is four times what the budget of a history can hold.
MAX_REFERENCES = 2**26
