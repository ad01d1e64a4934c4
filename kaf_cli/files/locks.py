"""Locks on open files. They end with their process, so none is ever left behind."""

import fcntl
import os
import time
from collections.abc import Iterator
from typing import BinaryIO

from kaf_cli.errors import KafError

USUAL_WAIT = 10.0  # seconds


def attempts(shown: str, wait: float) -> Iterator[None]:
    """Turns at getting a lock, until `wait` seconds have passed. `shown` is the path that the user gave."""
    deadline = time.monotonic() + wait
    yield
    while time.monotonic() < deadline:
        time.sleep(0.02)
        yield
    raise KafError(f"{shown}: another job is writing it. Try again when that ends, or give a longer --wait.")


def locked(path: str, wait: float) -> BinaryIO:
    """The file at this path, once no other job holds it."""
    turns = attempts(path, wait)
    while True:
        next(turns)
        if file := try_to_lock(path, os.O_RDWR):
            return file


def try_to_lock(path: str, flags: int, mode: int = 0o666) -> BinaryIO | None:
    """The file, open and locked, or None if another job holds it."""
    descriptor = os.open(path, flags, mode)
    # Between the opening and the lock, the last holder may have put another file at this path.
    if _lock(descriptor) and is_at(descriptor, path):
        return os.fdopen(descriptor, "r+b") if flags & os.O_RDWR else os.fdopen(descriptor, "rb")
    os.close(descriptor)
    return None


def is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False


def _lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)  # some network disks have no locks
    return True
