"""The migration from model format 2, which release 0.2 wrote, and which has a record for each series.

Filters, special days, errors and weights carry over. The screen, the smoothers and the direct regression
are learnt again from the kept rows.
"""

import io
import json
import math
import zlib
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from itertools import chain, groupby
from zipfile import ZipFile

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.distribution.growth import Growth
from kaf_cli.forecast.pipeline import Pipeline
from kaf_cli.forecast.pooling import pool_like, wants_pool
from kaf_cli.forecast.sample import Sample
from kaf_cli.forecast.seasons import periods_to_follow
from kaf_cli.forecast.traits import groups_of
from kaf_cli.models.base import Traits
from kaf_cli.models.ensemble import seats_of
from kaf_cli.models.registry import ADAPTIVE
from kaf_cli.models.shared.correction import View
from kaf_cli.models.shared.pool import Pool
from kaf_cli.numerics.bands import BANDS, MIDDLES
from kaf_cli.numerics.rowwise import State
from kaf_cli.store import archive
from kaf_cli.store.partition import in_blocks
from kaf_cli.store.records import Shared, blank_block

Record = tuple[str | None, State]
POOL_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
WILD = 15  # scales: format 2 kept wild values' errors in its sample, and left them out when it drew on it


def records(document: State, entries: ZipFile) -> Iterator[Record]:
    return ((id, _decode(entries.read(f"series/{number}"))) for number, id in enumerate(document["series"]))


def _decode(content: bytes) -> State:
    stream = zlib.decompressobj()
    numbers = io.BytesIO(stream.decompress(content, archive.MOST_BYTES_IN_AN_ENTRY))
    if not stream.eof:
        raise ValueError("a record is cut short or too large")
    record = json.loads(numbers.readline())
    return record | {"state": archive.with_arrays(record["state"], numbers)}


def pool(document: State, entries: ZipFile, shared: Shared) -> Pool | None:
    """One of today's kind that corrects forecasts as the saved one did."""
    count, saved = len(document["series"]), _decode(entries.read("pool"))["state"]
    singles = (_block(id, record, shared) for id, record in records(document, entries))
    pooling = (block for block in singles if wants_pool(block.request, count))
    if (first := next(pooling, None)) is None:
        return None
    return pool_like(
        partial(_corrections, saved),
        Sample.joined(map(Sample.kept_by, chain([first], pooling))),
        first.request,
    )


def _corrections(saved: State, view: View) -> Floats:
    """A linear and Gaussian regression, with weights for each of POOL_STEPS."""
    levels, trends, drifts, variances, counts = view.components.T
    state = np.array([levels, 4 * trends, 4 * drifts, *(view.means.T[:6] - levels)]) / np.sqrt(variances)
    inputs = (np.arcsinh([np.minimum(counts, 200), *state]).T - saved["mean"]) / saved["scale"]
    squares = sum(np.square(own[:, None] - row) for own, row in zip(inputs.T, saved["centres"], strict=True))
    basis = np.column_stack([np.ones(len(inputs)), inputs, np.exp(-squares / inputs.shape[1])])
    shares = [np.interp(view.steps, POOL_STEPS, each) for each in np.eye(len(POOL_STEPS))]
    return view.units * (saved["weights"] @ basis.T * shares).sum(axis=0)


def blocks(all_records: Iterable[Record], shared: Shared) -> Iterator[Block]:
    singles = (_block(id, record, shared) for id, record in all_records)
    for _, alike in groupby(singles, lambda block: (block.request, block.context)):
        for some in in_blocks(alike, lambda block: len(block.history(0))):
            block = reduce(Block.followed_by, some)
            block.pipeline.rebuild()
            yield block


