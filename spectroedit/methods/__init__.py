"""The repair methods, the choice among them, and the engine that runs them."""
