"""The temporary file in which a regular file's new content is written, and how it takes that file's place.

It is renamed if it can be. Otherwise it is copied into the old file: when that is a mount point, when the
folder forbids the rename, or when a new file could not be opened to the same users.
"""

import errno
import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from kaf_cli.files.access import copy_access
from kaf_cli.files.locks import attempts, is_at, try_to_lock

COPYING_SECONDS = 60  # a file that changed later than this after a copy began was changed by something else

_BLOCK = 1 << 20  # bytes
_FORBIDDEN = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ELOOP, errno.EISDIR)
_NO_RENAME = (*_FORBIDDEN, errno.EBUSY, errno.EXDEV)


class Draft:
    """Its lock keeps other jobs from writing the same path."""

    def __init__(self, path: str, wait: float) -> None:
        self._target = os.path.realpath(path)
        self._copied = 0  # bytes that are in the target already
        for candidate in _draft_paths(self._target):
            try:
                self._path = candidate
                self.file = self._create(path, wait)
                break
            except OSError as error:
                if error.errno not in _FORBIDDEN:
                    raise
                refusal = error
        else:
            raise refusal
        copy_access(self._target, self.file.fileno())  # so that those who share the file can see the lock

    def _create(self, shown: str, wait: float) -> BinaryIO:
        """Always a new file, since someone may still have a leftover one open."""
        mode = 0o600 if os.path.exists(self._target) else 0o666
        turns = attempts(shown, wait)
        while True:
            next(turns)
            _remove_leftover(self._path)
            with suppress(FileExistsError):
                if file := try_to_lock(self._path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode):
                    return file

    def publish(self) -> None:
        """Put what has been written so far at the path, and on the disk. Writing may go on."""
        self.file.flush()
        descriptor = self.file.fileno()
        if is_at(descriptor, self._target):
            os.fsync(descriptor)
            return
        may_rename = not self._copied and copy_access(self._target, descriptor)
        os.fsync(descriptor)
        if not (may_rename and self._rename()):
            self._copy()

    def close(self) -> None:
        try:
            if is_at(self.file.fileno(), self._path):
                os.unlink(self._path)
        finally:
            with suppress(OSError):  # only what was never published can fail to be flushed
                self.file.close()

    def _rename(self) -> bool:
        try:
            os.replace(self._path, self._target)
        except OSError as error:
            if error.errno in _NO_RENAME and os.path.isfile(self._target):
                return False
            raise
        sync_folder(self._target)
        return True

    def _copy(self) -> None:
        """While the old content is being written over, the new stays whole under a name of its own."""
        backup = _backup_path(self._path)
        with open(os.open(self._target, os.O_WRONLY), "wb") as target:
            _reserve(target, os.fstat(self.file.fileno()).st_size)
            with suppress(FileNotFoundError):
                os.unlink(backup)
            with suppress(OSError):  # some disks have no links
                os.link(self._path, backup)
                sync_folder(backup)
            self._copied = _copy_into(target, self.file, self._copied)
        with suppress(FileNotFoundError):
            os.unlink(backup)


def finish_cut_copy(path: str) -> None:
    """Mend a file whose last writer was killed while copying into it. The caller holds its lock."""
    target = os.path.realpath(path)
    for backup in map(_backup_path, _draft_paths(target)):
        with suppress(FileNotFoundError, PermissionError):
            made, old, folder = os.lstat(backup), os.stat(target), os.stat(os.path.dirname(backup))
            anyone_may_add_files = folder.st_mode & 0o002
            if anyone_may_add_files and made.st_uid not in (os.geteuid(), old.st_uid):
                continue
            if old.st_ctime <= made.st_mtime + COPYING_SECONDS:
                with open(backup, "rb") as source, open(target, "r+b") as file:
                    _copy_into(file, source, 0)
            os.unlink(backup)


def hidden_beside(path: str, ending: str) -> str:
    """
    >>> hidden_beside("/srv/load.kaf", "tmp")
    '/srv/.load.kaf.tmp'
    """
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{os.fsdecode(os.fsencode(name)[:220])}.{ending}")


def _draft_paths(target: str) -> Iterator[str]:
    """In order of preference. The names are fixed, so that the next run clears what a killed one left."""
    yield hidden_beside(target, "tmp")
    yield hidden_beside(target, f"{os.geteuid()}.tmp")  # if another user's leftover can't be removed
    if _is_mount_point(target):  # a container's own folders are often read-only
        yield os.path.join(
            tempfile.gettempdir(), f".kaf-{os.geteuid()}-{zlib.crc32(os.fsencode(target)):x}.tmp"
        )


def _backup_path(draft: str) -> str:
    return draft.removesuffix(".tmp") + ".new"


def _is_mount_point(path: str) -> bool:
    """`os.path.ismount` misses a file that is mounted from the same disk as its folder."""
    escaped = os.fsencode(path).replace(b"\\", rb"\134").replace(b" ", rb"\040")
    with suppress(OSError), open("/proc/self/mountinfo", "rb") as mounts:
        return any(line.split(b" ")[4] == escaped for line in mounts)
    return False


def _remove_leftover(path: str) -> None:
    """A temporary file that no job has locked was left by a killed one."""
    with suppress(FileNotFoundError):
        access = os.O_RDWR if os.access(path, os.W_OK) else os.O_RDONLY  # NFS locks only writable files
        if leftover := try_to_lock(path, access | os.O_NOFOLLOW | os.O_NONBLOCK):
            with leftover:
                os.unlink(path)


def _reserve(file: BinaryIO, size: int) -> None:
    """Grow the file first, so that a full disk is met while the old content is still whole."""
    old_size = os.fstat(file.fileno()).st_size
    try:
        end = old_size
        while end < size:
            end += os.pwrite(file.fileno(), bytes(min(_BLOCK, size - end)), end)
    except OSError:
        os.ftruncate(file.fileno(), old_size)
        raise


def _copy_into(target: BinaryIO, source: BinaryIO, start: int) -> int:
    """Make the target equal to the source from byte `start` on. Returns their size."""
    target.seek(start)
    while block := os.pread(source.fileno(), _BLOCK, target.tell()):
        target.write(block)
    size = target.truncate()
    os.fsync(target.fileno())
    return size


def sync_folder(path: str) -> None:
    with suppress(OSError):  # the file is in place either way
        descriptor = os.open(os.path.dirname(path), os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
