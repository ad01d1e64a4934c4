"""Keeping a model from other jobs while one job reads, changes and writes it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from kaf_cli.errors import KafError
from kaf_cli.files.draft import finish_cut_copy
from kaf_cli.files.locks import USUAL_WAIT, is_at, locked
from kaf_cli.files.output import is_replaceable, replacing, writing


class Claim:
    """The sole right to rewrite a file, from before it is read until the job ends.

    The lock is on the file itself and passes to each replacement, so none is ever left behind.
    """

    def __init__(self, path: str, wait: float = USUAL_WAIT, *, afresh: bool = False) -> None:
        """A job that starts `afresh` builds on no model, and so may replace one that appears meanwhile."""
        self.path, self.wait, self.afresh = path, wait, afresh
        self._held: int | None = None
        self._take()

    def _take(self) -> None:
        if is_replaceable(self.path) and os.path.exists(self.path):
            with writing(self.path), locked(self.path, self.wait) as file:
                finish_cut_copy(self.path)
                self._held = os.dup(file.fileno())

    @contextmanager
    def replacing(self) -> Iterator[BinaryIO]:
        if self.afresh and self._held is None:
            self._take()
        with replacing(self.path, self.wait) as file:
            regular = is_replaceable(self.path)
            if regular and os.path.exists(self.path) and not self._holds_it():
                raise KafError(
                    f"{self.path}: another program replaced it while this job ran, so it was left as it is."
                )
            yield file
            successor = os.dup(file.fileno()) if regular else None
        if successor is not None and self._holds_it():  # it was written in place
            os.close(successor)
        else:
            self.release()
            self._held = successor

    def release(self) -> None:
        if self._held is not None:
            os.close(self._held)
            self._held = None

    def _holds_it(self) -> bool:
        return self._held is not None and is_at(self._held, self.path)
