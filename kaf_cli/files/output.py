"""Opening an output, be it a regular file, a pipe, a device or an open descriptor."""

import errno
import os
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import BinaryIO, NamedTuple

from kaf_cli.errors import KafError
from kaf_cli.files.draft import Draft, hidden_beside, sync_folder
from kaf_cli.files.locks import USUAL_WAIT, locked

_STANDARD = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}


class WriteError(KafError):
    """An output that could not be written."""


class Output(NamedTuple):
    file: BinaryIO
    publish: Callable[[], None]  # puts what has been written so far at the path, and on the disk
    continued: bool = False  # whether it starts with the lines of a job that was cut short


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
    _unmark(path)


@contextmanager
def growing(path: str, wait: float = USUAL_WAIT) -> Iterator[Output]:
    """Like `replacing`, for lines of text that are published as they come.

    A kill or an error leaves what was published, and a marker beside it. The next job that finds the marker
    adds to those lines, so that a restart loses none.
    """
    if not is_replaceable(path):
        with _opened(path, wait) as output:
            yield output
        return
    with writing(path), ExitStack() as stack:
        # The old file may be another job's, and still growing.
        old = stack.enter_context(locked(path, wait)) if os.path.exists(path) else None
        file, publish, _ = stack.enter_context(_opened(path, wait))
        if old and os.path.exists(_marker(path)):
            _copy_whole_lines(old, file)

        def publish_and_mark() -> None:
            publish()
            with suppress(OSError):  # it is there already, or the folder is read-only
                os.close(os.open(_marker(path), os.O_CREAT | os.O_EXCL, 0o666))
                sync_folder(_marker(path))

        yield Output(file, publish_and_mark, continued=file.tell() > 0)
    _unmark(path)


def _marker(path: str) -> str:
    return hidden_beside(os.path.realpath(path), "open")


def _unmark(path: str) -> None:
    with suppress(OSError):
        os.unlink(_marker(path))


def _copy_whole_lines(source: BinaryIO, target: BinaryIO) -> None:
    target.writelines(line for line in source if line.endswith(b"\n"))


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
