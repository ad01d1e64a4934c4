"""Choosing a collection's settings and its pool again, from the rows that it keeps."""

from functools import partial

from kaf_cli.errors import KafError
from kaf_cli.forecast.members.pooled import Pool
from kaf_cli.forecast.model_file import Packed, pack
from kaf_cli.forecast.pooling import fit_pool
from kaf_cli.series.series import Series
from kaf_cli.wording import quoted
from kaf_cli.workflows.collection import Collection, Unpacker
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.joining import kept_rows


def retune(collection: Collection, job: Job) -> None:
    """All of the series or none, since they share the pool."""
    old, unpacker = [collection.packed(name) for name in collection], collection.unpacker
    kept = list(job.map("Pooling", partial(_kept_rows, unpacker=unpacker), old))
    pool = fit_pool([each for each in kept if isinstance(each, Series)], collection.sample.request)
    pool, new = pool or unpacker.shared.pool, []
    for before, after in zip(
        old, job.map("Tuning", partial(_retuned, unpacker=unpacker, pool=pool), old), strict=True
    ):
        if isinstance(after, KafError):
            series = "The model" if before.id is None else f"Series {quoted(before.id)}"
            raise KafError(f"{series} can't be retuned, so nothing was changed: {after}")
        new.append(after)
    collection.renew(new, pool)


def _kept_rows(packed: Packed, unpacker: Unpacker) -> Series:
    return kept_rows(unpacker(packed))


def _retuned(packed: Packed, unpacker: Unpacker, pool: Pool | None) -> Packed:
    forecaster = unpacker(packed)
    if len(forecaster.history):
        forecaster.retune(pool)
    return pack(forecaster)
