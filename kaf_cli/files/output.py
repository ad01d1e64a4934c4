"""Opening an output, be it a regular file, a pipe, a device or an open descriptor."""

import errno
import os
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import BinaryIO, NamedTuple

from kaf_cli.errors import KafError
from kaf_cli.files.draft import Draft
from kaf_cli.files.locks import USUAL_WAIT, locked

_STANDARD = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}


class WriteError(KafError):
    """An output that could not be written."""


class Output(NamedTuple):
    file: BinaryIO
    publish: Callable[[], None]  # puts what has been written so far at the path, and on the disk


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


def require_writable(path: str, wait: float = USUAL_WAIT) -> None:
    """Find out now what would otherwise fail after the work is done."""
    with writing(path):
        if os.path.isdir(path) or not os.path.basename(path):
            raise OSError(errno.EISDIR, "it is a folder; give a file's name")
        if descriptor_named(path) is None and os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        if is_replaceable(path):
            Draft(path, wait).close()


@contextmanager
def replacing(path: str, wait: float = USUAL_WAIT) -> Iterator[BinaryIO]:
    """A file that takes the path's place when the block ends without an error. It is locked until closed."""
    with _opened(path, wait) as output:
        yield output.file


@contextmanager
def growing(path: str, wait: float = USUAL_WAIT) -> Iterator[Output]:
    """Like `replacing`, for a file that is published while it grows. An error leaves what was published."""
    with ExitStack() as stack:
        if is_replaceable(path) and os.path.exists(path):  # it may be another job's, and still growing
            with writing(path):
                stack.enter_context(locked(path, wait))
        yield stack.enter_context(_opened(path, wait))


@contextmanager
def _opened(path: str, wait: float) -> Iterator[Output]:
    with writing(path), ExitStack() as stack:
        if is_replaceable(path):
            draft = stack.enter_context(closing(Draft(path, wait)))
            file, sync = draft.file, draft.publish
        else:
            descriptor = descriptor_named(path)
            file = stack.enter_context(open(path if descriptor is None else os.dup(descriptor), "wb"))
            sync = partial(_sync_stream, file)

        def publish() -> None:
            with writing(path):  # or a call from inside another output's block would get that one's name
                sync()

        yield Output(file, publish)
        publish()


def _sync_stream(stream: BinaryIO) -> None:
    stream.flush()
    if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):  # as after `>>out.csv`
        os.fsync(stream.fileno())
