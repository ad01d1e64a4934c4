"""What a saved schema and the options together say about a new input."""

from collections.abc import Sequence
from dataclasses import replace

from kaf_cli.io.cells.columns import CategoryColumn, NumberColumn
from kaf_cli.io.cells.numerals import NumberFormat
from kaf_cli.io.detect.columns import find_places
from kaf_cli.io.layout import Layout
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.lines import DETECTED_ENCODINGS

AFRESH_NOTE = "The model's saved way of reading doesn't fit this input, so it was read afresh."


def chosen_encoding(options: ReadOptions, saved: Schema | None) -> str | None:
    """An encoding that can be detected for certain is detected again; any other is remembered."""
    return options.encoding or (
        saved.encoding if saved and saved.encoding not in DETECTED_ENCODINGS else None
    )


def with_choices(schema: Schema, options: ReadOptions, saved: Schema | None) -> Schema:
    """Add what no file can tell: the user's choices, from the options or else from the saved schema."""
    earlier, asked = saved or schema, options.sentinel_values
    pairs = [
        *zip(schema.value_columns, earlier.value_columns[:1] * len(schema.value_columns), strict=False),
        *zip(schema.exog_columns, earlier.exog_columns, strict=False),
        *zip(schema.known_columns, earlier.known_columns, strict=False),
    ]
    columns: list[NumberColumn | CategoryColumn] = []
    for column, before in pairs:
        if isinstance(column, NumberColumn) and isinstance(before, NumberColumn):
            columns.append(replace(column, sentinels=before.sentinels if asked is None else asked))
        elif isinstance(before, CategoryColumn):
            columns.append(replace(before, place=column.place))
    return replace(
        schema.with_columns(columns),
        layout=replace(
            schema.layout, starts_with_text=schema.layout.starts_with_text or 0 in schema.id_places
        ),
        sheet=options.sheet or earlier.sheet,
        missing=options.missing_words or earlier.missing,
        frequency=options.frequency or earlier.frequency,
        gaps=options.gaps or earlier.gaps,
        repeats=options.repeats or earlier.repeats or ("keep" if options.id == "none" else None),
        timezone=options.timezone or earlier.timezone,
        ignore=options.ignore or earlier.ignore,
    )


def match_names(saved: Schema, options: ReadOptions, layout: Layout) -> Schema | None:
    """The saved schema for a typed table with this layout, if that has all its columns."""
    before = saved.layout
    if before.names and layout.names:
        found = {place: layout.place_of(before.names[place], place) for place in saved.places}
    else:
        found = {place: place if layout.width == before.width else None for place in saved.places}
    places = {old: new for old, new in found.items() if new is not None}
    if len(places) < len(found):
        return None
    schema = with_choices(overridden(saved, options).moved(layout, places), options, saved)
    return schema if agrees_with(schema, options) else None


def overridden(saved: Schema, options: ReadOptions) -> Schema:
    """The saved schema with the formats that the options give."""
    layout, numbers = saved.layout, saved.numbers
    if options.separator not in (None, layout.dialect.separator):
        layout = replace(layout, dialect=replace(layout.dialect, separator=str(options.separator)))
    if numbers and (options.decimal_mark or options.thousands):
        asked = NumberFormat(options.decimal_mark or numbers[0].format.decimal, options.thousands != "none")
        numbers = tuple(each if each.format.flags else replace(each, format=asked) for each in numbers)
    time_format = replace(saved.time_format, order=options.date_order or saved.time_format.order)
    return with_choices(
        replace(saved.with_columns(numbers), layout=layout, time_format=time_format), options, saved
    )


def agrees_with(schema: Schema, options: ReadOptions) -> bool:
    """Whether the options that are given name the schema's own columns and kind of time."""

    def agrees(names: Sequence[str | None], places: Sequence[int]) -> bool:
        given = [name for name in names if name]
        found = [place for name in given if name != "none" for place in find_places(schema.layout, name)]
        return not given or found == list(places)

    values, exog, known = (
        [column.place for column in columns]
        for columns in (schema.value_columns, schema.exog_columns, schema.known_columns)
    )
    return (
        (agrees([options.column], values) or (options.column == "all" and schema.takes_all))
        and agrees(options.exog, exog[: len(schema.exog)])
        and agrees([options.censored], exog[len(schema.exog) :])
        and agrees(options.known, known)
        and agrees([options.id], schema.id_places)
        and agrees([options.time], schema.time_places)
        and options.date_format in (None, schema.time_format.style)
    )
