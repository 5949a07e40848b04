"""Runs the methods: over the marks of a recording, or on the lost cells of one STFT."""
