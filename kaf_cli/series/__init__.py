"""Bytes to values and times, and predictions back to CSV.

A file goes through `source` and `containers` (bytes), `lines`, then `guess` or `recall` (a `Reading`),
`parser` (rows), and `table` or `stream` (series). A `Timeline` then steps through a series' calendar.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kaf_cli.series.options import ReadOptions as ReadOptions
    from kaf_cli.series.reading import Reading as Reading
    from kaf_cli.series.series import Series as Series
    from kaf_cli.series.source import is_stream as is_stream
    from kaf_cli.series.stream import Batch as Batch
    from kaf_cli.series.stream import stream_rows as stream_rows
    from kaf_cli.series.table import Table as Table
    from kaf_cli.series.table import read_table as read_table
    from kaf_cli.series.timeline import Steps as Steps
    from kaf_cli.series.timeline import Timeline as Timeline
    from kaf_cli.series.writer import PredictionWriter as PredictionWriter
    from kaf_cli.series.writer import write_csv as write_csv

_EXPORTS = {
    "options": ("ReadOptions",),
    "reading": ("Reading",),
    "series": ("Series",),
    "source": ("is_stream",),
    "stream": ("Batch", "stream_rows"),
    "table": ("Table", "read_table"),
    "timeline": ("Steps", "Timeline"),
    "writer": ("PredictionWriter", "write_csv"),
}


def __getattr__(name: str) -> Any:
    """Load a module when its name is first used, so that `--help` doesn't pay for the reader."""
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
