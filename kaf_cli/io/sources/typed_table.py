"""A table whose names and types are stored, and whose columns can be read one by one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from kaf_cli.errors import KafError
from kaf_cli.io.cells.typed import TypedColumn
from kaf_cli.io.limits import MAX_COLUMNS, MAX_LINES
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import quoted


@dataclass(frozen=True)
class TypedTable:
    container: str
    names: tuple[str, ...]  # none for a plain array
    width: int
    length: int
    load: Callable[[int], TypedColumn]  # by place
    # A column's first so many cells, where that costs less than loading it.
    load_head: Callable[[int, int], TypedColumn] | None = None
    index_places: tuple[int, ...] = ()  # the columns that were the index of a pandas frame

    def __post_init__(self) -> None:
        check_size(self.length, self.width)


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_LINES or columns > MAX_COLUMNS:
        raise InputError(f"the table is past the limit of {MAX_LINES:,} rows or {MAX_COLUMNS:,} columns.")


@contextmanager
def reporting_damage(container: str) -> Iterator[None]:
    try:
        yield
    except KafError as error:
        raise InputError(error) from None
    except Exception as error:  # The libraries fail on damaged files in too many ways to list.
        raise InputError(f"not a readable {container} file: {quoted(str(error))}.") from None
