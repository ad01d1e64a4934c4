"""The container of a model file: a zip of one JSON document and records, each of JSON and numbers."""

import io
import json
import math
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, Literal

import numpy as np
import zstandard

from kaf_cli import __version__
from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError
from kaf_cli.numerics.rowwise import State

FORMAT = "kaf-model"
VERSION = 3
DOCUMENT = "model.json"
MOST_BYTES, MOST_BYTES_IN_AN_ENTRY = 8 * 10**9, 10**9  # unpacked

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, ValueError, TypeError)
_DAMAGE += (zstandard.ZstdError, AttributeError, ArithmeticError, RuntimeError, KafError)  # type: ignore[assignment]


class ModelFileError(KafError):
    """A file that is not a model that this version can open."""


def encode(record: State) -> bytes:
    """A line of JSON and then the numbers of the arrays in its `state`, compressed."""
    arrays: list[Floats] = [np.empty(0)]
    text = json.dumps(
        record | {"state": _shapes(record["state"], arrays)}, allow_nan=False, separators=(",", ":")
    )
    # Column by column and byte by byte, so that what is alike lies together.
    planes = np.concatenate(arrays).astype("<f8", copy=False).view(np.uint8).reshape(-1, 8).T
    content = text.encode() + b"\n" + planes.tobytes()
    if len(content) > MOST_BYTES_IN_AN_ENTRY:
        raise _over_the_limit(MOST_BYTES_IN_AN_ENTRY)
    return zstandard.compress(content, 1)


def decode(content: bytes) -> State:
    if not 0 < zstandard.frame_content_size(content) <= MOST_BYTES_IN_AN_ENTRY:
        raise ValueError("a record is too large")
    whole = zstandard.decompress(content)
    planes = np.frombuffer(whole, np.uint8)[(end := whole.index(b"\n")) + 1 :].reshape(8, -1)
    numbers, record = io.BytesIO(np.stack(list(planes), axis=1).data), json.loads(whole[:end])
    return record | {"state": with_arrays(record["state"], numbers, "F")}


def with_arrays(item: Any, numbers: BinaryIO, order: Literal["C", "F"] = "C") -> Any:
    """A saved state with each shape replaced by the next array of that shape."""
    if isinstance(item, dict):
        return {name: with_arrays(part, numbers, order) for name, part in item.items()}
    if isinstance(item, list):
        flat = np.frombuffer(numbers.read(8 * math.prod(map(int, item))), "<f8")
        return np.asarray(flat.reshape(item, order=order), order="C")
    return item


def write(file: BinaryIO, document: State, records: Iterable[tuple[str, bytes]]) -> None:
    """The document is written last, so taking the records may still add to it."""
    with zipfile.ZipFile(file, "w") as archive:
        # A ZipInfo has a fixed date, so that one model always makes the same bytes.
        for name, content in records:
            archive.writestr(zipfile.ZipInfo(name), content)
        stamp = {"format": FORMAT, "version": VERSION, "written_by": __version__}
        text = json.dumps(stamp | document, allow_nan=False, separators=(",", ":"))
        archive.writestr(zipfile.ZipInfo(DOCUMENT), text, zipfile.ZIP_DEFLATED, compresslevel=1)
        if _too_large(archive):
            raise _over_the_limit(MOST_BYTES)


@contextmanager
def read(path: str) -> Iterator[tuple[State, zipfile.ZipFile]]:
    with reporting_damage(path), _opened(path) as file, zipfile.ZipFile(file) as archive:
        yield _document(path, archive), archive


@contextmanager
def reporting_damage(path: str) -> Iterator[None]:
    """A fault in using what a file holds counts as damage to it."""
    try:
        yield
    except ModelFileError:
        raise
    except _DAMAGE as error:
        cause = f"{error} is missing" if type(error) is KeyError else str(error).rstrip(".")
        raise ModelFileError(
            f"{path}: the model is damaged ({cause[:200]}). Restore it, or train again."
        ) from None


def is_model(path: str) -> bool:
    """Whether a regular file is meant to be a model, whole or not."""
    try:
        with zipfile.ZipFile(path) as archive:
            return DOCUMENT in archive.namelist() or path.endswith(".kaf")
    except _DAMAGE:
        return path.endswith(".kaf")


def _opened(path: str) -> BinaryIO:
    try:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
            if (start := file.read(2)) != b"PK":
                raise _foreign(path)
            if file.seekable():
                return open(0 if path == "-" else path, "rb")
            # A zip is read from its end, so a pipe's content is kept on disk first.
            copy = tempfile.TemporaryFile()  # noqa: SIM115
            copy.write(start)
            while copy.tell() <= MOST_BYTES and (piece := file.read(1 << 20)):
                copy.write(piece)
            return copy
    except OSError as error:
        raise ModelFileError(f"{path}: can't be read: {error.strerror}.") from None


def _over_the_limit(limit: int) -> KafError:
    return KafError(
        f"The model would pass its limit of {limit:,} bytes. Give a smaller --budget, or fewer series."
    )


def _foreign(path: str) -> ModelFileError:
    return ModelFileError(f"{path}: not a kaf model. `kaf train FILE` makes one, whose name ends in .kaf.")


def _document(path: str, archive: zipfile.ZipFile) -> State:
    if DOCUMENT not in archive.namelist():
        raise _foreign(path)
    if _too_large(archive):
        raise ModelFileError(
            f"{path}: unpacked, the model would pass the limits of {MOST_BYTES_IN_AN_ENTRY:,} bytes in one "
            f"entry and {MOST_BYTES:,} in all."
        )
    document = json.loads(archive.read(DOCUMENT))
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise _foreign(path)
    if document["version"] > VERSION:
        raise ModelFileError(
            f"{path}: a newer kaf wrote this model, in format {document['version']}; kaf {__version__} reads "
            f"up to format {VERSION}. Upgrade kaf."
        )
    if not document["series"]:
        raise ValueError("it holds no series")
    return document


def _too_large(archive: zipfile.ZipFile) -> bool:
    sizes = [entry.file_size for entry in archive.infolist()]
    return sum(sizes) > MOST_BYTES or max(sizes) > MOST_BYTES_IN_AN_ENTRY


def _shapes(item: Any, arrays: list[Floats]) -> Any:
    """The item with each array, and each number that JSON lacks, moved to `arrays` and its shape left."""
    if isinstance(item, dict):
        return {name: _shapes(part, arrays) for name, part in item.items()}
    if isinstance(item, np.ndarray) or not math.isfinite(item):
        arrays.append(np.ravel(item, "F"))
        return list(np.shape(item))
    return item
