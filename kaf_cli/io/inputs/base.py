"""What the scanner asks of an input."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress

from kaf_cli.io.detect.columns import Column, Survey, columns_of
from kaf_cli.io.detect.layout import detect_layout
from kaf_cli.io.detect.matching import SchemaMatcher, SchemaMismatch
from kaf_cli.io.detect.sample import Sample
from kaf_cli.io.layout import Layout
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.reshape import Fault, Parsed, Reshaper
from kaf_cli.io.schema import Schema


class Input(ABC):
    def __init__(self, container: str, options: ReadOptions) -> None:
        self.container, self.options, self.encoding = container, options, "utf-8"
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.open_line: tuple[int, str] | None = None  # after a pass, its last line if that had no line end

    @abstractmethod
    def survey(self, faults: Sequence[Fault] = ()) -> Survey:
        """The layout and a sample of each column, which takes in the rows that a first guess failed on."""

    def columns(self, layout: Layout) -> list[Column]:
        return self.survey().columns

    @abstractmethod
    def match(self, saved: Schema) -> Schema | None:
        """The saved schema fitted to this input, if it fits."""

    @abstractmethod
    def parse(self, schema: Schema) -> tuple[Reshaper, Iterator[Parsed]]:
        """The rows in at least one piece, and what will know their ids and categories."""


class LinesInput(Input):
    """A table whose header has to be found among its first lines."""

    sample: Sample

    def survey(self, faults: Sequence[Fault] = ()) -> Survey:
        layout, notes = detect_layout(self.sample.head, self.options)
        return Survey(layout, self._columns(self._sample_with(faults), layout), notes)

    def columns(self, layout: Layout) -> list[Column]:
        return self._columns(self.sample, layout)

    def match(self, saved: Schema) -> Schema | None:
        matcher = SchemaMatcher(saved, self.options)
        with suppress(SchemaMismatch):
            return matcher.match(self.sample.head)
        return None

    def _sample_with(self, faults: Sequence[Fault]) -> Sample:
        return self.sample.including((fault.line, fault.text) for fault in faults if fault.text)

    def _columns(self, sample: Sample, layout: Layout) -> list[Column]:
        return columns_of(sample, layout)
