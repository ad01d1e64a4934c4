"""What `kaf --version` prints. It imports nothing slow."""

from kaf_cli import __version__
from kaf_cli.numerics import backend


def version_line() -> str:
    return f"kaf {__version__} ({backend.describe()})"
