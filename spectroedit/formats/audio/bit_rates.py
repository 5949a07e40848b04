"""Turns a bit rate into libsndfile's compression level, from 0 for the best to 1 for the smallest."""

from typing import Any

import numpy as np

from spectroedit.formats.audio.targets import Target
from spectroedit.model.errors import InputError

_USUAL_LEVEL = 0.1  # near the best quality; libsndfile's default is meant for small files
# In kbit/s, by the lowest sample rate of each version of MPEG.
_MP3 = {
    32_000: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    16_000: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    0: (8, 16, 24, 32, 40, 48, 56, 64),
}
_OPUS = (6, 256)  # for each channel
_VORBIS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 250)  # for each channel, nominal, at qualities 0 to 10


def coder_settings(target: Target, rate: int, channels: int) -> dict[str, Any]:
    """Return keywords for soundfile. Raises InputError for a bit rate that the format lacks."""
    wanted = target.bit_rate
    if not target.format.lossy:
        return {}
    if wanted is None:
        return {"compression_level": _USUAL_LEVEL}
    if target.format.library_name == "MP3":
        known = next(each for lowest, each in _MP3.items() if rate >= lowest)
        if wanted not in known:
            choices = ", ".join(map(str, known))
            raise InputError(f"MP3 at {rate:,} Hz has no bit rate of {wanted} kbit/s; choose from {choices}.")
        # libsndfile refuses a level of 1, and LAME takes the nearest rate.
        level = min((known[-1] - wanted) / (known[-1] - known[0]), 0.99)
        return {"compression_level": level, "bitrate_mode": "CONSTANT"}
    scale = channels * np.array(_OPUS if target.subtype == "OPUS" else _VORBIS)
    if not scale[0] <= wanted <= scale[-1]:
        raise InputError(
            f"{target.format.name} has no bit rate of {wanted} kbit/s here; give {scale[0]} to {scale[-1]}."
        )
    return {"compression_level": float(np.interp(wanted, scale, np.linspace(1, 0, len(scale))))}
