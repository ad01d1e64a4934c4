"""JSON: an object on each line, or one document that holds an array of them."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from kaf_cli.io.cells.typed import Objects, TypedBlock
from kaf_cli.io.limits import MAX_JSON_BYTES
from kaf_cli.io.sources.lines import TOO_LONG, TOO_LONG_CAUSE
from kaf_cli.io.sources.source import InputError, gathered
from kaf_cli.io.sources.typed_table import TypedTable
from kaf_cli.wording import quoted

Record = dict[str, Any]

_DOCUMENT = re.compile(r'\s*(?:\{\s*"|\[\s*(?:[{[]|(?:-?[\d.eE+-]+|null|NaN)\s*,[^\]]*\]?\s*$))')
_MOST_NESTING = 4


def json_kind(start: bytes) -> str | None:
    """Whether a file that starts like this is "JSON Lines", one "JSON" document, or neither."""
    text = (
        start[:1_000_000]
        .decode(json.detect_encoding(start), "ignore")
        .lstrip()
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )
    first, _, rest = text.partition("\n")
    second, _, third = rest.partition("\n")
    opens_more = first.startswith("[") or first.rstrip().endswith(("[", "{"))
    if not opens_more and parse_record(second) and second.startswith("{") and third[:1] in ("", "{"):
        return "JSON Lines"  # though its first line may be cut
    if not _DOCUMENT.match(text):
        return None
    if parse_record(first) is None:
        is_cut = "\n" in text and not opens_more and rest[:1] in ("", "{")
        return "JSON Lines" if is_cut else "JSON"
    return "JSON Lines" if rest.strip() or not _columns_in(json.loads(first)) else "JSON"


def parse_record(text: str) -> Record | None:
    """The object on a line, if it has one."""
    if text.lstrip().startswith("{"):
        with suppress(ValueError, RecursionError):
            return _flat(json.loads(text))
    return None


def record_names(records: Iterable[Record | None]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for record in records for name in record or ()))


def record_block(texts: Sequence[str], names: Sequence[str]) -> TypedBlock:
    """Lines of JSON as a block with these columns. A key that a record lacks is an empty cell."""
    records = list(map(parse_record, texts))
    block = TypedBlock(
        len(texts), lambda place: Objects([(each or {}).get(names[place]) for each in records])
    )
    for row, record in enumerate(records):
        if record is None:
            cause = f"{quoted(texts[row])} is not a whole JSON object"
            block.causes[row] = TOO_LONG_CAUSE if texts[row] == TOO_LONG else cause
    return block


def read_document(chunks: Iterable[bytes]) -> TypedTable:
    content = gathered(chunks, MAX_JSON_BYTES, "for one JSON document; write it as JSON Lines")
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: the JSON is damaged at character {error.colno}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not readable JSON: {quoted(str(error))}.") from None
    columns = _columns_in(document)
    if not columns:
        raise InputError(
            'this JSON holds no single table; give an array of records, as in [{"date": ..., "y": ...}].'
        )
    names, cells = list(columns), list(columns.values())
    return TypedTable(
        "JSON",
        tuple(names) if isinstance(names[0], str) else (),
        len(names),
        len(cells[0]),
        lambda place: Objects(cells[place]),
    )


def _columns_in(item: Any, depth: int = 0) -> dict[Any, list[Any]]:
    """The columns of the one table in a document, by name or else by position."""
    if isinstance(item, list) and item:
        if all(isinstance(each, dict) for each in item):
            records = list(map(_flat, item))
            return {name: [record.get(name) for record in records] for name in record_names(records)}
        if all(isinstance(each, list) for each in item):
            return dict(enumerate(map(list, zip_longest(*item))))
        return {0: item} if depth == 0 else {}
    if not isinstance(item, dict) or depth > _MOST_NESTING:
        return {}
    parts = list(item.values())
    lists = [part for part in parts if isinstance(part, list) and not _columns_in(part, depth + 1)]
    if parts and len(lists) == len(parts) and len(set(map(len, lists))) == 1 and lists[0]:
        return item
    # An API wraps its records in an object, beside facts about them.
    tables = [table for part in parts if (table := _columns_in(part, depth + 1))]
    return tables[0] if len(tables) == 1 and "columns" not in item else {}


def _flat(record: Record, depth: int = 0) -> Record:
    """With the keys of nested objects joined by dots.

    >>> _flat({"time": 1, "fields": {"load": 5}})
    {'time': 1, 'fields.load': 5}
    """
    if dict not in map(type, record.values()) or depth > _MOST_NESTING:
        return record
    flat: Record = {}
    for name, item in record.items():
        inner = _flat(item, depth + 1) if isinstance(item, dict) else {}
        flat |= {f"{name}.{key}": cell for key, cell in inner.items()} or {name: item}
    return flat
