"""The lines that guesses are made from: the start of a file, and a spread over the rest."""

from collections.abc import Iterable
from dataclasses import dataclass

from kaf_cli.io.limits import MAX_LINES
from kaf_cli.io.sources.lines import TOO_LONG, TOO_LONG_CAUSE, Lines
from kaf_cli.io.sources.source import InputError

_FEWEST_LINES = 2
_MOST_LINES = 2000
_MOST_SPREAD_LINES = 1000
_MOST_CHARACTERS = 1_000_000


@dataclass(frozen=True)
class Sample:
    head: Lines
    spread: Lines

    def including(self, lines: Iterable[tuple[int, str]]) -> "Sample":
        """The sample with more lines, which showed a guess to be wrong."""
        later = (
            {number: text for number, text in lines if number > self.head.numbers[-1]} if self.head else {}
        )
        return Sample(self.head, Lines.of(sorted({**dict(self.spread), **later}.items())))


def take_sample(blocks: Iterable[Lines], skip: int, *, allow_long_lines: bool) -> Sample:
    """Go through all the lines, keeping a bounded number of those after the first `skip`."""
    head: list[tuple[int, str]] = []
    spread: list[tuple[int, str]] = []
    room, stride, passed = _MOST_CHARACTERS, 1, 0
    for block in blocks:
        _check_limits(block, allow_long_lines)
        if block.numbers[0] <= skip:
            block = Lines.of((number, text) for number, text in block if number > skip)
        taken = 0
        while taken < len(block) and len(head) < (_MOST_LINES if room > 0 else _FEWEST_LINES):
            head.append((block.numbers[taken], block.texts[taken]))
            room -= len(block.texts[taken])
            taken += 1
        spread += block.pick(slice(taken + -passed % stride, None, stride))
        passed += len(block) - taken
        while len(spread) > 1 and _is_too_much(spread):
            spread, stride = spread[::2], stride * 2
    return Sample(Lines.of(head), Lines.of(spread))


def _is_too_much(lines: list[tuple[int, str]]) -> bool:
    return len(lines) > _MOST_SPREAD_LINES or sum(len(text) for _, text in lines) > _MOST_CHARACTERS


def _check_limits(block: Lines, allow_long_lines: bool) -> None:
    if block.numbers[-1] > MAX_LINES:
        raise InputError(f"there are more lines than the limit of {MAX_LINES:,}.")
    # A line outgrows the limit only by spanning chunks, which makes it the first of its block.
    if block.joined.startswith(TOO_LONG) and not allow_long_lines:
        raise InputError(f"line {block.numbers[0]}: {TOO_LONG_CAUSE}.")
