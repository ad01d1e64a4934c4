"""Run the commands in docs/tutorial.md, and write what each shows on a terminal below it.

An output that ends in "..." is cut to as many lines as it has now.
"""

import os
import pty
import re
import shlex
import subprocess
import sys
import tempfile
import termios
from contextlib import suppress
from pathlib import Path

PAGE = Path(__file__).resolve().with_name("tutorial.md")
EXAMPLE = re.compile(r"^```console\n\$ (.*?)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
ROWS, COLUMNS = 50, 100


def shown_by(command: str, folder: str) -> list[str]:
    program, *arguments = shlex.split(command)
    start = [sys.executable, "-m", "kaf_cli"] if program == "kaf" else [program]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (ROWS, COLUMNS))
    plain = os.environ | {"TERM": "dumb", "NO_COLOR": "1", "COLUMNS": str(COLUMNS), "LINES": str(ROWS)}
    with subprocess.Popen([*start, *arguments], cwd=folder, env=plain, stdout=terminal, stderr=terminal):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other side has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    return [line.rstrip() for line in shown.decode().strip().splitlines()]


def page(folder: str) -> str:
    """The commands run in this empty folder."""

    def refreshed(example: re.Match[str]) -> str:
        command, old = example[1], example[2].splitlines()
        lines = shown_by(command, folder)
        if old[-1:] == ["..."]:
            lines = [*lines[: len(old) - 1], "..."]
        return "\n".join(["```console", f"$ {command}", *lines, "```"])

    Path(folder, "sample_data").symlink_to(PAGE.parent.parent / "sample_data")
    return EXAMPLE.sub(refreshed, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        PAGE.write_text(page(scratch), encoding="utf-8")
