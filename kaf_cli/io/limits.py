"""Sizes past which input is refused, before the memory for it is taken."""

MAX_LINE_LENGTH = 16_000_000
MAX_LINES_IN_A_CELL = 10_000
MAX_LINES = 100_000_000
MAX_COLUMNS = 10_000
MAX_CATEGORIES = 100
MAX_CATEGORY_CELLS = 250_000_000  # rows times categories
MAX_UNPACKED_BYTES = 1_000_000_000  # of a workbook, and of a typed file that is gzipped or piped
MAX_JSON_BYTES = 200_000_000  # of one document; JSON Lines have no such limit
