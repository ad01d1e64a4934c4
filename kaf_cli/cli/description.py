"""What a model uses, in words that need no knowledge of filters."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from kaf_cli.cli.page import Page, number, percent
from kaf_cli.forecast.facts import EffectFacts, Facts
from kaf_cli.wording import counted, quoted

LEAST_WEIGHT = 0.05  # of a member that is worth a line
MOST_EFFECTS = 12
MOST_SERIES = 6  # that are described side by side


def describe_model(page: Page, facts: Facts) -> None:
    if facts.members or facts.seasons:
        _seasons(page, facts)
    if facts.effects:
        _effects(page, {"": facts.effects})
    if facts.members:
        _members(page, facts)
    if facts.samples and (facts.updates or facts.dictionary_size is not None):
        who = "Its busiest filter" if facts.members else "It"
        share, samples = percent(facts.updates / facts.samples), counted(facts.samples, "sample")
        page.line(f"{who} updated on {share} of {samples}.{_dictionary(facts)}")
    flags = " ".join(_as_flag(name, value) for name, value in facts.settings.items() if name != "members")
    page.line(f"Settings: {flags}{' (--json has those of the members)' if facts.members else ''}", "dim")


def describe_models(page: Page, by_id: Mapping[str, Facts]) -> None:
    """The seasons and effects of a few series, side by side."""
    by_seasons: dict[tuple[int, ...], list[str]] = {}
    for name, facts in by_id.items():
        by_seasons.setdefault(facts.seasons, []).append(name)
    for seasons, names in by_seasons.items():
        if seasons:
            whose = (
                "every series" if len(names) == len(by_id) else _with_and([quoted(name) for name in names])
            )
            page.line(f"For {whose}, it uses {_in_words(seasons)}.")
    if any(facts.effects for facts in by_id.values()):
        _effects(page, {name: facts.effects for name, facts in by_id.items()})


def _seasons(page: Page, facts: Facts) -> None:
    if facts.seasons:
        page.line(f"It uses {_in_words(facts.seasons)}.")
    if unused := [period for period in facts.settings.get("season", ()) if period not in facts.seasons]:
        page.line(f"It gained nothing from {_in_words(unused)}.")
    elif not facts.seasons:
        page.line("It uses no season.")


def _in_words(seasons: Sequence[int]) -> str:
    steps = _with_and([f"{period:,}" for period in seasons])
    return f"{'seasons' if len(seasons) > 1 else 'a season'} of {steps} steps"


def _with_and(words: Sequence[str]) -> str:
    """
    >>> _with_and(["a"]), _with_and(["a", "b"]), _with_and(["a", "b", "c"])
    ('a', 'a and b', 'a, b and c')
    """
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _effects(page: Page, by_id: Mapping[str, list[EffectFacts]]) -> None:
    """A row for each effect, and a column for each series."""
    cells: dict[str, dict[str, str]] = {}
    for series, effects in by_id.items():
        for name, change, per_unit in effects:
            label = f"{name}, for each unit more" if per_unit else name
            cells.setdefault(label, dict.fromkeys(by_id, "-"))[series] = "+" * (change > 0) + number(change)
    alike: dict[tuple[str, ...], list[str]] = {}  # holidays often share one effect
    for label, row in cells.items():
        alike.setdefault(tuple(row.values()), []).append(label)
    rows = [[f"  {_some(labels)}", *row] for row, labels in alike.items()]

    page.line("Known columns and special dates change the prediction by about this much:")
    page.table(["", *by_id], rows[:MOST_EFFECTS])
    if len(rows) > MOST_EFFECTS:
        page.line(f"  ... and {len(rows) - MOST_EFFECTS:,} more; --json lists them all.")


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{', '.join(names[:2])} and {len(names) - 2} more"


def _members(page: Page, facts: Facts) -> None:
    ranked = sorted(facts.members, key=lambda member: -member.weight)
    if len(ranked) == 1:
        page.line(f"Its method: {ranked[0].description}.")
        return
    shown = [member for member in ranked if member.weight >= LEAST_WEIGHT] or ranked[:3]
    page.line(f"It blends {counted(len(ranked), 'member')} by their recent errors. Most weight is now on:")
    page.table(["", ""], ([percent(each.weight).rjust(5), each.description] for each in shown), left=2)


def _dictionary(facts: Facts) -> str:
    if facts.dictionary_size is None:
        return ""
    holder = "The kernel filters hold" if facts.members else "Its dictionary holds"
    return f" {holder} {counted(facts.dictionary_size, 'centre')}."


def _as_flag(name: str, value: Any) -> str:
    """
    >>> _as_flag("season", []), _as_flag("raw", True), _as_flag("bandwidth", 0.123456)
    ('--season none', '--raw', '--bandwidth 0.1235')
    """
    parts = value if isinstance(value, list) else [value]
    text = ",".join(f"{float(f'{part:.4g}'):g}" if isinstance(part, float) else str(part) for part in parts)
    return f"--{name}" if value is True else f"--{name} {shlex.quote(text or 'none')}"
