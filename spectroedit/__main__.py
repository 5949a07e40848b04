"""`python -m spectroedit` is the `spectroedit` command."""

import sys

from spectroedit.cli import main

if __name__ == "__main__":
    sys.exit(main())