def _block(id: str | None, record: State, shared: Shared) -> Block:
    old, calendar, seasons = (
        record["state"],
        tuple(record["calendar_periods"]),
        tuple(record["settings"].get("season", ())),
    )
    periods = periods_to_follow(seasons, calendar, len(old["history"]["table"]))
    traits = Traits(
        record["step_seconds"], calendar, seasons, periods, groups=groups_of(id), trusts_slope=True
    )
    block = blank_block([id], record | {"series": [record | {"traits": traits._asdict()}]}, shared)
    pipeline, state = block.pipeline, block.pipeline.state()

    bounds = [old["bounds"][key] for key in ("lowest", "highest", "first", "last", "steps", "age", "leap")]
    state["bounds"] = {"seen": np.array([bounds], np.float64), "changes": old["bounds"]["changes"][None]}
    state["samples"], state["warm_ups"] = np.array([old["samples"]]), np.array([old["warm_up"]])
    state["history"] = _history(old["history"], old["distribution"]["position"])
    state["errors"] = _errors(state["errors"], old["distribution"], seasons or calendar)
    members = _members(state["ensemble"], old["predictor"], pipeline)
    state["schedule"] = _schedule(old, members.get("direct"))
    if state["calendar"]["days"]:
        effects, last = old["cleaner"]["effects"], np.append(-math.inf, old["history"]["clock"])[-1]
        state["calendar"]["days"]["0"] |= effects | {"seen": float(last)}
        if pipeline.settings[0].filter and math.isfinite(
            wait := (effects["due"] - last) / record["step_seconds"]
        ):
            state["schedule"]["due"] = state["schedule"]["learnt"] + max(math.ceil(wait), 1)
    pipeline.restore(state)
    return block


def _ragged(values: Floats) -> State:
    return {"values": values, "offsets": np.array([0, len(values)])}


def _history(old: State, steps: int) -> State:
    table = old["table"]
    clock = old["clock"] if len(old["clock"]) == len(table) else np.full(len(table), np.nan)
    kept = np.column_stack([table, old["cleaned"], np.zeros((len(table), 2)), clock])
    return {"kept": _ragged(kept), "last": np.array([old["last"]]), "steps": np.array([steps])}


def _errors(blank: State, old: State, periods: tuple[int, ...]) -> State:
    scale = blank["scale"] | {key: array[None] for key, array in old["scale"].items()}
    scale["means"], scale["periods"] = (
        np.delete(scale["means"], 4, axis=1),
        np.array([[*sorted(set(periods)), 0, 0][:2]]),
    )
    predictions, values, scales = old["sample"].T
    sample = old["sample"][
        (np.abs(values - predictions) <= WILD * scales) | ((values == 0).sum() > len(values) / 5)
    ]
    measured = (_by_band(old["steps_ahead"][key]) for key in ("steps", "growth", "correlation"))
    counts = np.array([old["count"] - len(values) + len(sample)])
    return {
        "scale": scale,
        "growth": Growth.through(*measured).state(),
        "sample": _ragged(sample),
        "counts": counts,
    }


def _by_band(numbers: Floats) -> Floats:
    return np.append(numbers, np.full(BANDS - len(numbers), np.nan))[None]


def _members(ensemble: State, old: State, pipeline: Pipeline) -> State:
    """Put the filters and the weights in the ensemble's state. Returns each seat's old state."""
    settings, all_seats = pipeline.settings[0], list(pipeline.ensemble.models)
    seats = sorted(
        dict.fromkeys(seats_of([each.algo for each in settings.members])), key=lambda seat: seat != ADAPTIVE
    )
    members = {
        seat: old[f"member_{number}"] if len(seats) > 1 else old for number, seat in enumerate(seats, 1)
    }
    if ADAPTIVE in members:
        filters = ensemble["models"][ADAPTIVE]["filters"]["0"]
        filters |= members[ADAPTIVE] if settings.blended else {"member_1": members[ADAPTIVE]}
        for key in ("absolute_errors", "squared_errors"):
            filters[key] = {name: np.atleast_2d(array) for name, array in filters[key].items()}
    if len(seats) > 1:
        blend, places = ensemble["blend"], [all_seats.index(seat) for seat in seats]
        for key, name in ((key, name) for key in ("absolute", "squared") for name in ("means", "counts")):
            blend[key][name][0, places] = old[f"{key}_errors"][name]
        if len(old["steps"]):
            blend["earned"][0, places] = [np.interp(MIDDLES, old["steps"], each) for each in old["earned"].T]
    return members


def _schedule(old: State, direct: State | None) -> State:
    reviews, streamed = old["reviews"], direct["learnt"] - direct["expected"] if direct else 0
    numbers = {
        "learnt": reviews["rows"],
        "trained": reviews["rows"] - max(streamed, 0),
        "due": max(reviews["next"], reviews["rows"] + 1),
        "since": len(direct["rows"]) - direct["fitted"] if direct else 0,
        "owed": reviews["owed"],
        "values_to_choice": old["values_to_retune"] or -1,
    }
    return {key: np.array([number]) for key, number in numbers.items()}
