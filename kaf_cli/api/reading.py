"""A frame and its keyword options, read as the commands read a file and theirs."""

from dataclasses import fields
from typing import Any, NamedTuple, Self

import pandas as pd

from kaf_cli.errors import UsageError
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema
from kaf_cli.io.table import Table, table_from_frame
from kaf_cli.wording import as_text
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.source import told, warning_of_bad_lines

_LISTS = ("exog", "known")


class Reading(NamedTuple):
    options: ReadOptions
    skip_bad_lines: bool

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Self:
        """It removes its own from the options."""
        given = {each.name: options.pop(each.name) for each in fields(ReadOptions) if each.name in options}
        parsed: dict[str, Any] = {name: _parsed(name, value) for name, value in given.items()}
        return cls(ReadOptions(**parsed), options.pop("skip_bad_lines", False))

    def read(self, frame: pd.DataFrame, schema: Schema | None, job: Job) -> Table:
        on_bad_line = warning_of_bad_lines(job) if self.skip_bad_lines else None
        return told(
            table_from_frame(require_frame(frame), self.options, schema, on_bad_line=on_bad_line), job
        )


def require_frame(frame: object) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame | pd.Series):
        raise UsageError(f"PanelForecaster takes a pandas DataFrame or Series, not {type(frame).__name__}.")
    return frame


def _parsed(name: str, value: Any) -> object:
    if name in _LISTS:
        return (
            tuple(word.strip() for word in value.split(","))
            if isinstance(value, str)
            else tuple(map(str, value))
        )
    return value if name == "skip_rows" else as_text(value)
