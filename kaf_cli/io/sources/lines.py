"""Bytes to numbered lines of text, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.io.limits import MAX_LINE_LENGTH
from kaf_cli.io.sources.source import InputError, peek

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
_WORD = re.compile("[^\0-?]+")  # The second byte of a character is never below "@".
_MOST_FOREIGN_WORDS = 500


@dataclass(frozen=True)
class Lines:
    """Lines and the 1-based number of each. They stay one text until something needs them apart."""

    numbers: Sequence[int] = ()
    joined: str = ""

    @classmethod
    def of(cls, pairs: Iterable[tuple[int, str]]) -> "Lines":
        kept = list(pairs)
        return cls([number for number, _ in kept], "\n".join(text for _, text in kept))

    @cached_property
    def texts(self) -> list[str]:
        return self.joined.split("\n") if self.numbers else []

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return zip(self.numbers, self.texts, strict=True)

    def pick(self, part: slice) -> list[tuple[int, str]]:
        """A few of the lines, without the cost of splitting them all."""
        if not self.numbers[part]:
            return []
        data = f"\n{self.joined}\n".encode(errors="replace")
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        spans = zip(self.numbers[part], ends[:-1][part].tolist(), ends[1:][part].tolist(), strict=True)
        return [(number, data[start + 1 : end].decode()) for number, start, end in spans]

    def number_array(self) -> Ints:
        if isinstance(self.numbers, range):
            return np.arange(self.numbers.start, self.numbers.stop, dtype=np.int64)
        return np.array(self.numbers, np.int64)


class LineReader:
    """Yields the whole lines of each chunk as it comes.

    Afterwards `encoding` is the one found, and `is_unfinished` says whether the last line had no line end.
    """

    def __init__(self, chunks: Iterable[bytes], encoding: str | None) -> None:
        self._chunks = iter(chunks)
        self.encoding = encoding or ""
        self.is_unfinished, self.is_ascii = False, True
        self.foreign_words: dict[bytes, None] = {}  # some of those that were not UTF-8

    def __iter__(self) -> Iterator[Lines]:
        return _split(self._decode())

    def _decode(self) -> Iterator[str]:
        start, chunks = peek(self._chunks, _MARKS)
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        self.encoding = marked or self.encoding or _unmarked_encoding(start)
        errors = "surrogateescape" if self.encoding == "utf-8" else "strict"
        last = "\n"
        try:
            for index, text in enumerate(codecs.iterdecode(chunks, self.encoding, errors)):
                if index == 0 and _is_binary(text[:4096]):
                    raise InputError(
                        "this is not text or a known kind of table; if it is text, give --encoding."
                    )
                yield (text := self._clean(text))
                last = text[-1:] or last
        except UnicodeError:
            raise InputError(f"the text is not valid {self.encoding}; give the right --encoding.") from None
        self.is_unfinished = last not in "\r\n"

    def _clean(self, text: str) -> str:
        self.is_ascii &= text.isascii() and self.encoding == "utf-8"
        # Falling back byte by byte needs no look-ahead, and mends files that mix the two encodings.
        if not text.isascii() and _ESCAPED_BYTE.search(text):
            self.encoding = "windows-1252"
            if len(self.foreign_words) < _MOST_FOREIGN_WORDS:
                self.foreign_words |= dict.fromkeys(_foreign_words(text))
            text = text.translate(_WINDOWS_1252)
        for stray in "\ufeff\0\x1a":
            if stray in text:
                text = text.replace(stray, "")
        return text


def _foreign_words(text: str) -> list[bytes]:
    """The bytes of the words that are not UTF-8, unless they are mere strays in a text that is."""
    words = [word for word in dict.fromkeys(_WORD.findall(text)) if not word.isascii()]
    foreign = [word.encode(errors="surrogateescape") for word in words if _ESCAPED_BYTE.search(word)]
    return foreign if 2 * len(foreign) > len(words) else []


def _unmarked_encoding(start: bytes) -> str:
    if start[:2].count(0) != 1 or start[:64].count(0) < len(start[:64]) // 4:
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
            text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
        first, newline, rest = text.partition("\n")
        if discarding:
            text, discarding = rest, not newline
        elif len(partial) + len(first) > MAX_LINE_LENGTH:
            partial, text, discarding = "", f"{TOO_LONG}\n{rest}", not newline
        whole, newline, partial = (partial + text).rpartition("\n")
        if newline:
            count = _count_lines(whole)
            yield Lines(range(number, number + count), whole)
            number += count
    if partial:
        yield Lines([number], partial)


def _count_lines(text: str) -> int:
    # Several times faster than `str.count`.
    return 1 + int(np.count_nonzero(np.frombuffer(text.encode(errors="replace"), np.uint8) == ord("\n")))
