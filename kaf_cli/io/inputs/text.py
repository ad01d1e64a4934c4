"""Delimited text and JSON Lines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from kaf_cli.io.detect.columns import Column, Survey, survey_lines
from kaf_cli.io.detect.sample import take_sample
from kaf_cli.io.detect.saved import chosen_encoding, match_names
from kaf_cli.io.inputs.base import LinesInput
from kaf_cli.io.layout import Layout
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.parser import RecordParser, RowParser
from kaf_cli.io.reshape import Fault, Parsed, Reshaper
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.code_pages import detect_code_page, garbled_warning, is_western
from kaf_cli.io.sources.lines import LineReader, Lines
from kaf_cli.io.sources.quotes import join_quoted
from kaf_cli.io.sources.source import InputError, Spool, read_chunks
from kaf_cli.wording import quoted


class TextInput(LinesInput):
    """Text from a path or from a pipe's spool."""

    def __init__(
        self, container: str, origin: str | Spool, options: ReadOptions, saved: Schema | None, skip_bad: bool
    ) -> None:
        super().__init__(container, options)
        self._origin, self._skip_bad = origin, skip_bad
        self._asked_encoding = options.encoding
        remembered = None if options.encoding else chosen_encoding(options, saved)
        reader = self._take_sample()
        if remembered and (reader.encoding == "windows-1252" or reader.is_ascii):
            self._asked_encoding = remembered
            self._take_sample()
        elif reader.encoding == "windows-1252":
            words = list(reader.foreign_words)
            # A model must go on spelling its ids as it did, even if that was wrong.
            if is_western(words) or options.encoding or (saved and saved.encoding == "windows-1252"):
                self.notes.append("The text is not UTF-8, and was read as Windows-1252; see --encoding.")
            else:
                self._guess_code_page(words)

    def _guess_code_page(self, words: list[bytes]) -> None:
        if encoding := detect_code_page(words):
            self._asked_encoding = encoding
            with suppress(InputError):
                self._take_sample()
                example = quoted(max(words, key=len).decode(encoding, "replace"))
                self.notes.append(f"The text was read as {encoding}, which gives {example}; see --encoding.")
                return
        self._asked_encoding = self.options.encoding
        self.warnings.append(garbled_warning(words))

    def parse(self, schema: Schema) -> tuple[Reshaper, Iterator[Parsed]]:
        parser = RowParser(schema, live=False)
        return parser, map(parser.parse, self._pass())

    def _reader(self) -> LineReader:
        chunks = read_chunks(self._origin) if isinstance(self._origin, str) else self._origin
        return LineReader(chunks, self._asked_encoding)

    def _take_sample(self) -> LineReader:
        reader, skip = self._reader(), self.options.skip_rows or 0
        self.sample = take_sample(join_quoted(reader), skip, allow_long_lines=self._skip_bad)
        self.encoding = reader.encoding
        return reader

    def _pass(self) -> Iterator[Lines]:
        reader, block, self.open_line = self._reader(), Lines(), None
        yield block
        for block in join_quoted(reader):
            yield block
        if reader.is_unfinished and block:
            self.open_line = block.numbers[-1], block.texts[-1]


class JsonLinesInput(TextInput):
    def survey(self, faults: Sequence[Fault] = ()) -> Survey:
        sample = self._sample_with(faults)
        return survey_lines(sample.head.texts, sample.spread.texts)

    def columns(self, layout: Layout) -> list[Column]:
        return self.survey().columns

    def match(self, saved: Schema) -> Schema | None:
        return match_names(saved, self.options, self.survey().layout)

    def parse(self, schema: Schema) -> tuple[Reshaper, Iterator[Parsed]]:
        parser = RecordParser(schema, first_line=(self.options.skip_rows or 0) + 1)
        return parser, map(parser.parse, self._pass())
