"""Running kaf: in a process of its own, through real pipes, or more cheaply in this one."""

import csv
import io
import json
import os
import pty
import select
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path

import kaf_cli
from kaf_cli.cli import app

ROOT = Path(__file__).parent.parent
KAF = [sys.executable, "-m", "kaf_cli"]
PATIENCE = 90  # seconds after which a test has hung; none measures speed

# A user's shell buffers output.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
ENVIRONMENT["PYTHONPATH"] = str(Path(kaf_cli.__file__).parent.parent)


def _no_constants(name):
    raise AssertionError(f"{name} is not JSON")


@dataclass
class Output:
    stdout: str
    stderr: str

    @property
    def json(self):
        return [json.loads(line, parse_constant=_no_constants) for line in self.stdout.splitlines()]

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.stdout)))

    def column(self, name):
        return [float(row[name]) if row[name] else None for row in self.rows]


def run(*args, stdin=None, code=0, env=None, **how):
    done = subprocess.run(
        [*KAF, *map(str, args)],
        input=stdin or "",
        capture_output=True,
        encoding="utf-8",
        env=ENVIRONMENT | (env or {}),
        timeout=PATIENCE,
        **how,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return Output(done.stdout, done.stderr)


def run_here(*args, stdin=None, code=0, **how):
    """Like `run`, without the cost of a new process unless `how` asks something of that."""
    if how:
        return run(*args, stdin=stdin, code=code, **how)
    with ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile("w+", 1, "utf-8", newline="")) for _ in range(3)]
        files[0].write(stdin or "")
        files[0].seek(0)
        for descriptor, file in enumerate(files):
            before = os.dup(descriptor)
            stack.callback(os.close, before)
            stack.callback(os.dup2, before, descriptor)
            os.dup2(file.fileno(), descriptor)
        with redirect_stdout(files[1]), redirect_stderr(files[2]):
            ended = app.run(list(map(str, args)))
        for file in files:
            file.seek(0)
        output = Output(files[1].read(), files[2].read())
    assert ended == code, output.stderr
    return output


def on_terminal(*args, env=None):
    """All that a command shows on a terminal."""
    screen, terminal = pty.openpty()
    environment = ENVIRONMENT | {"TERM": "xterm"} | (env or {})
    process = subprocess.Popen([*KAF, *map(str, args)], stdout=terminal, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # how Linux says that the other side has closed
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert process.wait(PATIENCE) == 0, shown
    return shown.decode()


class Live:
    """A kaf that is still running, with a pipe on each side."""

    def __init__(self, *args):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen([*KAF, *map(str, args)], bufsize=0, env=ENVIRONMENT, **pipes)

    def send(self, text):
        self.process.stdin.write(text.encode())

    def line(self):
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], "no answer came"
        return self.process.stdout.readline().decode()

    def end(self, code):
        """Wait for the exit with standard input still open, and return standard error."""
        ended, errors = self.process.wait(PATIENCE), self.process.stderr.read().decode()
        assert ended == code, errors
        return errors

    def close(self):
        self.process.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout, self.process.stderr):
            pipe.close()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
