"""Work out a schema from a sample of a table."""

from dataclasses import dataclass, replace
from typing import NoReturn

from kaf_cli.io.cells.columns import CategoryColumn, NumberColumn
from kaf_cli.io.cells.kinds import Kind, is_time_name, starts_like_date
from kaf_cli.io.cells.numerals import NumberFormat
from kaf_cli.io.cells.time_format import TimeFormat
from kaf_cli.io.detect.columns import Column, Survey, likely_id, value_candidates
from kaf_cli.io.detect.number_formats import NumberFormats, holds_categories
from kaf_cli.io.detect.roles import Roles
from kaf_cli.io.detect.saved import with_choices
from kaf_cli.io.detect.shapes import header_column
from kaf_cli.io.detect.time_formats import time_formats
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema, Shape
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import quoted


@dataclass(frozen=True)
class Guess:
    """The schemas that fit, which differ only in the order of day and month."""

    schemas: list[Schema]
    notes: list[str]


def guess_schema(survey: Survey, options: ReadOptions, saved: Schema | None = None) -> Guess:
    """Decide all that the options leave open. A `saved` schema says which columns to look for."""
    roles, formats = Roles(survey, options, saved), NumberFormats(survey, options)
    schema = Schema(
        survey.layout,
        _value_columns(roles, formats, saved),
        (
            *map(formats.column, roles.exog),
            *(NumberColumn(each.place, NumberFormat(flags=True)) for each in roles.censored),
        ),
        _known_columns(roles, formats, saved),
        time_places=tuple(column.place for column in roles.time),
        id_places=tuple(column.place for column in roles.ids),
        shape=roles.shape,
        takes_all=roles.takes_all,
        had_choice=len(value_candidates(roles.values + roles.free)) > 1,
        timezone=roles.time[0].zone if roles.time else None,
    )
    schemas = [
        with_choices(replace(schema, time_format=each), options, saved) for each in _time_formats(roles)
    ]
    return Guess(schemas, survey.notes + roles.notes + formats.notes + _hints(roles))


def _value_columns(roles: Roles, formats: NumberFormats, saved: Schema | None) -> tuple[NumberColumn, ...]:
    if roles.shape in (Shape.LONG, Shape.SERIES_ACROSS):
        return tuple(map(formats.column, roles.values))
    # These columns are one quantity, and so have one format.
    pooled = Column.pooled(roles.values)
    if saved and saved.has_times_in_header and not (pooled.number_format or roles.options.decimal_mark):
        number_format = saved.value_columns[0].format
    else:
        number_format = formats.column(pooled).format
    return tuple(NumberColumn(column.place, number_format) for column in roles.values)


def _known_columns(
    roles: Roles, formats: NumberFormats, saved: Schema | None
) -> tuple[NumberColumn | CategoryColumn, ...]:
    """What was numbers or categories in training stays so, whatever a few later rows look like."""
    columns, missing = roles.known, roles.options.missing_words
    earlier = saved.known_columns if saved and len(saved.known_columns) == len(columns) else ()
    are_categories = [isinstance(each, CategoryColumn) for each in earlier] or [
        holds_categories(column, missing) for column in columns
    ]
    return tuple(
        CategoryColumn(column.place) if is_category else formats.column(column)
        for column, is_category in zip(columns, are_categories, strict=True)
    )


def _time_formats(roles: Roles) -> list[TimeFormat]:
    if roles.shape is Shape.GRID:
        return [TimeFormat(unit="M")]
    if roles.shape is Shape.TIMES_ACROSS:
        header = header_column(roles.values)
        formats = time_formats([header], replace(roles.options, date_format="date"))
        return [each for each in formats if each.parse([header.cells])[1].all()] or _refuse_header(
            header, formats
        )
    return time_formats(roles.time, roles.options) if roles.time else [TimeFormat()]


def _refuse_header(header: Column, formats: list[TimeFormat]) -> NoReturn:
    name = header.cells[int(formats[0].parse([header.cells])[1].argmin())]
    raise InputError(f"{quoted(name)} in the header is not a time like the others; see --date-order.")


def _hints(roles: Roles) -> list[str]:
    """Notes on unused columns that look as if they mattered."""
    hints, options = [], roles.options
    untimed = not roles.time and options.time is None and roles.shape is not Shape.TIMES_ACROSS
    if untimed and (column := next(filter(_looks_timely, roles.free), None)):
        hints.append(
            f"Column {quoted(column.label)} was not understood as times, so the rows keep their order; "
            "see --time and --date-format."
        )
    if not roles.ids and options.id is None and (column := likely_id(roles.free)):
        hints.append(f"Read as one series; if column {quoted(column.label)} tells several apart, give --id.")
    return hints


def _looks_timely(column: Column) -> bool:
    named = is_time_name(column.name) and column.kind is not Kind.BLANK
    return named or column.kind is Kind.CLOCK or any(map(starts_like_date, column.cells[:20]))
