"""Reads each mark and picks the treatment that suits it."""

from spectroedit.methods.janssen_tf import inpaint, repair

__all__ = ["inpaint", "repair"]
