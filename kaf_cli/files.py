"""Writing files so that a crash leaves the old one or the new one, and two jobs don't cross."""

import errno
import fcntl
import os
import re
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from kaf_cli.errors import KafError

USUAL_WAIT = 10.0  # seconds

_STANDARD = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}


class WriteError(KafError):
    """An output that could not be written."""


def descriptor_named(path: str) -> int | None:
    """The open descriptor that a path stands for. It is written to even if a regular file lies behind it."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path)
    return int(numbered[1]) if numbered else _STANDARD.get(path)


def is_replaceable(path: str) -> bool:
    """Whether the path is a regular file or nothing yet, and not a pipe or a device."""
    return descriptor_named(path) is None and (os.path.isfile(path) or not os.path.exists(path))


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Word a failure to write. A closed pipe is no failure, and passes through."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "Standard output" if path == "-" else f"{path}:"
        raise WriteError(f"{name} can't be written: {error.strerror or error}.") from None


def require_writable(path: str) -> None:
    """Find out now what would otherwise fail after the work is done."""
    with writing(path):
        if os.path.isdir(path) or not os.path.basename(path):
            raise OSError(errno.EISDIR, "it is a folder; give a file's name")
        if descriptor_named(path) is None and os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        if is_replaceable(path):
            scratch = _scratch_for(path)
            with _locked(scratch, path, USUAL_WAIT, create=True):
                os.unlink(scratch)


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A file that takes the path's place when the block ends without an error. It is locked until closed."""
    with writing(path):
        if not is_replaceable(path):
            descriptor = descriptor_named(path)
            with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
                yield stream
            return
        target, scratch = os.path.realpath(path), _scratch_for(path)
        with _locked(scratch, path, USUAL_WAIT, create=True) as file:
            try:
                file.truncate()
                yield file
                file.flush()
                with suppress(FileNotFoundError, PermissionError):
                    old = os.stat(target)
                    os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))
                    os.fchown(file.fileno(), old.st_uid, old.st_gid)
                os.fsync(file.fileno())
                os.replace(scratch, target)
            except BaseException:
                if _is_at(file.fileno(), scratch):
                    os.unlink(scratch)
                raise
        _sync_folder(os.path.dirname(target))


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
            with writing(self.path), _locked(self.path, self.path, self.wait) as file:
                self._held = os.dup(file.fileno())

    @contextmanager
    def replacing(self) -> Iterator[BinaryIO]:
        if self.afresh and self._held is None:
            self._take()
        with replacing(self.path) as file:
            regular = is_replaceable(self.path)
            if regular and os.path.exists(self.path) and not (self._held and _is_at(self._held, self.path)):
                raise KafError(
                    f"{self.path}: another program replaced it while this job ran, so it was left as it is."
                )
            yield file
            successor = os.dup(file.fileno()) if regular else None
        self.release()
        self._held = successor

    def release(self) -> None:
        if self._held is not None:
            os.close(self._held)
            self._held = None


def _scratch_for(path: str) -> str:
    """Always the same name, so that the next run takes over what a killed one left."""
    folder, name = os.path.split(os.path.realpath(path))
    return os.path.join(folder, f".{os.fsdecode(os.fsencode(name)[:240])}.tmp")


def _locked(path: str, shown: str, wait: float, *, create: bool = False) -> BinaryIO:
    deadline = time.monotonic() + wait
    while True:
        descriptor = os.open(path, os.O_RDWR | (os.O_CREAT | os.O_NOFOLLOW if create else 0), 0o666)
        # While we waited, the holder may have put another file at this path.
        if _lock(descriptor) and _is_at(descriptor, path):
            return os.fdopen(descriptor, "r+b")
        os.close(descriptor)
        if time.monotonic() >= deadline:
            raise KafError(
                f"{shown}: another job is writing it. Try again when that ends, or give a longer --wait."
            )
        time.sleep(0.02)


def _lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)  # some network disks have no locks
    return True


def _is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False


def _sync_folder(folder: str) -> None:
    with suppress(OSError):  # the new file is in place either way
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
