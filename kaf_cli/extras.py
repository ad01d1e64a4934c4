"""The optional dependencies."""

from importlib import import_module
from typing import Any

from kaf_cli.errors import KafError

_PACKAGES = {
    "plot": "matplotlib",
    "dask": "'dask[distributed]'",
    "parquet": "pyarrow",
    "xlsx": "openpyxl",
    "holidays": "holidays",
    "sklearn": "scikit-learn",
}


def require(module: str, extra: str) -> Any:
    """Import a module of an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise KafError(
            f"This needs the {extra} extra, kaf-cli[{extra}]: pip install {_PACKAGES[extra]}"
        ) from None
