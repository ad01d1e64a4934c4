"""When a model is written to its file."""

import math
import time
from collections.abc import Callable

from kaf_cli.files import USUAL_WAIT, Claim, is_replaceable
from kaf_cli.store.collection import Collection
from kaf_cli.workflows.signals import Stop, stopping

EVERY = 60.0  # seconds


class Checkpoint:
    """It locks the file at once, so make it before reading the model that it will replace."""

    def __init__(
        self, path: str, *, every: float = EVERY, wait: float = USUAL_WAIT, afresh: bool = False
    ) -> None:
        """A job that starts `afresh` builds on no model."""
        self._claim, self._to_file = Claim(path, wait, afresh=afresh), is_replaceable(path)
        self._every = every if self._to_file else math.inf  # a pipe can take only one model, the last
        self._unsaved, self._last_time = False, time.monotonic()

    def save(self, collection: Collection) -> None:
        with stopping(Stop.AFTERWARDS if self._to_file else Stop.IF_STALLED), self._claim.replacing() as file:
            collection.save(file)
        self._unsaved, self._last_time = False, time.monotonic()

    def save_after(self, deliver: Callable[[], None], collection: Collection) -> None:
        """Deliver the results first: once the model has moved past their rows, a retry can't give them."""
        try:
            deliver()
        except BrokenPipeError:
            # `kaf train ... | head` should leave a model, and training afresh can always be repeated.
            if self._claim.afresh:
                self.save(collection)
            raise
        self.save(collection)

    def close(self) -> None:
        self._claim.release()

    def changed(self) -> None:
        self._unsaved = True

    def seconds_left(self) -> float:
        """Until the next save is due."""
        return max(0.0, self._last_time + self._every - time.monotonic()) if self._unsaved else math.inf
