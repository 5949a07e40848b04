"""Which of a device's speakers play each channel. Every channel is heard, whatever the device has."""

import math

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.model.monitoring import Monitoring
from spectroedit.model.speakers import STEREO, Speakers

_HALF_POWER = math.sqrt(0.5)
# Who plays for a speaker that is absent. The surrounds and the centre are as in ITU-R BS.775. That leaves the
# LFE out, but it can be damaged too.
_STAND_INS = {
    "Centre": dict.fromkeys(STEREO, _HALF_POWER),
    "LFE": dict.fromkeys(STEREO, 0.5),
    "Rear centre": dict.fromkeys(("Left rear", "Right rear"), _HALF_POWER),
    "Top rear": {"Rear centre": 1.0},
    **{name: {"Centre": 1.0} for name in ("Top centre", "Top front")},
    **{f"{side} rear": {side: _HALF_POWER} for side in STEREO},
    **{name: {side: 1.0} for side in STEREO for name in (f"{side} centre", f"Top {side.lower()}")},
    **{
        name: {f"{side} rear": 1.0}
        for side in STEREO
        for name in (f"{side} side", f"Top {side.lower()} rear")
    },
}


def routing(source: Speakers, device: Speakers, monitoring: Monitoring) -> Floats:
    """Return the gains, the source's channels by the device's. No sum can clip where the channels do not."""
    heard = np.array([[monitoring.hears(channel)] for channel in range(len(source))])
    if len(device) == 1:
        gains = np.ones((len(source), 1))
    elif len(source) == 1 or len(monitoring.soloed) == 1:
        gains = np.tile([float(speaker in STEREO) for speaker in device], (len(source), 1))
    else:
        gains = np.array([_gains(name or STEREO[index % 2], device) for index, name in enumerate(source)])
    # A solo gets the headroom that the others leave, and a mute leaves the others' level as it is.
    loudest = float((gains * heard if monitoring.soloed else gains).sum(axis=0).max())
    return np.asarray(gains * heard / max(loudest, 1))


def _gains(speaker: str, device: Speakers) -> Floats:
    if speaker in device:
        return np.array([float(each == speaker) for each in device])
    return np.asarray(
        np.sum([gain * _gains(each, device) for each, gain in _STAND_INS[speaker].items()], axis=0)
    )
