"""Work out a schema from a sample of lines."""

from dataclasses import dataclass, replace

from kaf_cli.io.cells.columns import NumberColumn
from kaf_cli.io.cells.kinds import Kind, is_time_name, name_key, name_words, starts_like_date
from kaf_cli.io.cells.time_format import TimeFormat
from kaf_cli.io.detect.columns import (
    Column,
    choose_number_format,
    choose_value,
    columns_of,
    find_place,
    find_places,
    likely_id,
    named_value,
    value_candidates,
)
from kaf_cli.io.detect.layout import Layout, detect_layout
from kaf_cli.io.detect.sample import Sample
from kaf_cli.io.detect.time_columns import detect_time, is_time
from kaf_cli.io.detect.time_formats import time_formats
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import listed, quoted


@dataclass(frozen=True)
class Guess:
    """The schemas that fit, which differ only in the order of day and month."""

    schemas: list[Schema]
    notes: list[str]


def guess_schema(sample: Sample, options: ReadOptions, saved: Schema | None = None) -> Guess:
    """Decide all that the options leave open. A `saved` schema says which columns to look for."""
    layout, notes = detect_layout(sample.head, options)
    columns = columns_of(sample, layout)
    wanted = _with_saved_columns(options, saved, layout) if saved else options
    roles = _Roles(layout, columns, wanted)
    value = roles.value or choose_value(roles.free)
    if saved and not options.column and name_key(value.label) != name_key(saved.column):
        notes.append(
            f"Took column {quoted(value.label)} for the model's {quoted(saved.column)}; see --column."
        )
    numbers = []
    for column in (value, *roles.exog):
        number_format, format_notes = choose_number_format(column, columns, layout, options)
        numbers.append(NumberColumn(column.place, number_format))
        notes += format_notes
    unused = [column for column in roles.free if column is not value]
    schema = Schema(
        layout,
        tuple(numbers[:1]),
        tuple(numbers[1:]),
        time_places=tuple(column.place for column in roles.time),
        id_places=(roles.id.place,) if roles.id else (),
        had_choice=len(value_candidates([value, *unused])) > 1,
    )
    formats = time_formats(roles.time, options) if roles.time else [TimeFormat()]
    schemas = [with_choices(replace(schema, time_format=each), options, saved) for each in formats]
    return Guess(schemas, notes + _hints(schema, unused, wanted))


def with_choices(schema: Schema, options: ReadOptions, saved: Schema | None) -> Schema:
    """Add what no file can tell: the user's choices, from the options or else from the saved schema."""
    earlier = saved or schema
    numbers = list(schema.numbers)
    for index, before in enumerate(earlier.numbers[: len(numbers)]):
        asked = options.sentinel_values
        numbers[index] = replace(numbers[index], sentinels=before.sentinels if asked is None else asked)
    return replace(
        schema.with_columns(numbers),
        sheet=options.sheet or earlier.sheet,
        missing=options.missing_words or earlier.missing,
        frequency=options.frequency or earlier.frequency,
        gaps=options.gaps or earlier.gaps,
        timezone=options.timezone or earlier.timezone,
        ignore=options.ignore or earlier.ignore,
        repeats=options.repeats or earlier.repeats or ("keep" if options.id == "none" else None),
    )


class _Roles:
    """Gives out the columns: first those asked for, then those that speak for themselves."""

    def __init__(self, layout: Layout, columns: list[Column], options: ReadOptions) -> None:
        self._layout, self._columns = layout, columns
        self.free = list(columns)
        self.value = self._take(options.column, "--column")[0] if options.column else None
        self.exog = [self._take(name, "--exog")[0] for name in options.exog]
        self.time = self._take(options.time, "--time") if options.time not in (None, "none") else []
        self.id = self._take(options.id, "--id")[0] if options.id not in (None, "none") else None
        if options.id is None:
            self.id = next((column for column in self.free if name_words(column.name) == "unique id"), None)
            self.free = [column for column in self.free if column is not self.id]
        if options.time is None and len(columns) > 1:
            reserved = self.value or named_value(self.free)
            self.time = detect_time([c for c in self.free if c is not reserved], value_is_free=not reserved)
            self.free = [column for column in self.free if column not in self.time]
        # The same time in another form, or the end of each interval, is no candidate for the value.
        echoes = [c for c in self.free if self.time and is_time_name(c.name) and is_time(c)]
        if any(column.kind is Kind.NUMBER and column not in echoes for column in self.free):
            self.free = [column for column in self.free if column not in echoes]

    def _take(self, wanted: str | None, option: str) -> list[Column]:
        places = find_places(self._layout, str(wanted))
        if None in places or (len(places) > 1 and option != "--time"):
            names = listed([column.label for column in self._columns])
            raise InputError(
                f"there is no column {quoted(str(wanted))} for {option}; the columns are {names}."
            )
        columns = [self._columns[place] for place in places if place is not None]
        for column in columns:
            if column not in self.free:
                raise InputError(
                    f"column {quoted(column.label)} is given twice; choose another for {option}."
                )
            self.free.remove(column)
        return columns


def _with_saved_columns(options: ReadOptions, saved: Schema, layout: Layout) -> ReadOptions:
    """Ask for the columns that the model used, where this table has them."""
    named = bool(saved.layout.names and layout.names)

    def spelling(*places: int) -> str | None:
        if named:
            found = [find_place(layout, saved.layout.name(place)) for place in places]
        else:
            found = list(places) if layout.width == saved.layout.width else []
        return ",".join(str(place + 1) for place in found if place is not None) if None not in found else None

    column = options.column or spelling(saved.numbers[0].place) or None
    if column is None and named and saved.had_choice:
        raise InputError(
            f"there is no column {quoted(saved.column)}, which the model predicts; give --column."
        )
    exog = tuple(
        spelling(each.place) or name for each, name in zip(saved.numbers[1:], saved.exog, strict=True)
    )
    return replace(
        options,
        column=column,
        exog=options.exog or exog,
        time=options.time or (spelling(*saved.time_places) if named else None) or None,
        id=options.id or (spelling(*saved.id_places)) or None,
    )


def _hints(schema: Schema, unused: list[Column], options: ReadOptions) -> list[str]:
    """Notes on unused columns that look as if they mattered."""
    hints = []
    untimed = not schema.time_places and options.time is None
    if untimed and (column := next(filter(_looks_timely, unused), None)):
        hints.append(
            f"Column {quoted(column.label)} was not understood as times, so the rows keep their order; "
            "see --time and --date-format."
        )
    if not schema.id_places and options.id is None and (column := likely_id(unused)):
        hints.append(f"Read as one series; if column {quoted(column.label)} tells several apart, give --id.")
    return hints


def _looks_timely(column: Column) -> bool:
    named = is_time_name(column.name) and column.kind is not Kind.BLANK
    return named or column.kind is Kind.CLOCK or any(map(starts_like_date, column.cells[:20]))
