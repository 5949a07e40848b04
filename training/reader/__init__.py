"""The reader, which finds clicks, dropouts and the other faults of the waveform."""
