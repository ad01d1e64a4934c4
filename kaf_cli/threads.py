"""Keeping BLAS to one thread while kaf works inside another program.

Its matrices are small, so more threads only wait for each other, and they add in another order.
"""

import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any


@cache
def _libraries() -> list[Any]:
    """The search takes as long as several one-value updates, so it is made once."""
    import numpy  # noqa: F401 (it loads the library that is looked for)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _OneThread(ContextDecorator):
    """The limit is the whole process's, so the first call to enter sets it and the last to leave lifts it."""

    def __init__(self) -> None:
        self._lock, self._calls = threading.Lock(), 0
        self._before: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._before = [each.get_num_threads() for each in _libraries()]
                for each in _libraries():
                    each.set_num_threads(1)
            self._calls += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                for each, count in zip(_libraries(), self._before, strict=True):
                    each.set_num_threads(count)


one_thread = _OneThread()
