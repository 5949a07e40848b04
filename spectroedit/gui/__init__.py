"""The editor's window. No other package imports Qt."""
