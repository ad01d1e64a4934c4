"""Bytes to numbered lines of text, whatever the encoding and the line ends."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from kaf_cli.series.limits import MAX_LINE_LENGTH
from kaf_cli.series.source import InputError, peek

# Stands for a line that was too long to keep. No real line equals it, since NULs are removed.
TOO_LONG = "\0"
TOO_LONG_CAUSE = f"it is longer than the limit of {MAX_LINE_LENGTH:,} characters"
DETECTED_ENCODINGS = ("utf-8", "windows-1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*+$')
_MOST_LINES_IN_A_CELL = 50


@dataclass(frozen=True)
class Lines:
    """Lines without their ends, and the 1-based number of each."""

    numbers: Sequence[int]
    texts: list[str]

    @classmethod
    def of(cls, pairs: Iterable[tuple[int, str]]) -> "Lines":
        kept = list(pairs)
        return cls([number for number, _ in kept], [text for _, text in kept])

    def __len__(self) -> int:
        return len(self.texts)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return zip(self.numbers, self.texts, strict=True)

    def __getitem__(self, part: slice) -> "Lines":
        return Lines(self.numbers[part], self.texts[part])


class LineReader:
    """Yields the whole lines of each chunk as it comes. Afterwards `encoding` is the one found."""

    def __init__(self, chunks: Iterable[bytes], encoding: str | None) -> None:
        self._chunks = iter(chunks)
        self.encoding = encoding or ""

    def __iter__(self) -> Iterator[Lines]:
        return _join_quoted(_split(self._decode()))

    def _decode(self) -> Iterator[str]:
        start, chunks = peek(self._chunks, _MARKS)
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        self.encoding = marked or self.encoding or _unmarked_encoding(start)
        errors = "surrogateescape" if self.encoding == "utf-8" else "strict"
        try:
            for index, text in enumerate(codecs.iterdecode(chunks, self.encoding, errors)):
                if index == 0 and _is_binary(text[:4096]):
                    raise InputError(
                        "this is not text or a known kind of table; if it is text, give --encoding."
                    )
                yield self._clean(text)
        except UnicodeError:
            raise InputError(f"the text is not valid {self.encoding}; give the right --encoding.") from None

    def _clean(self, text: str) -> str:
        # Falling back byte by byte needs no look-ahead, and mends files that mix the two encodings.
        if not text.isascii() and _ESCAPED_BYTE.search(text):
            self.encoding = "windows-1252"
            text = text.translate(_WINDOWS_1252)
        return text.replace("\ufeff", "").replace("\0", "").replace("\x1a", "")


def _unmarked_encoding(start: bytes) -> str:
    if start[:2].count(0) != 1:
        return "utf-8"
    return "utf-16-le" if start[0] else "utf-16-be"


def _is_binary(text: str) -> bool:
    return len(_BINARY.findall(text)) > 2 + len(text) / 50 or (len(text) > 100 and not text.strip("\0"))


def _split(texts: Iterable[str]) -> Iterator[Lines]:
    number, partial, after_return, discarding = 1, "", False, False
    for text in texts:
        # A carriage return ends its line at once, so its line feed may come with the next chunk.
        text, after_return = text.removeprefix("\n" if after_return else ""), text.endswith("\r")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        lines = text.split("\n")
        if discarding:
            lines, discarding = lines[1:] or [""], len(lines) == 1
        lines[0] = partial + lines[0]
        if len(lines[0]) > MAX_LINE_LENGTH:
            lines, discarding = [TOO_LONG, *(lines[1:] or [""])], len(lines) == 1
        partial = lines.pop()
        if lines:
            yield Lines(range(number, number + len(lines)), lines)
            number += len(lines)
    if partial:
        yield Lines([number], [partial])


def _join_quoted(blocks: Iterable[Lines]) -> Iterator[Lines]:
    """Make one line of a row whose quoted cell has line breaks."""
    held: list[tuple[int, str]] = []
    for block in blocks:
        if not held and not any(text.count('"') % 2 for text in block.texts if '"' in text):
            yield block
            continue
        whole = []
        for number, text in block:
            odd = text.count('"') % 2
            opens = odd and not text.startswith(("#", "%")) and _OPEN_QUOTE.search(text)
            if held and odd:
                whole.append((held[0][0], " ".join([*(part for _, part in held), text])))
                held = []
            elif held or opens:
                held.append((number, text))
            else:
                whole.append((number, text))
            if len(held) > _MOST_LINES_IN_A_CELL:
                whole, held = whole + held, []
        if whole:
            yield Lines.of(whole)
    if held:
        yield Lines.of(held)
