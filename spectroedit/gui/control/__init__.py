"""What the commands do: one controller for each area of work."""
