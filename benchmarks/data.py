"""Where the benchmarks find their recordings and leave their results."""

import os
import sys
from pathlib import Path

RESULTS = Path("benchmark-results")


def data_folder() -> Path:
    """Return the folder of reference recordings, or end the benchmark with the reason."""
    folder = os.environ.get("SPECTROEDIT_DATA")
    if not folder or not Path(folder).is_dir():
        print("Skipped: set SPECTROEDIT_DATA to the folder of reference recordings (docs/figures.md).")
        sys.exit(0)
    return Path(folder)
