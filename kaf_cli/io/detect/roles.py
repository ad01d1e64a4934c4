"""Give out a table's columns: first those asked for, then those that speak for themselves."""

from dataclasses import dataclass

from kaf_cli.io.cells.kinds import Kind, is_time_name, name_key, name_words
from kaf_cli.io.detect.columns import (
    Column,
    Survey,
    choose_value,
    find_place,
    find_places,
    measured,
    named_value,
)
from kaf_cli.io.detect.shapes import row_names, times_in_header
from kaf_cli.io.detect.time_columns import detect_time, is_time
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema, Shape
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import listed, quoted


@dataclass
class Roles:
    """The role of each column. A `saved` schema says which to look for where the options don't."""

    survey: Survey
    options: ReadOptions
    saved: Schema | None

    def __post_init__(self) -> None:
        options, saved = self.options, self.saved
        self.free = list(self.survey.columns)
        self.notes: list[str] = []
        self.shape = Shape.LONG
        self.takes_all = options.column == "all" and find_place(self.survey.layout, "all") is None
        self.values = [] if self.takes_all else self._asked("--column", options.column)
        self.exog = self._asked("--exog", *options.exog)
        self.censored = self._asked("--censored", options.censored)
        if len(self.censored) > 1:
            raise InputError("--censored takes one column.")
        self.known = self._asked("--known", *options.known)
        self.time = [] if options.time == "none" else self._asked("--time", options.time)
        self.ids = [] if options.id == "none" else self._asked("--id", options.id)
        if saved:
            self._take_saved(saved)
        if options.id is None and not self.ids:
            self.ids = self._take([c for c in self.free if name_words(c.name) == "unique id"][:1])
        is_count = (options.repeats or (saved and saved.repeats)) == "count"
        needs_values = not self.values and not is_count and not (saved and not saved.value_columns)
        if not (needs_values and self._take_header_times()):
            self._take_time(needs_values)
            self._take_values(needs_values)
        if not (self.values or self.time or self.known):
            raise InputError("no column holds times, so there is nothing to count or to plan by; see --time.")

    def _take_saved(self, saved: Schema) -> None:
        options = self.options
        if not options.column and not saved.has_times_in_header:
            self.takes_all = saved.takes_all
            self.values = self._take([c for each in saved.value_columns if (c := self._saved(each.place))])
            if saved.shape is Shape.SERIES_ACROSS:
                self.shape = saved.shape
            has_names = saved.layout.names and self.survey.layout.names
            if saved.value_columns and not self.values and has_names and saved.had_choice:
                name = quoted(saved.value_names[0])
                raise InputError(f"there is no column {name}, which the model predicts; give --column.")
        leading, censors = (
            [each for each in saved.exog_columns if each.format.flags == kind] for kind in (0, 1)
        )
        self.exog = self.exog or [self._needed(each.place, "--exog") for each in leading]
        self.censored = self.censored or [self._needed(each.place, "--censored") for each in censors]
        self.known = self.known or [self._needed(each.place, "--known") for each in saved.known_columns]
        if options.time is None and saved.layout.names and self.survey.layout.names:
            self.time = self._all_saved(saved.time_places)
        if options.id is None:
            self.ids = self._all_saved(saved.id_places)

    def _take_header_times(self) -> bool:
        if self.options.time == "none" or named_value(self.free):
            return False
        if not (across := times_in_header(self.free, self.time)):
            return False
        self.shape, self.values, self.time = across.shape, self._take(across.values), self._take(across.time)
        self.takes_all = False
        if across.shape is Shape.TIMES_ACROSS and self.options.id is None and not self.ids:
            self.ids = self._take(row_names(self.free, self.values))
        return True

    def _take_time(self, needs_values: bool) -> None:
        if self.options.time is None and not self.time and len(self.survey.columns) > needs_values:
            reserved = named_value(self.free) if needs_values else None
            candidates = [column for column in self.free if column is not reserved]
            self.time = self._take(detect_time(candidates, value_is_free=needs_values and not reserved))
        # The same time in another form, or the end of each interval, is no candidate for the value.
        echoes = [c for c in self.free if self.time and is_time_name(c.name) and is_time(c)]
        if any(column.kind is Kind.NUMBER and column not in echoes for column in self.free):
            self._take(echoes)

    def _take_values(self, needs_values: bool) -> None:
        if self.takes_all:
            self.values += self._take(measured(self.free) + [column for column in self.free if column.unit])
            if others := [column.label for column in self.free if column.name]:
                self.notes.append(f"Left out the columns without numbers to forecast: {listed(others, 5)}.")
        if needs_values and not self.values:
            self.values = self._take([choose_value(self.free)])
            if self.saved and name_key(self.values[0].label) != name_key(self.saved.column):
                taken, wanted = quoted(self.values[0].label), quoted(self.saved.column)
                self.notes.append(f"Took column {taken} for the model's {wanted}; see --column.")
        if self.takes_all or len(self.values) > 1:
            self.shape = Shape.SERIES_ACROSS
            labels = [column.label for column in self.values]
            if len(set(labels)) < len(labels):
                twice = next(label for label in labels if labels.count(label) > 1)
                raise InputError(
                    f"two columns are called {quoted(twice)}; rename one, or list others in --column."
                )

    def _asked(self, option: str, *names: str | None) -> list[Column]:
        columns = []
        for name in filter(None, names):
            places = find_places(self.survey.layout, name)
            if None in places:
                absent = name.split(",")[places.index(None)] if any(p is not None for p in places) else name
                raise self._absence(absent, option)
            columns += [self.survey.columns[place] for place in places if place is not None]
            if name in self.survey.layout.names and columns[-1].name != name:
                self.notes.append(
                    f"Took {option} {name} as a position; the column of that name is "
                    f"number {self.survey.layout.names.index(name) + 1}."
                )
        for column in columns:
            if column not in self.free:
                raise InputError(
                    f"column {quoted(column.label)} is given twice; choose another for {option}."
                )
            self.free.remove(column)
        return columns

    def _saved(self, place: int) -> Column | None:
        """The free column that stands for one of the saved schema."""
        assert self.saved
        before, layout = self.saved.layout, self.survey.layout
        if before.names and layout.names and before.names[place]:
            found = layout.place_of(before.names[place], place)
        else:
            found = place if layout.width == before.width else None
        column = None if found is None else self.survey.columns[found]
        return column if column in self.free else None

    def _all_saved(self, places: tuple[int, ...]) -> list[Column]:
        columns = [column for place in places if (column := self._saved(place))]
        return self._take(columns) if len(columns) == len(places) else []

    def _needed(self, place: int, option: str) -> Column:
        assert self.saved
        if not (column := self._saved(place)):
            raise self._absence(self.saved.layout.name(place), option)
        return self._take([column])[0]

    def _take(self, columns: list[Column]) -> list[Column]:
        taken = set(columns)
        self.free = [column for column in self.free if column not in taken]
        return columns

    def _absence(self, name: str, option: str) -> InputError:
        names = listed([column.label for column in self.survey.columns])
        return InputError(f"there is no column {quoted(name)} for {option}; the columns are {names}.")
