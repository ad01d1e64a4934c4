"""When a model that is following data is written to its file."""

import select
import time
from collections.abc import Callable

from kaf_cli.files import USUAL_WAIT, Claim, is_replaceable
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.signals import Stop, stopping

EVERY = 60.0  # seconds


class Checkpoint:
    """It locks the file at once, so make it before reading the model that it will replace."""

    def __init__(self, path: str, origin: str, every: float = EVERY, wait: float = USUAL_WAIT) -> None:
        """`origin` is the file that the model comes from."""
        self._claim, self._every, self._last_path = Claim(path, wait), every, origin
        self._unsaved, self._last_time = False, time.monotonic()

    def save(self, collection: Collection) -> None:
        to_file = is_replaceable(self._claim.path)
        with stopping(Stop.AFTERWARDS if to_file else Stop.IF_STALLED):
            with self._claim.replacing() as file:
                collection.save(file)
            self._last_path, self._last_time, self._unsaved = self._claim.path, time.monotonic(), False

    def last_saved(self) -> Collection:
        """Empty if the model came through a pipe, which can't be read again."""
        return Collection.load(self._last_path) if is_replaceable(self._last_path) else Collection()

    def changed(self, save: Callable[[], None]) -> None:
        """Note that there are unsaved rows, and call `save` if its time has come."""
        self._unsaved = True
        if self._seconds_left() == 0:
            save()

    def idle(self, descriptor: int, save: Callable[[], None]) -> None:
        """Call `save` on time even if the stream at this descriptor stays silent."""
        left = self._seconds_left()
        if left is not None and not select.select([descriptor], [], [], min(left, 1e6))[0]:
            save()

    def _seconds_left(self) -> float | None:
        # A pipe can take only one model, the last.
        if not self._unsaved or not is_replaceable(self._claim.path):
            return None
        return max(0.0, self._last_time + self._every - time.monotonic())
