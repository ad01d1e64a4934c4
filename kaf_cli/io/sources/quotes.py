"""Tell a quoted cell that runs over several lines from a line that was cut inside its quotes."""

import re
from collections.abc import Iterable, Iterator

from kaf_cli.io.cells.kinds import Kind, kind_of
from kaf_cli.io.limits import MAX_LINE_LENGTH, MAX_LINES_IN_A_CELL
from kaf_cli.io.sources.lines import TOO_LONG, Lines

OPEN_QUOTE_CAUSE = "it ends inside a quoted cell, and the closing quote was not found"

_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*+$')
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
# Inside a cell, a quote is either doubled or ends the cell.
_CONTINUATION = re.compile(r'((?:[^"]|"")*+)(?:$|"(?= |[,;\t|]|$))')
_SEPARATORS = "\t;|,"


def ends_in_quotes(text: str) -> bool:
    return text.count('"') % 2 == 1 and bool(_OPEN_QUOTE.search(text))


def join_quoted(blocks: Iterable[Lines]) -> Iterator[Lines]:
    """Make one line of a row whose quoted cell has line breaks.

    A row in its own right never continues a cell, so a stray quote holds back only its own line.
    """
    held: list[tuple[int, str]] = []
    size, last_whole = 0, ""
    for block in blocks:
        if not held and not ('"' in block.joined and any(text.count('"') % 2 for text in block.texts)):
            last_whole = block.joined[block.joined.rfind("\n") + 1 :] or last_whole
            yield block
            continue
        ready: list[tuple[int, str]] = []
        for number, text in block:
            has_room = len(held) < MAX_LINES_IN_A_CELL and size + len(text) <= MAX_LINE_LENGTH
            if held and not (has_room and _continues(text, last_whole or held[0][1])):
                ready, held = ready + held, []
            if held and text.count('"') % 2:
                number, text, held = held[0][0], " ".join([*(part for _, part in held), text]), []
            if held or (ends_in_quotes(text) and not _is_remark(text)):
                size = len(text) + (size if held else 0)
                held.append((number, text))
            else:
                ready.append((number, text))
                last_whole = text or last_whole
        if ready:
            yield Lines.of(ready)
    if held:
        yield Lines.of(held)


def _is_remark(text: str) -> bool:
    """A comment, or a JSON record."""
    return text.startswith(("# ", "% ", "{"))


def _continues(text: str, example: str) -> bool:
    """Whether a line can be more of an open cell, in a table that has the line `example`."""
    match = _CONTINUATION.match(text)
    if not match or text == TOO_LONG:
        return False
    outline = _QUOTED.sub("", example)
    # A title shows neither the separator nor the width.
    outline = outline if any(each in outline for each in _SEPARATORS) else text
    separator = next((each for each in _SEPARATORS if each in outline), "\n")
    # Only the cells before the closing quote count: those after it belong to the row that is being joined.
    cells = match[1].split(separator)[: -1 if match.end() > match.end(1) else None]
    has_data = any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in cells)
    starts_with_date = len(cells) > 1 and kind_of(cells[0]) is Kind.DATE
    return not (starts_with_date or (has_data and text.count(separator) == outline.count(separator)))
