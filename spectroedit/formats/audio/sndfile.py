"""libsndfile, without the traps of its Python wrapper."""

import numpy as np
import soundfile

from spectroedit.formats.source import SourceFile
from spectroedit.model.arrays import Floats

# For each of WAV's channels, its place in a Vorbis or Opus stream; by channel count.
VORBIS_PLACES = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}


class SequentialFile(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Keep soundfile from seeking after each block, which garbles MP3 and is slow in FLAC."""
        return False

    def fill(self, out: Floats) -> tuple[int, bool]:
        """Read into `out`; return how many frames came, and whether the decoder found no fault."""
        out[:, -1] = np.nan  # soundfile raises without saying how far it got
        try:
            return len(self.read(out=out)), True
        except soundfile.LibsndfileError:
            return int(np.count_nonzero(~np.isnan(out[:, -1]))), False

    def tags(self) -> dict[str, str]:
        return dict(self.copy_metadata())


def open_decoder(source: SourceFile) -> SequentialFile | None:
    try:
        return SequentialFile(source.for_decoder())
    except soundfile.LibsndfileError:
        return None
