"""The trained networks: their inputs, their weights and the one runner. `training` defines and fits them."""
