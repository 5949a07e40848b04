"""The order in which steps apply, whichever was asked for first."""

from enum import IntEnum, auto


class Phase(IntEnum):
    """Projects store the names. Steps of one phase keep the order in which they were made."""

    DECLIP = auto()  # any other repair would bend the flat tops that declipping goes by
    SPOT = auto()  # a removal would smear a click or a dropout
    DECRACKLE = auto()  # ticks would mislead the analysis of hum and noise
    DEHUM = auto()
    DENOISE = auto()  # its network learnt from noise that nothing had filtered
    DEHISS = auto()
    LEVEL = auto()  # a raised pause would no longer match the noise that was learnt
    LENGTH = auto()  # a seam is inpainted from the sound as it is finally heard
