"""The running totals of a period that later rows may add to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kaf_cli.arrays import Floats, nullable
from kaf_cli.series.fingerprints import Watermark
from kaf_cli.series.times import Times


@dataclass(frozen=True, eq=False)
class PeriodTotals:
    """What the rows of the latest period come to so far. It is open until the model has taken that period."""

    period: Times
    totals: Floats  # for the value and each other column: the sum, the extreme or the last
    counts: Floats  # of the cells in those that were not empty
    rows: int
    last: Times  # of the rows
    mark: Watermark

    def count_old(self, values: Floats, times: Times, passed: int | None) -> tuple[int, int | None]:
        """How many first rows it has, or came after; as for a watermark."""
        return self.mark.count_old(values, times.ticks, self.last.among(times).ticks[0], passed)

    def to_json(self) -> dict[str, Any]:
        return {
            "period": self.period.to_json(),
            "totals": nullable(self.totals),
            "counts": self.counts.tolist(),
            "rows": self.rows,
            "last": self.last.to_json(),
            **self.mark.to_json(),
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "PeriodTotals":
        period, last = Times.from_json(saved["period"]), Times.from_json(saved["last"])
        totals, counts = np.array(saved["totals"], float), np.array(saved["counts"], float)
        return cls(period, totals, counts, saved["rows"], last, Watermark.from_json(saved))
