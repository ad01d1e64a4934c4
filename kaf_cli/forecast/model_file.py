"""The model file: a zip of one JSON document, and for each series one array of all its numbers."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from kaf_cli import __version__
from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError
from kaf_cli.filters.state import State

FORMAT = "kaf-model"
VERSION = 1
DOCUMENT = "model.json"
MOST_BYTES, MOST_BYTES_IN_AN_ENTRY = 8 * 10**9, 10**9  # unpacked

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, ValueError, TypeError)
_DAMAGE += (AttributeError, ArithmeticError, RuntimeError, KafError)  # type: ignore[assignment]


class ModelFileError(KafError):
    """A file that is not a model that this version can open."""


def write(file: BinaryIO, shared: State, series: Iterable[State]) -> None:
    """Each of `series` has plain JSON, and a nested `state` that may hold arrays."""
    with zipfile.ZipFile(file, "w") as archive:
        entries = []
        for number, entry in enumerate(series):
            arrays: list[Floats] = [np.empty(0)]
            entries.append(entry | {"state": _packed(entry["state"], arrays)})
            buffer = io.BytesIO()
            np.save(buffer, np.concatenate(arrays).astype("<f8"), allow_pickle=False)
            _add(archive, f"series/{number}.npy", buffer.getvalue())
        document = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": __version__,
            **shared,
            "series": entries,
        }
        _add(archive, DOCUMENT, json.dumps(document, allow_nan=False, separators=(",", ":")).encode())
        if _too_large(archive):
            raise KafError(
                f"The model would pass its limit of {MOST_BYTES:,} bytes. Give a smaller --budget."
            )


@contextmanager
def read(path: str) -> Iterator[tuple[State, Iterator[State]]]:
    """The document and its series, as `write` took them. A fault in using them counts as damage too."""
    try:
        with _opened(path) as file, zipfile.ZipFile(file) as archive:
            document = _document(path, archive)
            yield document, (_with_arrays(archive, *each) for each in enumerate(document["series"]))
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
            start = file.read(2)
            content = start + file.read(MOST_BYTES) if start == b"PK" and not file.seekable() else None
        if start == b"PK":
            return io.BytesIO(content) if content else open(0 if path == "-" else path, "rb")
    except OSError as error:
        raise ModelFileError(f"{path}: can't be read: {error.strerror}.") from None
    raise _foreign(path)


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


def _add(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    # A ZipInfo has a fixed date, so that one model always makes the same bytes.
    archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)


def _packed(item: Any, arrays: list[Floats]) -> Any:
    """The item with each array, and each number that JSON lacks, moved to `arrays` and its shape left."""
    if isinstance(item, dict):
        return {name: _packed(part, arrays) for name, part in item.items()}
    if isinstance(item, np.ndarray) or not math.isfinite(item):
        arrays.append(np.ravel(item))
        return list(np.shape(item))
    return item


def _with_arrays(archive: zipfile.ZipFile, number: int, entry: State) -> State:
    content = io.BytesIO(archive.read(f"series/{number}.npy"))
    # Read by hand, since `np.load` takes the memory that a header asks for before it looks at the data.
    np.lib.format.read_magic(content)
    if np.lib.format.read_array_header_1_0(content)[2] != np.dtype("<f8"):
        raise ValueError("an array is not of float64")

    def unpacked(item: Any) -> Any:
        if isinstance(item, dict):
            return {name: unpacked(part) for name, part in item.items()}
        if isinstance(item, list):
            return np.frombuffer(content.read(8 * math.prod(map(int, item))), "<f8").reshape(item)
        return item

    return entry | {"state": unpacked(entry["state"])}
