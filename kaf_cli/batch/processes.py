"""Workers in local processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from kaf_cli.errors import KafError


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Children inherit the mask, so a signal to the whole group reaches the parent alone, which decides."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class Processes:
    def __init__(self, count: int) -> None:
        self.count = count
        with _deaf_children():
            self.pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)

    def map(self, function: Callable[[Any], Any], parcels: Sequence[Any]) -> Iterator[Any]:
        try:
            with _deaf_children():
                results = self.pool.map(function, parcels)
            yield from results
        except BrokenProcessPool:
            raise KafError("A worker process died, perhaps for lack of memory. Try fewer --jobs.") from None


@contextmanager
def processes(count: int) -> Iterator[Processes]:
    workers = Processes(count)
    try:
        yield workers
    except BaseException:
        for child in multiprocessing.active_children():
            child.kill()
        raise
    finally:
        workers.pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """End with the parent, even one that was killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
