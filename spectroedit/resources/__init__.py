"""Files that ship with the editor."""
