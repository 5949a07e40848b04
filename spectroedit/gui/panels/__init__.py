"""The bars and panels around the timeline."""
