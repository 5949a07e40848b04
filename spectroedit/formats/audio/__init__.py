"""The insides of `recording` and `export`: containers, codecs and their writers."""
