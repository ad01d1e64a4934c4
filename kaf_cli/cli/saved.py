"""A saved model that a command goes on from."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from kaf_cli.cli import console
from kaf_cli.cli.declaring import Options
from kaf_cli.cli.inputs import Failures
from kaf_cli.cli.options import settings_given
from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.settings import Settings, flag
from kaf_cli.forecast.forecaster import Forecaster, load_all
from kaf_cli.forecast.joining import Join, forecaster_for, join
from kaf_cli.forecast.options import resolve
from kaf_cli.series.series import Series
from kaf_cli.wording import counted


class Match(NamedTuple):
    series: Series
    forecaster: Forecaster


class Saved:
    def __init__(self, path: str, failures: Failures) -> None:
        self.forecasters, self.failures = load_all(path), failures
        self.first = next(iter(self.forecasters.values()))
        self.column = self.first.schema.column if self.first.schema else "value"
        self.separate: set[str | None] = set()  # met by data that overlaps theirs, and not by request
        self._joins: dict[Join, int] = {}

    def require_same_settings(self, options: Options, *, but: str = "") -> None:
        """A script may repeat the options that trained the model, but it can't change them."""
        given = {name: value for name, value in settings_given(options).items() if name != but}
        for forecaster in self.forecasters.values() if given else ():
            settings = forecaster.model.settings
            if changed := _changed(given, settings):
                raise UsageError(
                    f"{flag(changed)} can't be changed in a saved model. Drop it, or train afresh."
                )

    def matches(self, all_series: list[Series]) -> Iterator[Match]:
        """Each series with its forecaster. One that has none is a failure."""
        for series in all_series:
            try:
                yield Match(series, forecaster_for(series.id, self.forecasters))
            except KafError as error:
                self.failures.add(series.id, error)

    def joined(self, match: Match, *, learn: bool, restart: bool, pipe: bool) -> Match | None:
        """The match with only the rows to take, or None if it failed."""
        try:
            new, how = join(match.forecaster, match.series, learn=learn, restart=restart, pipe=pipe)
        except KafError as error:
            self.failures.add(match.series.id, error)
            return None
        if how is Join.SEPARATE:
            self.separate.add(match.forecaster.id)
        self.count(how, len(match.series) - len(new))
        return Match(new, match.forecaster)

    def count(self, how: Join, skipped: int) -> None:
        self._joins[how] = self._joins.get(how, 0) + skipped

    def tell_joins(self) -> None:
        for how, skipped in self._joins.items():
            console.note(how.value.format(rows=counted(skipped, "row")))
        self._joins.clear()


def tell_if_unfinished(path: str) -> None:
    """A file that is being written may end in half a number, which can't be unlearnt."""
    with suppress(OSError), open(path, "rb") as file:
        file.seek(-4, os.SEEK_END)
        if re.fullmatch(rb"[\x09-\x7e]*[\d.,;-]", file.read()):
            console.note(f"{path} has no line end after its last row, which is taken as complete.")


def _changed(given: Settings, settings: Mapping[str, object]) -> str | None:
    if given.get("algo", settings["algo"]) != settings["algo"]:
        return "algo"
    asked = resolve({"algo": settings["algo"], "kernel": settings.get("kernel")} | given)
    names = ("bound" if name == "noise_std" else name for name in given)
    return next(
        (name for name in names if asked[name] != settings.get(name, 1 if name == "horizon" else None)), None
    )
