"""A kernel expansion f(x) = Σ αⱼ κ(cⱼ, x), and how it makes room at its budget."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.base import TIE, Filter, aligned, padded
from kaf_cli.filters.grids import Sizes
from kaf_cli.filters.settings import Settings
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

KERNEL_DEFAULTS: Settings = {"kernel": "gaussian", "bandwidth": 1.0, "degree": 2, "budget": None}


def first_smallest(values: Floats) -> int:
    return int(np.argmax(values <= values.min() * TIE))


def squared_distances(centres: Floats, x: Floats) -> Floats:
    return ((centres - x[:, None]) ** 2).sum(axis=0)


class KernelFilter(Filter):
    """The first `size` of the `room` slots in each array are in use, and the rest hold zeros."""

    usual_budget: ClassVar[int] = 500
    most_centres: ClassVar[int] = 10_000_000

    kernel = "gaussian"
    bandwidth: float
    degree: int
    budget: int | None

    keys = stored("room", "size", "centres", "coefficients")
    room = 16
    size: int
    centres: Floats  # a column for each centre, the order in which the C loops read them
    coefficients: Floats

    @classmethod
    def check(cls, settings: Mapping[str, Any]) -> Settings:
        settings = super().check(settings)
        if settings.get("budget", 0) > cls.most_centres:
            raise UsageError(f"{cls.name} takes a --budget of at most {cls.most_centres:,}.")
        return settings

    @classmethod
    def in_data_units(cls, point: Mapping[str, float], sizes: Sizes, given: Mapping[str, Any]) -> Settings:
        chosen = {**cls.defaults, **given, **super().in_data_units(point, sizes, given)}
        sizes = sizes._replace(bandwidth=chosen["bandwidth"])
        return super().in_data_units(point, sizes, given)

    def blank(self) -> State:
        return super().blank() | {
            "room": self.room,
            "size": 0,
            "centres": np.zeros((self.inputs, self.room)),
            "coefficients": np.zeros(self.room),
        }

    def restore(self, state: State) -> None:
        self.room = np.shape(state["centres"])[-1]
        super().restore(state)
        if self.room != self.centres.shape[1] or self.room % 16 or not 0 <= self.size <= self.room:
            raise ValueError("the dictionary's size does not fit its arrays")

    def reserve(self) -> None:
        needed = self.size + self.slots_for_an_update()
        if needed <= self.room:
            return
        if self.size > self.most_centres:
            raise KafError(f"{self.name} passed its limit of {self.most_centres:,} centres. Give a --budget.")
        self.room = padded(max(needed, min(2 * self.room, (self.budget or 2 * self.room) + 1)), 16)
        # An odd number of blocks keeps the rows of a large array from sharing cache sets.
        self.room += 16 * (self.room % 128 == 0)
        for name, larger in self.blank().items():
            if isinstance(larger, np.ndarray) and larger.shape != (old := getattr(self, name)).shape:
                larger[tuple(map(slice, old.shape))] = old
                setattr(self, name, aligned(larger))

    def slots_for_an_update(self) -> int:
        return 1

    @property
    def full(self) -> bool:
        return self.budget is not None and self.size >= self.budget

    @property
    def over_budget(self) -> bool:
        return self.budget is not None and self.size > self.budget

    @property
    def only_grows(self) -> bool:
        """Whether f(x) is αᵀk over centres that never move or leave."""
        return self.budget is None

    def dictionary(self) -> tuple[Floats, Floats]:
        """The centres, as rows, and their coefficients, which are rows too if there are several kernels."""
        return self.centres[:, : self.size].T, self.coefficients[..., : self.size].T

    def kappa(self, centres: Floats, x: Floats) -> Floats:
        """κ(c, x) for each column c."""
        if self.kernel == "polynomial":
            return (1 + x @ centres / self.bandwidth**2) ** self.degree
        return self._radial(squared_distances(centres, x))

    def _radial(self, squared: Floats) -> Floats:
        scaled = squared / self.bandwidth**2
        return np.exp(-scaled if self.kernel == "gaussian" else -np.sqrt(scaled))

    def gram_of(self, centres: Floats) -> Floats:
        """κ for each pair of columns."""
        if self.kernel == "polynomial":
            return self.kappa(centres, centres.T)
        return self._radial(((centres[:, None] - centres[:, :, None]) ** 2).sum(axis=0))

    def kernel_vector(self, x: Floats) -> Floats:
        """The vector k of κ(c, x) over the dictionary."""
        return self.kappa(self.centres[:, : self.size], x)

    def self_kernel(self, x: Floats) -> float:
        return float(self.kappa(x[:, None], x)[0]) if self.kernel == "polynomial" else 1.0

    def self_kernels(self, centres: Floats) -> Floats:
        """κ(c, c) for each column c."""
        if self.kernel == "polynomial":
            return (1 + (centres**2).sum(axis=0) / self.bandwidth**2) ** self.degree
        return np.ones(centres.shape[1])

    def coherence(self, x: Floats) -> float:
        """The largest cosine between x and a centre, in the kernel's feature space."""
        k = self.kernel_vector(x)
        if self.kernel == "polynomial":
            k = np.abs(k) / np.sqrt(
                self.self_kernels(self.centres[:, : self.size]) * self.self_kernels(x[:, None])
            )
        return float(k.max(initial=0.0))

    def predict(self, x: Floats) -> float:
        return float(self.coefficients[: self.size] @ self.kernel_vector(x))

    def nearest(self, x: Floats, but: int | None = None) -> tuple[int, float]:
        """The nearest centre's slot and its squared distance."""
        distances = squared_distances(self.centres[:, : self.size], x)
        if but is not None:
            distances[but] = np.inf
        slot = first_smallest(distances)
        return slot, float(distances[slot])

    def by_slot(self) -> list[Floats]:
        """The arrays whose last axis runs over the slots."""
        return [self.centres, self.coefficients]

    def add(self, x: Floats, coefficient: float = 0.0) -> int:
        """Make x the last centre, even if that passes the budget by one. Returns its slot."""
        self.centres[:, self.size], self.coefficients[..., self.size] = x, coefficient
        self.size += 1
        return self.size - 1

    def drop(self, slots: int | Ints) -> None:
        """Remove centres. The rest keep their order."""
        kept = np.delete(np.arange(self.size), slots)
        for array in self.by_slot():
            array[..., : len(kept)] = array[..., kept]
            array[..., len(kept) : self.size] = 0.0
        self.size = len(kept)

    def place(self, x: Floats, keep: Sequence[int] | Ints = ()) -> int:
        """Make x a centre with coefficient 0, and return its slot.

        At the budget it takes the slot of the weakest centre not in `keep`. That centre is first
        projected on its nearest neighbour, which loses much less than dropping it.
        """
        if not self.full:
            return self.add(x)
        alpha = np.atleast_2d(self.coefficients)  # a row for each kernel
        strength = np.abs(alpha[:, : self.size]).sum(axis=0)
        strength[list(keep)] = np.inf
        slot = first_smallest(strength)
        if self.size > 1:
            weakest = self.centres[:, slot]
            heir, _ = self.nearest(weakest, but=slot)
            share = self.kappa(self.centres[:, [heir]], weakest) / self.self_kernels(self.centres[:, [heir]])
            alpha[:, heir] += share.ravel() * alpha[:, slot]
        self.centres[:, slot], alpha[:, slot] = x, 0.0
        return slot
