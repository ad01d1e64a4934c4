"""Every filter setting, declared once. Validation, command-line options and help all come from here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

from kaf_cli.arrays import LARGEST
from kaf_cli.errors import UsageError

Settings = dict[str, Any]


def flag(name: str) -> str:
    """The command-line spelling of a setting.

    >>> flag("step_size")
    '--step-size'
    """
    return "--" + name.replace("_", "-")


def suggestion(word: str, known: list[str] | tuple[str, ...]) -> str:
    """A sentence that offers the nearest known word, if one is near."""
    near = get_close_matches(word, known, n=1)
    return f" Did you mean {near[0]}?" if near else ""


@dataclass(frozen=True)
class Setting:
    """A named number or choice with its range."""

    name: str
    help: str
    kind: type = float
    low: float = 0
    high: float = math.inf
    above_low: bool = False
    choices: tuple[str, ...] = ()
    many: bool = False
    metavar: str = "N"

    def check(self, value: Any) -> Any:
        """The value in its proper type, or a UsageError that gives the range."""
        return self._check_many(value) if self.many else self._check_one(value)

    def _check_many(self, value: Any) -> list[Any]:
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, str):
            value = [] if value.strip().lower() == "none" else value.split(",")
        return [self._check_one(item) for item in (value if isinstance(value, list | tuple) else [value])]

    def _check_one(self, value: Any) -> Any:
        if self.choices:
            if str(value).lower() in self.choices:
                return str(value).lower()
        elif (number := self._number(value)) is not None:
            return self.kind(number)
        raise UsageError(f"{flag(self.name)} must be {self._range()}, not {value}.")

    def _number(self, value: Any) -> float | None:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            return None
        inside = math.isfinite(number) and self.low <= number <= self.high
        if isinstance(value, bool) or not inside or (self.above_low and number == self.low):
            return None
        return number if self.kind is float or number.is_integer() else None

    def _range(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        limits = []
        if self.low > -LARGEST:
            limits.append(f"{'above' if self.above_low else 'at least'} {self.low:,.12g}")
        if self.high < LARGEST:
            limits.append(f"at most {self.high:,.12g}")
        noun = (
            "a percentage"
            if self.metavar == "PERCENT"
            else "a whole number"
            if self.kind is int
            else "a number"
        )
        return ", ".join([noun, *limits])


class OneOrMore(Setting):
    """A setting that is one number, or a list if several are given."""

    def check(self, value: Any) -> Any:
        values = self._check_many(value) or [self._check_one(value)]
        return values if len(values) > 1 else values[0]


def table(*settings: Setting) -> dict[str, Setting]:
    return {setting.name: setting for setting in settings}


def checked(values: Mapping[str, Any], declared: Mapping[str, Setting]) -> Settings:
    """Those of the values that are declared and not None, each checked."""
    return {name: declared[name].check(values[name]) for name in declared if values.get(name) is not None}


KERNELS = ("gaussian", "laplacian", "polynomial")
SEED = Setting(
    "seed", "The random seed (default 0). Only rff-klms and a study's noise use it.", int, 0, 2**53
)

FILTER_SETTINGS = table(
    Setting("kernel", "The function that measures how similar two windows are.", str, choices=KERNELS),
    OneOrMore(
        "bandwidth",
        "The kernel's width h, in the data's units. Multikernel filters take several, as in 0.5,1,2.",
        low=1e-150,
        high=1e150,
    ),
    Setting("degree", "The degree of the polynomial kernel.", int, 1, 10),
    Setting("bound", "Learn only from errors larger than this bound γ, in the data's units."),
    Setting(
        "bound_ratio", "Keep the bound at this multiple of the recent mean error. With 0 it stays fixed."
    ),
    Setting("step_size", "The step size μ: how much of each error to correct.", above_low=True),
    Setting("order", "The projection order K: how many recent samples an update reuses.", int, 1, 256),
    Setting("epsilon", "The regulariser ε. Noisy series want a large one."),
    Setting("ridge", "The regulariser of the kernel part of rbf-rls.", low=1e-12),
    Setting("budget", "The most centres (past windows) that a kernel filter may keep.", int, 1, 100_000),
    Setting("forgetting", "The forgetting factor λ; 1 forgets nothing.", above_low=True, high=1),
    Setting(
        "threshold",
        "Decides which windows become centres. A higher one gives more centres if `kaf algos` calls it "
        "a coherence (as for knlms), and fewer otherwise (as for krls).",
        low=-math.inf,
    ),
    Setting(
        "reuse",
        "What an sm-kap update reuses: its newest centres, or the latest inputs.",
        str,
        choices=("centres", "inputs"),
    ),
    Setting("process_noise", "The variance q by which the true weights drift at each step.", high=LARGEST),
    Setting("transition", "The factor τ by which ex-krls shrinks its weights.", low=0.001, high=1),
    Setting("abnormal", "Ignore a sample whose surprise is above this, as an outlier.", low=-math.inf),
    Setting("signal_variance", "The series' variance σ², for klms-sc, krls-sc and klms-al1.", low=1e-300),
    Setting("gate_step", "The step size η for the weights that mxklms gives its kernels."),
    Setting("neighbours", "How many centres each sample corrects in phypass.", int, 1, 32),
    Setting("radius", "The largest norm that kapsm lets its function have.", above_low=True),
    SEED,
)

# Most filters take one bandwidth, and no negative threshold.
USUAL_SETTINGS = FILTER_SETTINGS | table(
    Setting(**vars(FILTER_SETTINGS["bandwidth"])), replace(FILTER_SETTINGS["threshold"], low=0)
)
