"""What the editor accepts. Each limit lies well above real use; docs/files.md lists them."""

MAX_CHANNELS = 128
MIN_RATE = 1_000
MAX_RATE = 768_000
MAX_HOURS = 48
MAX_MARKS = 100_000
MAX_MARK_ROWS = 1_000_000  # in a mark file, where a free shape takes many
MAX_MARK_FILE_BYTES = 256 * 2**20
MAX_PROJECT_BYTES = 2**40
MAX_SAMPLE = 1e12  # times full scale; the power of a spectrum must fit single precision
MAX_GAIN_DB = 120
MAX_WITNESSES = 8  # other channels that are consulted on a gap in one
