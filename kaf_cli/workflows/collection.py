"""The forecasters of one model file, by the ids of their series."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import BinaryIO, NamedTuple, Self

from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.settings import Settings, flag
from kaf_cli.forecast.forecaster import Forecaster, load_all, save_all
from kaf_cli.forecast.options import resolve
from kaf_cli.io.schema import Schema
from kaf_cli.series.series import Series
from kaf_cli.wording import listed
from kaf_cli.workflows.job import Job


class Match(NamedTuple):
    series: Series
    forecaster: Forecaster


class Collection(Mapping[str | None, Forecaster]):
    """A lone series without an id is under None. After changing a forecaster, `put` it back."""

    def __init__(self, forecasters: Iterable[Forecaster] = ()) -> None:
        self._forecasters = {each.id: each for each in forecasters}

    @classmethod
    def load(cls, path: str) -> Self:
        return cls(load_all(path).values())

    def save(self, file: BinaryIO) -> None:
        save_all(file, list(self.values()))

    def __getitem__(self, name: str | None) -> Forecaster:
        return self._forecasters[name]

    def __iter__(self) -> Iterator[str | None]:
        return iter(self._forecasters)

    def __len__(self) -> int:
        return len(self._forecasters)

    def put(self, forecaster: Forecaster) -> None:
        self._forecasters[forecaster.id] = forecaster

    @property
    def first(self) -> Forecaster:
        return next(iter(self.values()))

    @property
    def schema(self) -> Schema | None:
        """How the training data was read. A model made from arrays has none."""
        return self.first.schema

    @property
    def column(self) -> str:
        return self.schema.column if self.schema else "value"

    def require_same(self, settings: Settings, *, but: str = "") -> None:
        """A script may repeat the options that trained the model, but it can't change them."""
        given = {name: value for name, value in settings.items() if name != but}
        for forecaster in self.values() if given else ():
            if changed := _changed(given, forecaster.model.settings):
                raise UsageError(
                    f"{flag(changed)} can't be changed in a saved model. Drop it, or train afresh."
                )

    def forecaster_for(self, name: str | None) -> Forecaster:
        """The forecaster for data with this id. Data without ids suits any model of one series."""
        if name is None and len(self) == 1:
            return self.first
        if name in self:
            return self[name]
        if None in self:
            raise KafError("The model holds one series, which has no id. Train it with --id.")
        some = listed([str(each) for each in islice(self, 3)]) + (", ..." if len(self) > 3 else "")
        if name is None:
            raise KafError(
                f"The model holds {len(self):,} series ({some}), and the data has no ids. Give --id."
            )
        raise KafError(
            f"The model has not seen this id; it has {some}. Train again on data that includes it."
        )

    def matches(self, all_series: Iterable[Series], job: Job) -> Iterator[Match]:
        """Each series with its forecaster. One that has none is a failure."""
        for series in all_series:
            try:
                yield Match(series, self.forecaster_for(series.id))
            except KafError as error:
                job.failures.add(series.id, error)


def _changed(given: Settings, settings: Mapping[str, object]) -> str | None:
    if given.get("algo", settings["algo"]) != settings["algo"]:
        return "algo"
    asked = resolve({"algo": settings["algo"], "kernel": settings.get("kernel")} | given)
    names = ("bound" if name == "noise_std" else name for name in given)
    return next(
        (name for name in names if asked[name] != settings.get(name, 1 if name == "horizon" else None)), None
    )
