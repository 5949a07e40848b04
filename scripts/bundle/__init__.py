"""Builds the program that needs no Python. The recipe is resources/bundle/spectroedit.spec."""
