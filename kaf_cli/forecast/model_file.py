"""Forecasters to and from a model file. docs/models.md states its keys."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO, NamedTuple
from zipfile import ZipFile

from kaf_cli.filters.state import State
from kaf_cli.forecast import archive, format_1
from kaf_cli.forecast.declared import spelled
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.pooled import Pool
from kaf_cli.forecast.model import Model
from kaf_cli.forecast.options import MOST_LAGS
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.settings import ModelSettings
from kaf_cli.io.schema import Schema
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.timeline import Timeline

POOL = "pool"

is_model = archive.is_model


class Packed(NamedTuple):
    """A forecaster in little memory, without what it shares with the others of its file."""

    id: str | None
    content: bytes


class Shared(NamedTuple):
    """What the forecasters of one file share."""

    schema: Schema | None = None
    pool: Pool | None = None
    path: str = "the model"  # for errors
    quantiles: tuple[float, ...] = ()  # those that it was trained with


def pack(forecaster: Forecaster) -> Packed:
    model = forecaster.model
    record = {
        "request": forecaster.request.to_json(),
        "settings": model.settings.to_json(),
        "plain": model.plain,
        "exog_columns": model.context.exogs,
        "known_columns": model.context.knowns,
        "step_seconds": model.context.step_seconds,
        "calendar_periods": model.context.periods,
        "time_rules": spelled(forecaster.rules.to_json()),
        "timeline": forecaster.timeline.to_json(),
        "state": model.state(),
    }
    return Packed(forecaster.id, archive.encode(record))


def unpack(packed: Packed, shared: Shared) -> Forecaster:
    with archive.reporting_damage(shared.path):
        return _forecaster(packed.id, archive.decode(packed.content), shared)


def save_packed(file: BinaryIO, shared: Shared, all_series: Iterable[Packed]) -> None:
    ids: list[str | None] = []

    def records() -> Iterator[tuple[str, bytes]]:
        if shared.pool:
            yield POOL, archive.encode({"state": shared.pool.state()})
        for packed in all_series:
            yield f"series/{len(ids)}", packed.content
            ids.append(packed.id)

    document = {"schema": shared.schema and shared.schema.to_json(), "series": ids}
    archive.write(file, document | ({"quantiles": shared.quantiles} if shared.quantiles else {}), records())


def load_packed(path: str) -> tuple[Shared, dict[str | None, Packed]]:
    """By id, in the order saved."""
    with archive.read(path) as (document, entries):
        schema = document["reading" if document["version"] == 1 else "schema"]
        quantiles = Wanted.of(None, document.get("quantiles")).quantiles
        shared = Shared(schema and Schema.from_json(schema), _pool(entries), path, quantiles)
        if document["version"] == 1:
            migrated = format_1.records(document, entries)
            return shared, {id: pack(_forecaster(id, record, shared)) for id, record in migrated}
        ids = enumerate(document["series"])
        return shared, {id: Packed(id, entries.read(f"series/{number}")) for number, id in ids}


def save_all(file: BinaryIO, forecasters: Iterable[Forecaster]) -> None:
    first, *_ = forecasters = list(forecasters)
    save_packed(
        file, Shared(first.schema, first.pool, quantiles=first.wanted.quantiles), map(pack, forecasters)
    )


def load_all(path: str) -> dict[str | None, Forecaster]:
    shared, all_series = load_packed(path)
    return {id: unpack(packed, shared) for id, packed in all_series.items()}


def _pool(entries: ZipFile) -> Pool | None:
    if POOL not in entries.namelist():
        return None
    pool = Pool()
    pool.restore(archive.decode(entries.read(POOL))["state"])
    return pool


def _forecaster(id: str | None, record: State, shared: Shared) -> Forecaster:
    # Parsing holds the settings to their limits, before any memory is taken for them.
    request, settings = Request.parse(record["request"]), ModelSettings.from_json(record["settings"])
    exogs, knowns = (min(record[key], MOST_LAGS) for key in ("exog_columns", "known_columns"))
    context = Context(exogs, knowns, record["step_seconds"], tuple(record["calendar_periods"]), shared.pool)
    model = Model(settings, context, plain=bool(record["plain"]))
    model.restore(record["state"])
    timeline, rules = Timeline.from_json(record["timeline"]), TimeRules(**record["time_rules"])
    if schema := shared.schema:  # `train --resume` may have changed these for the whole file
        rules = replace(rules, ignore=schema.ignore, timezone=schema.timezone or rules.timezone)
    return Forecaster(request, model, timeline, id, shared.schema, rules, Wanted(None, shared.quantiles))
