"""Turns audio and marks into arrays of pixels, for one stretch of time at one zoom."""
