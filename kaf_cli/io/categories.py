"""Known columns of categories, which a model sees as a column of zeros and ones for each category."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kaf_cli.io.cells.columns import CategoryColumn
from kaf_cli.io.cells.kinds import name_key
from kaf_cli.io.limits import MAX_CATEGORIES, MAX_CATEGORY_CELLS
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import listed, quoted

# By the place of each column of categories, its cells in the order in which the rows number them.
Met = Mapping[int, Mapping[str, int]]


def with_categories(schema: Schema, met: Met) -> Schema:
    """Give the columns that have no categories yet those that a whole file has."""
    columns = []
    for name, column in zip(schema.known, schema.known_columns, strict=True):
        if isinstance(column, CategoryColumn) and column.categories is None:
            spellings = {_loosely(cell): cell for cell in reversed(list(met[column.place]))}
            cells = [spellings[key] for key in sorted(spellings)]
            if len(cells) > MAX_CATEGORIES:
                raise InputError(
                    f"column {quoted(name)} has {len(cells):,} categories, such as {listed(cells[:3])}, "
                    f"and the limit is {MAX_CATEGORIES}; merge the rare ones, or leave it out of --known."
                )
            columns.append(replace(column, categories=tuple(cells)))
    return schema.with_columns(columns)


class OneHotEncoder:
    """Expands the rows' category indices. A category that the schema lacks counts as an empty cell."""

    def __init__(self, schema: Schema, met: Met) -> None:
        self._schema, self._met = schema, met
        self._indices: dict[int, list[int]] = {place: [] for place in met}

    def encode(self, rows: Rows) -> tuple[Rows, list[str]]:
        """The expanded rows, and notes on the unseen categories that are new since the last call."""
        schema = self._schema
        if not self._met:
            return rows, []
        if len(rows) * len(schema.known_names) > MAX_CATEGORY_CELLS:
            raise InputError(
                f"the rows times the categories of --known are past the limit of {MAX_CATEGORY_CELLS:,}; "
                "merge the rare categories, or split the file."
            )
        start = 1 + len(schema.exog_columns)
        parts, notes = [rows.numbers[:, :start]], []
        for name, column, cells in zip(
            schema.known, schema.known_columns, rows.numbers.T[start:], strict=True
        ):
            if not isinstance(column, CategoryColumn):
                parts.append(cells[:, None])
                continue
            categories, indices = column.categories or (), self._indices[column.place]
            if len(indices) < len(self._met[column.place]):
                new = {
                    cell: _index(cell, categories) for cell in list(self._met[column.place])[len(indices) :]
                }
                indices += new.values()
                if unseen := [cell for cell, index in new.items() if index < 0]:
                    notes.append(
                        f"Column {quoted(name)} has {listed(unseen, 5)}, which training never met; "
                        "such a cell counts as empty. To learn a new category, train a new model."
                    )
            # Index -1 is the last row, which stands for an empty cell.
            encodings = np.vstack([np.eye(len(categories)), np.full(len(categories), np.nan)])
            parts.append(encodings[np.array([*indices, -1])[np.nan_to_num(cells, nan=-1).astype(np.int64)]])
        return replace(rows, numbers=np.hstack(parts)), notes


def _index(cell: str, categories: Sequence[str]) -> int:
    keys = list(map(_loosely, categories))
    return keys.index(_loosely(cell)) if _loosely(cell) in keys else -1


def _loosely(cell: str) -> str:
    """What two spellings of a category share: people write Flyer for flyer, and programs 1.0 for 1."""
    return re.sub(r"(?<=\d)\.0$|(?<=\w)\.$", "", name_key(cell))
