"""Plain code that makes the network's findings exact, and measures what the scorer weighs."""
