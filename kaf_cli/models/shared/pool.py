"""All that the series of a file share. It is fitted on a sample of them, and stored once."""

from typing import Any, NamedTuple, Self

import numpy as np

from kaf_cli.models.contrasts import Contrasts
from kaf_cli.models.shared.columns import Columns
from kaf_cli.models.shared.correction import Correction, Layout
from kaf_cli.models.shared.days import SharedDays
from kaf_cli.models.shared.effects import Usual
from kaf_cli.models.shared.refits import Refits
from kaf_cli.models.shared.regression import Regression
from kaf_cli.models.shared.siblings import Siblings
from kaf_cli.models.shared.slopes import Prior
from kaf_cli.numerics.rowwise import State


class Spared(NamedTuple):
    """The dear models that do not pay their way in a file, for its short series and for its long ones."""

    short: tuple[str, ...] = ()
    long: tuple[str, ...] = ()


class Pool(NamedTuple):
    usual: Usual
    correction: Correction
    series: int  # how many it was fitted on
    refits: Refits
    spared: Spared = Spared()

    def record(self) -> State:
        own = {"series": self.series, "refits": self.refits._asdict(), "spared": self.spared._asdict()}
        return own | {"state": {"usual": _state(self.usual), "correction": _state(self.correction)}}

    @classmethod
    def restored(cls, record: State) -> Self:
        """It raises a ValueError if the arrays do not fit each other."""
        usual, correction = record["state"]["usual"], record["state"]["correction"]
        parts = (
            Columns(**usual["columns"]),
            Siblings(**usual["siblings"]),
            Prior(**usual["prior"]),
            Contrasts(**usual["contrasts"]),
        )
        regression = {name: each.copy() for name, each in correction["regression"].items()}  # for the C loop
        layout = correction["layout"] | {"leading": correction["layout"]["leading"].astype(np.int64)}
        pool = cls(
            Usual(bool(usual["multiplies"]), *parts, SharedDays(**usual["days"])),
            Correction(Layout(**layout), Regression(**regression)),
            int(record["series"]),
            Refits(**{key: float(each) for key, each in record["refits"].items()}),
            Spared(**{key: tuple(map(str, names)) for key, names in record["spared"].items()}),
        )
        pool.usual.check()
        pool.correction.check(len(pool.usual.columns.scale))
        return pool


def _state(item: Any) -> Any:
    return {name: _state(part) for name, part in item._asdict().items()} if hasattr(item, "_asdict") else item
