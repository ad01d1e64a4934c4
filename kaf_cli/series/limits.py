"""Sizes past which input is refused, before the memory for it is taken."""

MAX_LINE_LENGTH = 16_000_000
MAX_LINES = 100_000_000
MAX_COLUMNS = 10_000
MAX_GAP = 1_000_000
MAX_GAP_TOTAL = 20_000_000
MAX_WORKBOOK_BYTES = 1_000_000_000
