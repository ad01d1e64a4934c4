"""Notes, errors and progress, on standard error."""

import os
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from kaf_cli.wording import printable

_quiet = False


def set_quiet(quiet: bool) -> None:
    global _quiet
    _quiet = quiet


def note(text: str) -> None:
    if text and not _quiet:
        _say(text)


def warn(text: str) -> None:
    _say(f"kaf: warning: {text}")


def error(text: str) -> None:
    _say(f"kaf: error: {text}")


def _say(text: str) -> None:
    with suppress(OSError):  # nobody is left to tell
        if sys.stderr:
            print(_wrapped("\n".join(map(printable, text.split("\n")))), file=sys.stderr, flush=True)


def _wrapped(text: str) -> str:
    """A terminal would break the line in the middle of a word. A log wants it whole."""
    width = os.get_terminal_size(2).columns if os.isatty(2) else 0
    return textwrap.fill(text, width, break_on_hyphens=False, break_long_words=False) if width else text


@contextmanager
def progress(title: str, total: int, *, wanted: bool = True) -> Iterator[Callable[[int], None]]:
    """A bar, on a terminal only, which vanishes at the end. Call what it yields with each amount done."""
    if _quiet or not wanted or not (sys.stderr and sys.stderr.isatty()):
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn

    columns = (SpinnerColumn(), *Progress.get_default_columns())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total)
        yield lambda amount: bar.advance(task, amount)
