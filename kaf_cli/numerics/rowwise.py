"""State with a row for each series, which can be split, joined and saved without knowing what it means."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.numerics.ragged import Ragged

State = dict[str, Any]


class Rowwise:
    """Each attribute of these types has a row for each series. Any other is shared, and never changed.

    - An array, along its first axis, or a `Ragged`.
    - Another `Rowwise`, or a dict of them.
    - A list, for what has another form in each series. Its items are None, or never change, or have
      `copy`, `state` and `restore`.

    `saved` names the attributes that are learnt. The rest follow from the constructor's arguments.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def copy(self) -> Self:
        return self._like({name: _copied(each) for name, each in vars(self).items()})

    def take(self, rows: Ints) -> Self:
        """A copy of these series."""
        return self._like({name: _taken(each, rows) for name, each in vars(self).items()})

    def put(self, rows: Ints, other: Self) -> None:
        """Replace these series by those of the other, which must not be used again."""
        for name, each in vars(self).items():
            vars(self)[name] = _put(each, rows, vars(other)[name])

    def followed_by(self, other: Self) -> Self:
        """With the series of both, which must not be used again."""
        return self._like({name: _joined(each, vars(other)[name]) for name, each in vars(self).items()})

    @contextmanager
    def only(self, rows: Ints) -> Iterator[Self]:
        """These series, to be changed as if they were all."""
        yield (some := self.take(rows))
        self.put(rows, some)

    def state(self) -> State:
        return {name: _state(getattr(self, name)) for name in self.saved}

    def restore(self, state: State) -> None:
        """Take back what `state` gave. Raises ValueError if it does not fit."""
        for name in self.saved:
            setattr(self, name, _restored(getattr(self, name), state[name], name))

    def _like(self, attributes: dict[str, Any]) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = attributes
        return twin


def _copies(items: Sequence[Any]) -> list[Any]:
    return [item.copy() if hasattr(item, "copy") else item for item in items]


def _copied(field: Any) -> Any:
    if isinstance(field, np.ndarray | Rowwise):
        return field.copy()
    if isinstance(field, Ragged):
        return Ragged(field.values.copy(), field.offsets)
    if isinstance(field, dict):
        return {name: part.copy() for name, part in field.items()}
    return _copies(field) if isinstance(field, list) else field


def _taken(field: Any, rows: Ints) -> Any:
    if isinstance(field, np.ndarray):
        return field[rows]
    if isinstance(field, Rowwise):
        return field.take(rows)
    if isinstance(field, Ragged):
        taken = field.windows(rows, 0 * rows, field.lengths[rows])
        return _copied(taken) if len(rows) == 1 else taken  # one series' rows are a view
    if isinstance(field, dict):
        return {name: part.take(rows) for name, part in field.items()}
    return _copies([field[row] for row in rows.tolist()]) if isinstance(field, list) else field


def _put(field: Any, rows: Ints, new: Any) -> Any:
    if isinstance(field, np.ndarray):
        field[rows] = new
    elif isinstance(field, Rowwise):
        field.put(rows, new)
    elif isinstance(field, Ragged):
        return Ragged.of(_put(field.parts(), rows, new.parts()))
    elif isinstance(field, dict):
        for name, part in field.items():
            part.put(rows, new[name])
    elif isinstance(field, list):
        for row, item in zip(rows.tolist(), new, strict=True):
            field[row] = item
    return field


def _joined(first: Any, second: Any) -> Any:
    if isinstance(first, np.ndarray):
        return np.concatenate([first, second])
    if isinstance(first, Rowwise):
        return first.followed_by(second)
    if isinstance(first, Ragged):
        return Ragged.of(first.parts() + second.parts())
    if isinstance(first, dict):
        return {name: part.followed_by(second[name]) for name, part in first.items()}
    return first + second if isinstance(first, list) else first


def _state(field: Any) -> Any:
    if isinstance(field, Rowwise):
        return field.state()
    if isinstance(field, Ragged):
        return {"values": field.values, "offsets": field.offsets}
    if isinstance(field, dict):
        return {name: part.state() for name, part in field.items()}
    if isinstance(field, list):
        return {str(row): item.state() for row, item in enumerate(field) if item is not None}
    return field


def _restored(blank: Any, saved: Any, name: str) -> Any:
    if isinstance(blank, np.ndarray):
        if saved.shape != blank.shape:
            raise ValueError(f"{name} has the wrong shape")
        return saved.astype(blank.dtype)
    if isinstance(blank, Ragged):
        found = Ragged(saved["values"].astype(np.float64), _restored(blank.offsets, saved["offsets"], name))
        # One that starts without rows may have any number of them.
        lengths_fit = (found.lengths == blank.lengths).all() if blank.rows else (found.lengths >= 0).all()
        if found.offsets[0] or not lengths_fit or found.values.shape != (found.rows, *blank.values.shape[1:]):
            raise ValueError(f"{name} has the wrong shape")
        return found
    if isinstance(blank, Rowwise):
        blank.restore(saved)
        return blank
    for key, part in blank.items() if isinstance(blank, dict) else enumerate(blank):
        if part is not None:
            part.restore(saved[str(key)])
    return blank
