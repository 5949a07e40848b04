"""Repair and detection from file to file, for one recording or for many on all cores."""
