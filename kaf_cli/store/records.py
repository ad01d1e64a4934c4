"""A block to and from its record in a model file. docs/models.md states the keys."""

import json
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from kaf_cli.forecast.block import Block
from kaf_cli.forecast.pipeline import Pipeline
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.settings import ModelSettings
from kaf_cli.io.schema import Schema
from kaf_cli.models.base import MOST_GROUPS, Context, Traits
from kaf_cli.models.bounds import Limits
from kaf_cli.models.declared import spelled
from kaf_cli.models.options import AUTO, MOST_LAGS, SERIES_SETTINGS
from kaf_cli.models.registry import ADAPTIVE
from kaf_cli.models.shared.pool import Pool
from kaf_cli.numerics.rowwise import State
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.timeline import Timeline
from kaf_cli.store import archive


class Packed(NamedTuple):
    """A block in little memory, without what it shares with the others of its file."""

    ids: list[str | None]
    content: bytes


class Shared(NamedTuple):
    """What the blocks of one file share. It travels once with each parcel of work."""

    schema: Schema | None = None  # how the training data was read; a model made from arrays has none
    pool: Pool | None = None
    quantiles: tuple[float, ...] = ()  # those that it was trained with
    path: str = "the model"  # for errors
    limits: Limits = Limits()  # of this run alone


def pack(block: Block) -> Packed:
    pipeline = block.pipeline
    pipeline.review()  # now, so that no forecast from the saved model has to wait for it
    series = zip(
        pipeline.settings, pipeline.traits, pipeline.plain.tolist(), block.rules, block.timelines, strict=True
    )
    record = {
        "request": block.request.to_json(),
        "exog_columns": block.context.exogs,
        "known_columns": block.context.knowns,
        "series": [
            {
                "settings": settings.to_json(),
                "traits": {
                    key: each for key, each in traits._asdict().items() if each != Traits._field_defaults[key]
                },
                "plain": plain,
                "time_rules": spelled(rules.to_json()),
                "timeline": timeline.to_json(),
            }
            for settings, traits, plain, rules, timeline in series
        ],
        "state": pipeline.state(),
    }
    return Packed(list(block.ids), archive.encode(record))


def unpack(packed: Packed, shared: Shared, *, outdated: bool = False) -> Block:
    """An `outdated` record has other constants than today's, so what depends on those is learnt again."""
    with archive.reporting_damage(shared.path):
        record = archive.decode(packed.content)
        block = blank_block(packed.ids, record, shared)
        if outdated:
            restore_what_lasts(block.pipeline, record["state"])
            block.pipeline.rebuild()
        else:
            block.pipeline.restore(record["state"])
    block.limit(shared.limits)
    return block


def blank_block(ids: list[str | None], record: State, shared: Shared) -> Block:
    """As the record describes it, before its state is restored."""
    # Parsing holds the settings to their limits, before any memory is taken for them.
    exogs, knowns = (min(record[key], MOST_LAGS) for key in ("exog_columns", "known_columns"))
    series = [each for each, _ in zip(record["series"], ids, strict=True)]
    request = Request.parse(record["request"])
    pipeline = Pipeline(
        request,
        Context(exogs, knowns, shared.pool if request.algo == AUTO else None),
        [_settings(json.dumps(each["settings"])) for each in series],
        [_traits(each["traits"]) for each in series],
        [bool(each["plain"]) for each in series],
    )
    rules = [TimeRules(**each["time_rules"]) for each in series]
    if schema := shared.schema:  # `train --resume` may have changed these for the whole file
        rules = [
            replace(each, ignore=schema.ignore, timezone=schema.timezone or each.timezone) for each in rules
        ]
    return Block(ids, [Timeline.from_json(each["timeline"]) for each in series], rules, pipeline)


def restore_what_lasts(pipeline: Pipeline, state: State) -> None:
    """All but what `Pipeline.rebuild` learns again."""
    blank = pipeline.state()
    models = blank["ensemble"]["models"]
    models |= {seat: saved for seat, saved in state["ensemble"]["models"].items() if seat == ADAPTIVE}
    pipeline.restore(state | {"screen": blank["screen"], "ensemble": state["ensemble"] | {"models": models}})


@lru_cache(maxsize=256)
def _settings(text: str) -> ModelSettings:
    """Short series often have the same."""
    return ModelSettings.from_json(json.loads(text))


def _traits(saved: State) -> Traits:
    saved = Traits._field_defaults | saved
    seasons, periods = (tuple(SERIES_SETTINGS["season"].check(saved[key])) for key in ("seasons", "periods"))
    step_seconds = saved["step_seconds"] and float(saved["step_seconds"])
    lists = {key: tuple(map(int, saved[key])) for key in ("calendar_periods", "weekend", "closed")}
    checked = {
        "step_seconds": step_seconds,
        "groups": tuple(map(str, saved["groups"]))[:MOST_GROUPS],
        "seasons": seasons,
        "periods": periods,
        "zeros": float(saved["zeros"]),
    }
    fields: State = saved | lists | checked
    return Traits(**fields)
