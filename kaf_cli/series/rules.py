"""The user's choices about how rows become steps."""

from dataclasses import dataclass

from kaf_cli.errors import UsageError
from kaf_cli.series.calendar.regular import Uneven, parse_frequency
from kaf_cli.series.spans import Span, parse_spans
from kaf_cli.series.zones import zone_named

GAPS = ("missing", "zero", "ignore")
REPEATS = ("keep", "mean", "sum", "last", "min", "max", "count")


@dataclass(frozen=True)
class TimeRules:
    """Each field is the option of that name, and None where it was not given."""

    frequency: str | None = None
    gaps: str | None = None
    repeats: str | None = None
    timezone: str | None = None
    ignore: str | None = None

    def __post_init__(self) -> None:
        for name, given, choices in (("gaps", self.gaps, GAPS), ("repeats", self.repeats, REPEATS)):
            if given is not None and given not in choices:
                raise UsageError(f"--{name} must be {' or '.join(map(repr, choices))}, not {given!r}.")
        if self.frequency is not None:
            parse_frequency(self.frequency)
        if self.zone is not None:
            zone_named(self.zone)
        if self.ignore not in (None, "none"):
            parse_spans(str(self.ignore))

    def to_json(self) -> dict[str, str | None]:
        return {key: getattr(self, key) for key in ("frequency", "gaps", "repeats", "timezone", "ignore")}

    @property
    def zone(self) -> str | None:
        return None if self.timezone == "none" else self.timezone

    @property
    def ignored_spans(self) -> tuple[Span, ...]:
        return () if self.ignore is None or self.ignore == "none" else parse_spans(self.ignore)

    @property
    def merges(self) -> bool:
        """Whether several rows may become one."""
        return self.repeats not in (None, "keep")

    @property
    def gathers(self) -> bool:
        """Whether the rows of a whole period become one, and not just those at one time."""
        if not self.merges or self.frequency is None:
            return False
        return not isinstance(parse_frequency(self.frequency), Uneven)

    @property
    def adds_up(self) -> bool:
        return self.repeats in ("sum", "count")

    @property
    def gap_rule(self) -> str:
        return self.gaps or ("zero" if self.gathers and self.adds_up else "missing")
