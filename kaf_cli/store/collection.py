"""The series of one model file, by their ids."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, BinaryIO, Self

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.settings import flag
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.io.schema import Schema
from kaf_cli.models.bounds import Limits
from kaf_cli.models.shared.pool import Pool
from kaf_cli.series.timeline import Timeline
from kaf_cli.store import model_file
from kaf_cli.store.partition import MOST_ROWS, load_of
from kaf_cli.store.records import Packed, Shared, pack, unpack
from kaf_cli.wording import listed

REMEMBERED = ("known", "timezone", "ignore")
Name = str | None  # a lone series without an id is under None


class Collection:
    """Its blocks stay packed, but for those that are opened to take a stream's rows."""

    def __init__(self, shared: Shared, blocks: Iterable[Packed | Block] = ()) -> None:
        self.shared = shared
        self._blocks: list[Packed | Block] = []
        self._packed: dict[int, Packed] = {}  # of the open blocks that have not changed since
        self._homes: dict[Name, tuple[int, int]] = {}  # each series' block, and its row in that
        for block in blocks:
            self.add(block)

    @classmethod
    def load(cls, path: str, only: Callable[[list[Name]], Name] | None = None) -> Self:
        return cls(*model_file.load(path, only))

    def save(self, file: BinaryIO) -> None:
        model_file.save(file, self.shared, self._all_packed())

    def snapshot(self) -> "Collection":
        """As it stands now, whatever it takes later."""
        return Collection(self.shared, self._all_packed())

    def __contains__(self, name: object) -> bool:
        return name in self._homes

    def __iter__(self) -> Iterator[Name]:
        return iter(self._homes)

    def __len__(self) -> int:
        return len(self._homes)

    def block_of(self, name: Name) -> int:
        return self._homes[name][0]

    def rows_of(self, names: Iterable[Name]) -> Ints:
        """Each one's row in its block."""
        return np.array([self._homes[name][1] for name in names])

    def stored(self, number: int) -> Packed | Block:
        """A block as it is kept. It must not be changed."""
        return self._blocks[number]

    def opened(self, number: int) -> Block:
        """A block, which from now on is kept open. If it is changed, it must be `put` back."""
        if isinstance(block := self._blocks[number], Packed):
            self._packed[number] = block
            block = self._blocks[number] = unpack(block, self.shared)
        return block

    def blocks(self) -> Iterator[Block]:
        """Each in turn, to be read."""
        return (self._read(number) for number in range(len(self._blocks)))

    def series(self, name: Name) -> Block:
        """A copy of one series' model."""
        return self._read(self.block_of(name)).take(self.rows_of([name]))

    def timeline(self, name: Name) -> Timeline:
        number, row = self._homes[name]
        return self.opened(number).timelines[row]

    def put(self, block: Packed | Block) -> None:
        """Take the later state of some series of one block, or else new series."""
        if block.ids[0] not in self:
            self._join(block)
            return
        number = self.block_of(block.ids[0])
        if isinstance(block, Packed) or block.ids == self._blocks[number].ids:
            self._blocks[number] = block
        else:
            self.opened(number).put(self.rows_of(block.ids), block)
        self._packed.pop(number, None)

    def add(self, block: Packed | Block) -> None:
        self._homes |= {name: (len(self._blocks), row) for row, name in enumerate(block.ids)}
        self._blocks.append(block)

    def revert(self, names: Iterable[Name], earlier: "Collection") -> None:
        """Return those of these series that the earlier collection has to where they stood in it."""
        by_block: dict[int, list[Name]] = {}
        for name in filter(earlier.__contains__, names):
            by_block.setdefault(earlier.block_of(name), []).append(name)
        for number, own in by_block.items():
            self.put(earlier._read(number).take(earlier.rows_of(own)))

    def close(self) -> None:
        """Pack the open blocks again."""
        self._blocks, self._packed = [*self._all_packed()], {}

    def renew(self, shared: Shared, blocks: Iterable[Packed] = ()) -> None:
        """Change what the blocks share, and with it these blocks."""
        self.close()
        self.shared = shared
        for block in blocks:
            self.put(block)
        vars(self).pop("sample", None)

    def change_pool(self, pool: Pool) -> None:
        """A block's saved state does not depend on it, so none need be packed again."""
        self.shared = self.shared._replace(pool=pool)
        for block in self._blocks:
            if isinstance(block, Block):
                block.pipeline.change_pool(pool)
        vars(self).pop("sample", None)

    def remember(self, read_by: Schema, quantiles: tuple[float, ...]) -> None:
        """Keep a further training's --ignore, --timezone and --quantiles for all later runs."""
        schema = self.schema and replace(self.schema, ignore=read_by.ignore, timezone=read_by.timezone)
        self.renew(self.shared._replace(schema=schema, quantiles=quantiles))

    def limit(self, low: float | None, high: float | None) -> None:
        """Use this --min and --max in place of the model's own. They are not saved."""
        self.renew(self.shared._replace(limits=Limits(low, high)))

    @cached_property
    def sample(self) -> Block:
        """One of the series, to show what they all have in common. It must not be changed."""
        return self.series(next(iter(self)))

    @property
    def schema(self) -> Schema | None:
        return self.shared.schema

    @property
    def column(self) -> str:
        return self.schema.column if self.schema else "value"

    def wanted(self, level: float | None, quantiles: Iterable[float] | str | None) -> Wanted:
        """Unless other quantiles are given, they are those that the model was trained with."""
        return Wanted.of(level, self.shared.quantiles if quantiles is None else quantiles)

    def require_same(self, settings: Mapping[str, Any], *, but: str = "") -> None:
        """A script may repeat the options that trained the model, but it can't change them."""
        if not (given := {name: value for name, value in settings.items() if name != but}):
            return
        # What the user asked for is the same in every series. What was chosen is not.
        asked = set(map(flag, given)) <= set(map(flag, self.sample.request.to_json()))
        for block in [self.sample] if asked else self.blocks():
            for chosen in block.pipeline.settings:
                if changed := block.request.conflict(chosen, given):
                    raise UsageError(
                        f"{flag(changed)} can't be changed in a saved model. Drop it, or train afresh."
                    )

    def require_remembered(self, options: Mapping[str, Any]) -> None:
        """Without data to read, a script may repeat these options, but it can't change them."""
        for name in REMEMBERED:
            if name in options and options[name] != getattr(self.schema, name, None):
                raise UsageError(
                    f"The model was not trained with this {flag(name)}. Give it to `kaf train` with a FILE."
                )

    def name_for(self, id: str | None, *, may_be_new: bool = False) -> str | None:
        """The series that data with this id belongs to. Data without ids suits any model of one series."""
        if id is None and len(self) == 1:
            return next(iter(self))
        if id in self:
            return id
        if None in self:
            raise KafError("The model holds one series, which has no id. Train it with --id.")
        if id is not None and may_be_new:
            return id
        some = listed([str(each) for each in islice(self, 3)]) + (", ..." if len(self) > 3 else "")
        if id is None:
            raise KafError(
                f"The model holds {len(self):,} series ({some}), and the data has no ids. Give --id."
            )
        raise KafError(f"The model has not seen this id; it has {some}. To add it, give --learn or --resume.")

    def _read(self, number: int) -> Block:
        return unpack(block, self.shared) if isinstance(block := self._blocks[number], Packed) else block

    def _all_packed(self) -> list[Packed]:
        for number, block in enumerate(self._blocks):
            if isinstance(block, Block) and number not in self._packed:
                self._packed[number] = pack(block)
        return [
            block if isinstance(block, Packed) else self._packed[number]
            for number, block in enumerate(self._blocks)
        ]

    def _join(self, block: Packed | Block) -> None:
        """New series share the last block if it has room, or each that came alone would get its own."""
        if isinstance(block, Block) and self._blocks:
            last = self.opened(number := len(self._blocks) - 1)
            load = sum(load_of(len(each.history(row))) for each in (last, block) for row in range(len(each)))
            if load <= MOST_ROWS and (last.request, last.context[:2]) == (block.request, block.context[:2]):
                self._homes |= {name: (number, row) for row, name in enumerate(block.ids, len(last))}
                self._blocks[number] = last.followed_by(block)
                self._packed.pop(number, None)
                return
        self.add(block)
