"""Every filter setting, declared once. Validation, command-line options and help all come from here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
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
        if not self.many:
            return self._check_one(value)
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


def table(*settings: Setting) -> dict[str, Setting]:
    return {setting.name: setting for setting in settings}


def checked(values: Mapping[str, Any], declared: Mapping[str, Setting]) -> Settings:
    """Those of the values that are declared and not None, each checked."""
    return {name: declared[name].check(values[name]) for name in declared if values.get(name) is not None}


KERNELS = ("gaussian", "laplacian", "polynomial")

FILTER_SETTINGS = table(
    Setting("kernel", "The function that measures how similar two windows are.", str, choices=KERNELS),
    Setting("bandwidth", "The kernel's width h, in the data's units.", low=1e-150, high=1e150),
    Setting("degree", "The degree of the polynomial kernel.", int, 1, 10),
    Setting("bound", "Update only when the error passes this bound γ, in the data's units."),
    Setting("bound_ratio", "Let the bound follow this multiple of the recent mean error; 0 fixes it."),
    Setting("step_size", "The step size μ.", above_low=True),
    Setting("order", "The projection order K: how many recent samples an update reuses.", int, 1, 256),
    Setting("epsilon", "The regulariser ε. Noisy series want a large one."),
    Setting("ridge", "The regulariser of the kernel part of rbf-rls.", low=1e-12),
    Setting("budget", "The most centres that the dictionary may hold.", int, 1, 100_000),
    Setting("forgetting", "The forgetting factor λ; 1 forgets nothing.", above_low=True, high=1),
    Setting("threshold", "How novel a window must be to become a centre (see `kaf algos`)."),
    Setting("reuse", "What SM-KAP's last K samples are.", str, choices=("centres", "inputs")),
)
