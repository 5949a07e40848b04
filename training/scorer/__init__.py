"""The scorer, which weighs the measurements of the reader and the separator."""
