"""Audio, mark and project files."""
