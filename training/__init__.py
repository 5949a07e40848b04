"""Makes the reader's weights: `python -m training`. Not part of the installed package."""
