"""The values that every layer shares: marks, settings, audio, edits and errors."""
