"""Special days are taken out of each series before the other models see it, and put back after."""

from collections.abc import Iterator, Sequence
from itertools import compress, pairwise

import numpy as np

from kaf_cli.arrays import Flags, some
from kaf_cli.models.base import Adjustment, Traits
from kaf_cli.models.calendar import dates, special_days
from kaf_cli.models.calendar.special_days import SpecialDays
from kaf_cli.models.calendar.week import pattern_at
from kaf_cli.models.calendar.working_days import WorkingDays
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.days import DAY
from kaf_cli.series.panel import Panel

LONGEST_STEP, LONGEST_WITH_HOLIDAYS = 2 * DAY, 100 * DAY
CLOSED = 0.3  # a day with a smaller factor tells nothing of the level


class Calendar(Rowwise):
    """Each series has its own days, so its row of state is an object. Most have none, and cost nothing."""

    saved = ("days", "working_days")
    constants = {
        "families": [each.name for each in dates.Family],
        "family bits": special_days.FAMILY_BITS,
        "around easter": [dates.BEFORE_EASTER, dates.AFTER_EASTER],
        "reaches": [*dates.REACHES.values(), dates.OFFSETS],
    }

    def __init__(
        self, traits: Sequence[Traits], used: Sequence[bool], knowns: int, holidays: str | None
    ) -> None:
        """`used` says of each series whether its dates are."""
        longest = LONGEST_WITH_HOLIDAYS if holidays else LONGEST_STEP
        steps = [each.step_seconds if flag else None for each, flag in zip(traits, used, strict=True)]
        self.days = [
            SpecialDays(step, knowns, holidays, traits[0].weekend) if step and step < longest else None
            for step in steps
        ]
        self.working_days, self.censor = WorkingDays(traits, steps, holidays), traits[0].censor

    @property
    def has_effects(self) -> Flags:
        return np.array([bool(days and days.sizes.size + days.week.size) for days in self.days]) | (
            self.working_days.slopes != 0
        )

    def add(self, panel: Panel) -> None:
        table = panel.uncensored(self.censor).table[:, panel.exogs :]
        for days, rows in _with_rows(self.days, panel):
            days.add(panel.clock[rows], table[rows])

    def fit(self, chosen: Flags, rows: Panel) -> None:
        """The special days rest on all the rows added, and the working days on these."""
        self.working_days.fit(chosen, rows.uncensored(self.censor))
        for days in filter(None, compress(self.days, chosen)):
            days.refit()

    def restart(self) -> None:
        for days in filter(None, self.days):
            days.restart()

    def adjust(self, panel: Panel) -> Adjustment:
        """It changes nothing."""
        standing_out = [days if days and days.sizes.size + days.week.size else None for days in self.days]
        if not (any(standing_out) or some(self.working_days.slopes)):
            return Adjustment(panel)
        factors = self.working_days.factors(panel) if self.working_days.slopes.any() else np.ones(panel.rows)
        amounts, floors = np.zeros(panel.rows), np.minimum(panel.values, 0)
        for days, rows in _with_rows(standing_out, panel):
            if np.isnan(clock := panel.clock[rows]).any():  # a separate series may have no dates
                continue
            if days.sizes.size and days.relative:
                factors[rows] *= np.maximum(1 + days.changes_at(clock), 0)
            elif days.sizes.size:
                amounts[rows] = days.changes_at(clock)
            if days.week.size:
                amounts[rows] += factors[rows] * pattern_at(days.week, clock)
            if days.signed:
                floors[rows] = -np.inf
        values = (panel.values - amounts) / np.where(factors < CLOSED, np.nan, factors)
        return Adjustment(panel.with_values(np.maximum(values, floors)), factors, amounts)


def _with_rows(all_days: Sequence[SpecialDays | None], panel: Panel) -> Iterator[tuple[SpecialDays, slice]]:
    for days, (start, stop) in zip(all_days, pairwise(panel.offsets.tolist()), strict=True):
        if days and start < stop:
            yield days, slice(start, stop)
