"""Which code runs the per-sample loops: the C extension if it was built, or else NumPy."""

import os
from importlib import import_module
from types import ModuleType


def _load() -> ModuleType | None:
    if os.environ.get("KAF_BACKEND", "").lower() == "numpy":
        return None
    try:
        return import_module("kaf_cli._loops")
    except ImportError:
        return None


loops = _load()


def describe() -> str:
    return f"C back end, {loops.instructions()}" if loops else "NumPy back end"
