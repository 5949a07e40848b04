"""A recording with its marks, edits and history."""
