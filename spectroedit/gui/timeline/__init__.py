"""The spectrogram and waveform view, and the mouse on it."""
