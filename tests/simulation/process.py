"""Running kaf's commands in forked children, which start at once and can be made to fail."""

import fcntl
import io
import os
import resource
import signal
import sys
import termios
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import typer

from kaf_cli.__main__ import main
from kaf_cli.cli.app import application

# Parsing a command line imports the rest of Typer, once for all the children.
typer.main.get_command(application()).commands["train"].make_context("train", [])

# A kill comes just before one of these calls or a flush, since what it leaves on disk changes at those.
VISIBLE_CALLS = (os.open, os.fsync, os.replace, os.unlink)


class Fault(NamedTuple):
    killed_at: int | None = None  # the number of the visible call that a kill -9 forestalls
    largest_file: int | None = None  # in bytes, past which the disk is full
    broken_stdout: bool = False
    terminated: bool = False  # by SIGTERM, once the input has been taken

    @classmethod
    def drawn(cls, random, most_calls):
        kinds = [
            cls(killed_at=int(random.integers(1, most_calls))),
            cls(largest_file=int(random.integers(0, 3000))),
            cls(broken_stdout=True),
        ]
        return kinds[random.choice(3, p=[0.6, 0.2, 0.2])]


class Outcome(NamedTuple):
    code: int
    stderr: str


def kaf(command, stdout=os.devnull, fault=Fault(), pieces=()):  # noqa: B008
    """Standard output is appended to a file. Each of the `pieces` of input waits until the last is read."""
    (reader, writer), (errors, error_writer) = os.pipe(), os.pipe()
    fcntl.fcntl(errors, fcntl.F_SETPIPE_SZ, 1 << 20)
    sys.stdout.flush()
    if not (child := os.fork()):
        os.close(writer)
        output = os.open(
            "/dev/full" if fault.broken_stdout else stdout, os.O_WRONLY | os.O_APPEND | os.O_CREAT
        )
        for descriptor, target in enumerate((reader, output, error_writer)):
            os.dup2(target, descriptor)
        _be_kaf(command.split(), fault)
    os.close(reader)
    os.close(error_writer)
    with suppress(BrokenPipeError):
        for piece in pieces:
            os.write(writer, piece.encode())
            _wait_until_read(writer, child)
    if fault.terminated:
        os.kill(child, signal.SIGTERM)
    os.close(writer)
    with open(errors) as file:
        stderr = file.read()
    outcome = Outcome(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), stderr)
    assert "Traceback" not in stderr and (outcome.code == 0 or fault != Fault()), (command, fault, outcome)
    with open("commands.log", "a") as log:
        log.write(f"$ kaf {command}  # {fault}, exit {outcome.code}\n{stderr}")
    return outcome


def output_of(command):
    kaf(command, "output.txt")
    text = Path("output.txt").read_text()
    os.unlink("output.txt")
    return text


def _wait_until_read(pipe, child):
    while any(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4))):
        if os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            raise BrokenPipeError
        time.sleep(0.002)


def _be_kaf(arguments, fault):
    code = 99
    try:
        sys.argv = ["kaf", *arguments]
        if fault.largest_file is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (fault.largest_file,) * 2)
        if fault.killed_at:
            _die_at(fault.killed_at)
        main()
    except SystemExit as end:
        code = end.code
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def _die_at(calls_left):
    def count(frame, event, function):
        nonlocal calls_left
        if event == "c_call" and (function in VISIBLE_CALLS or _flushes(function)):
            calls_left -= 1
            if not calls_left:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(count)


def _flushes(function):
    return function.__name__ == "flush" and isinstance(function.__self__, io.BufferedIOBase)
