"""Bytes to values and times, and predictions back to CSV.

A file goes through `source` and `containers` (bytes), `lines`, then `guess` or `recall` (a `Reading`),
`parser` (rows), and `table` or `stream` (series). A `Timeline` then steps through a series' calendar.
"""

from kaf_cli.series.options import ReadOptions
from kaf_cli.series.reading import Reading
from kaf_cli.series.series import Series
from kaf_cli.series.source import is_stream
from kaf_cli.series.stream import Batch, stream_rows
from kaf_cli.series.table import Table, read_table
from kaf_cli.series.timeline import Steps, Timeline
from kaf_cli.series.writer import PredictionWriter, write_csv

__all__ = [
    "Batch",
    "PredictionWriter",
    "ReadOptions",
    "Reading",
    "Series",
    "Steps",
    "Table",
    "Timeline",
    "is_stream",
    "read_table",
    "stream_rows",
    "write_csv",
]
