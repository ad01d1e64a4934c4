"""The forecasters of one model file, by the ids of their series."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, BinaryIO, NamedTuple, Self

from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.settings import flag
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.members.pooled import Pool
from kaf_cli.forecast.model_file import Packed, Shared, load_packed, pack, save_packed, unpack
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.io.schema import Schema
from kaf_cli.series.series import Series
from kaf_cli.wording import listed
from kaf_cli.workflows.job import Job

REMEMBERED = ("known", "timezone", "ignore")


class Match(NamedTuple):
    series: Series
    forecaster: Forecaster


@dataclass(frozen=True)
class Unpacker:
    """All that a worker needs to open the series of one collection. It travels once with each parcel."""

    shared: Shared
    low: float | None = None
    high: float | None = None

    def __call__(self, packed: Packed) -> Forecaster:
        forecaster = unpack(packed, self.shared)
        forecaster.limit(self.low, self.high)
        return forecaster


class Collection(Mapping[str | None, Forecaster]):
    """A lone series without an id is under None.

    The series are kept packed, so each look-up gives a new forecaster. To keep its changes, `put` it back.
    """

    def __init__(self, shared: Shared, all_series: Iterable[Packed] = ()) -> None:
        self.unpacker, self._packed = Unpacker(shared), {each.id: each for each in all_series}

    @classmethod
    def load(cls, path: str) -> Self:
        shared, all_series = load_packed(path)
        return cls(shared, all_series.values())

    def save(self, file: BinaryIO, instead: Iterable[Packed] = ()) -> None:
        """The series in `instead` are written in place of the collection's own."""
        save_packed(file, self.unpacker.shared, (self._packed | {each.id: each for each in instead}).values())

    def __getitem__(self, name: str | None) -> Forecaster:
        return self.unpacker(self._packed[name])

    def __contains__(self, name: object) -> bool:
        return name in self._packed

    def __iter__(self) -> Iterator[str | None]:
        return iter(self._packed)

    def __len__(self) -> int:
        return len(self._packed)

    def packed(self, name: str | None) -> Packed:
        return self._packed[name]

    def put(self, series: Forecaster | Packed) -> None:
        self._packed[series.id] = series if isinstance(series, Packed) else pack(series)

    def renew(self, all_series: Iterable[Packed], pool: Pool | None) -> None:
        """Replace the pool, and with it every series."""
        self.unpacker = replace(self.unpacker, shared=self.unpacker.shared._replace(pool=pool))
        self._packed = {each.id: each for each in all_series}
        vars(self).pop("sample", None)

    def remember(self, read_by: Schema, quantiles: tuple[float, ...]) -> None:
        """Keep a further training's --ignore, --timezone and --quantiles for all later runs."""
        schema = self.schema and replace(self.schema, ignore=read_by.ignore, timezone=read_by.timezone)
        shared = self.unpacker.shared._replace(schema=schema, quantiles=quantiles)
        self.unpacker = replace(self.unpacker, shared=shared)
        vars(self).pop("sample", None)

    @cached_property
    def sample(self) -> Forecaster:
        """One of the forecasters, to show what they all have in common. It must not be changed."""
        return next(iter(self.values()))

    @property
    def schema(self) -> Schema | None:
        """How the training data was read. A model made from arrays has none."""
        return self.unpacker.shared.schema

    @property
    def column(self) -> str:
        return self.schema.column if self.schema else "value"

    def wanted(self, level: float | None, quantiles: Iterable[float] | str | None) -> Wanted:
        """Unless other quantiles are given, they are those that the model was trained with."""
        return Wanted.of(level, self.unpacker.shared.quantiles if quantiles is None else quantiles)

    def limit(self, low: float | None, high: float | None) -> None:
        """Use this --min and --max in place of the model's own. They are not saved."""
        self.unpacker = replace(self.unpacker, low=low, high=high)

    def require_same(self, settings: Mapping[str, Any], *, but: str = "") -> None:
        """A script may repeat the options that trained the model, but it can't change them."""
        if not (given := {name: value for name, value in settings.items() if name != but}):
            return
        # What the user asked for is the same in every series. What was chosen is not.
        asked = set(map(flag, given)) <= set(map(flag, self.sample.request.to_json()))
        for forecaster in [self.sample] if asked else self.values():
            if changed := forecaster.conflict(given):
                raise UsageError(
                    f"{flag(changed)} can't be changed in a saved model. Drop it, or train afresh."
                )

    def require_remembered(self, options: Mapping[str, Any]) -> None:
        """Without data to read, a script may repeat these options, but it can't change them."""
        for name in REMEMBERED:
            if name in options and options[name] != getattr(self.schema, name, None):
                raise UsageError(
                    f"The model was not trained with this {flag(name)}. Give it to `kaf train` with a FILE."
                )

    def name_for(self, id: str | None, *, may_be_new: bool = False) -> str | None:
        """The series that data with this id belongs to. Data without ids suits any model of one series."""
        if id is None and len(self) == 1:
            return next(iter(self))
        if id in self:
            return id
        if None in self:
            raise KafError("The model holds one series, which has no id. Train it with --id.")
        if id is not None and may_be_new:
            return id
        some = listed([str(each) for each in islice(self, 3)]) + (", ..." if len(self) > 3 else "")
        if id is None:
            raise KafError(
                f"The model holds {len(self):,} series ({some}), and the data has no ids. Give --id."
            )
        raise KafError(f"The model has not seen this id; it has {some}. To add it, give --learn or --resume.")

    def named(
        self, all_series: Iterable[Series], job: Job, *, may_be_new: bool = False
    ) -> Iterator[tuple[str | None, Series]]:
        """Each series that has not failed, with its name here. One that has no place here is a failure."""
        for series in all_series:
            try:
                name = self.name_for(series.id, may_be_new=may_be_new)
            except KafError as error:
                if series.id not in job.failures.names:
                    job.failures.add(series.id, error)
                continue
            if name not in job.failures.names:
                yield name, series

    def matches(self, all_series: Iterable[Series], job: Job) -> Iterator[Match]:
        return (Match(series, self[name]) for name, series in self.named(all_series, job))
