"""Numbers of steps past which the memory for them is not taken."""

MAX_GAP = 1_000_000
MAX_GAP_TOTAL = 20_000_000
LONGEST_HORIZON = 1_000_000
