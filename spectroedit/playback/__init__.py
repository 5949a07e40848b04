"""One output stream that switches between versions of a recording."""
