"""Loudspeakers, and which of them each channel is for."""

Speakers = tuple[str, ...]  # for each channel; "" where it has none, as a microphone's track

# By the bits of WAVEFORMATEXTENSIBLE's dwChannelMask, which is also the order of the channels.
_BY_BIT = (
    *("Left", "Right", "Centre", "LFE", "Left rear", "Right rear", "Left centre", "Right centre"),
    *("Rear centre", "Left side", "Right side", "Top centre", "Top left", "Top front", "Top right"),
    *("Top left rear", "Top rear", "Top right rear"),
)
STEREO = _BY_BIT[:2]
# The bits for the channel order that FLAC, Vorbis and Opus imply, by channel count.
USUAL_CHANNEL_MASKS = {3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}


def speakers_of(mask: int, channels: int) -> Speakers:
    named = [name for bit, name in enumerate(_BY_BIT) if mask >> bit & 1]
    return (*named, *[""] * channels)[:channels]


def usual_speakers(channels: int) -> Speakers:
    return STEREO if channels == len(STEREO) else speakers_of(USUAL_CHANNEL_MASKS.get(channels, 0), channels)
