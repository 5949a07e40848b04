"""Methods side by side, and the blind test."""
