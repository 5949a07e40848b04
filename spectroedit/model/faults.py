"""The kinds of fault that the reader can name. A removal's row in `processors` may bring another."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Fault:
    name: str  # in flags, labels and projects
    title: str  # in a menu
    noun: str  # for one of its spans
    _: KW_ONLY
    in_cells: bool = False  # it lies in a band of the spectrogram, and not in samples of the waveform
    lost: bool = False  # nothing of the sound is left, so its samples are no evidence for other repairs
    unit: str = ""  # what its removal counts
    hertz_decimals: int = 0  # to which its pitch is known

    @property
    def sound(self) -> str:
        """What it is called as a whole: "clipping", "background noise"."""
        return self.noun if self.in_cells else self.name


FAULTS = {
    fault.name: fault
    for fault in (
        Fault("click", "Click", "click"),
        Fault("splice", "Splice", "splice", lost=True),
        Fault("dropout", "Dropout", "dropout", lost=True),
        Fault("dip", "Dip in level", "dip"),
        Fault("clipping", "Clipping", "clipped passage", unit="peak"),
        Fault("thump", "Thump or plosive", "thump"),
        Fault("offset", "DC offset", "DC offset"),
        Fault("zeros", "Zeroed samples", "zeroed passage"),
        Fault("tone", "Tonal intruder", "tone", in_cells=True),
        Fault("noise", "Broadband intruder", "noise", in_cells=True),
        Fault("gap", "All of the mark is lost", "gap", lost=True),
        Fault("crackle", "Crackle", "crackle", unit="tick"),
    )
}
BREAKS = ("click", "splice", "dropout")  # they break the waveform, and so reach every frequency
