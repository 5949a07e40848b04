"""The kinds of record. docs/project-format.md describes each."""

import struct

from spectroedit.processors import OPTIONS

SOURCE = b"SRCE"
SHAPE = b"SHAP"
MARK = b"MARK"
SETTINGS = b"SETT"
PATCH = b"PTCH"
SINGLE_PATCH = b"PT32"  # numbered together with the other patches
INSERT = b"INSR"
EDIT = b"EDIT"
FINDING = b"FIND"
STEP = b"STEP"
HISTORY = b"HIST"

PATCH_HEAD = struct.Struct("<QQ")  # channel, first frame; of an insert, the count of channels and its place
NUMBER = "<f8"
SINGLE = "<f4"

# A reader of format 1 knows no more than this, and no `SINGLE_PATCH`.
FORMAT_1_KINDS = (None, "click", "splice", "dropout", "dip", "clipping", "tone", "noise", "gap")
FORMAT_1_OVERLAP_AND_SHAPE = (4, "hann")
FORMAT_1_BYTES = 4 * 2**30
# One of format 2 knows these too, but no removal by its own name, no splice, no clip and no cue.
FORMAT_2_KINDS = (*FORMAT_1_KINDS, "thump", "crackle", "hum", "hiss")
FORMAT_2_METHODS = (
    *("auto", "janssen-tf", "attenuate", "patch", "dpai", "janssen-tf-admm", "gapwise"),
    *("gain", "fade", "silence", "paste"),
)

# The name and the kind of an option are part of the format, so a released option keeps both.
SETTINGS_FIELDS: dict[str, type] = {
    "method": str,
    **{name: option.kind for name, option in OPTIONS.items() if option.kind not in (tuple, list)},
    "simulate_loss": bool,
    "loss_window": int,
    "loss_overlap": int,
    "loss_shape": str,
}

# A few bytes can name a long run of marks, so a small file could otherwise fill the memory.
# This is four times what the budget of a history can hold.
MAX_REFERENCES = 2**26
