from typing import Any

from kaf_cli.arrays import Floats
from kaf_cli.filters.base import Filter
from kaf_cli.filters.delay_line import DelayLine

def run(
    filter: Filter,
    line: DelayLine,
    cells: Floats,
    bounds: Floats | None,
    out: Floats,
    start: int,
    learn: bool,
) -> int:
    """Run from row `start`, and return the row reached. It stops early for more room, and for Ctrl-C."""

def exp(values: Floats) -> None:
    """The kernels' exp, in place, for values up to 0."""

def instructions() -> str:
    """The instruction set in use."""

def supported() -> tuple[str, ...]:
    """The instruction sets that this processor can run, slowest first."""

def use(name: str) -> None:
    """Switch to one of them."""

# Each loop over a panel takes the arguments of the NumPy function that it is the twin of.
def __getattr__(name: str) -> Any: ...
