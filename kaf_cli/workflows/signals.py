"""Stopping on a signal: at once, except where that would cut a row or a save in two."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
PATIENCE = 1.5  # seconds that a stop waits for output which nobody is reading


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.code = 128 + number


class Stop(Enum):
    """When a signal takes effect."""

    AT_ONCE = auto()
    AFTERWARDS = auto()
    IF_STALLED = auto()  # afterwards, unless a pipe takes too long


class _Gate:
    def __init__(self) -> None:
        self.when = Stop.AT_ONCE
        self.pending: int | None = None

    def on_signal(self, number: int, frame: object) -> None:
        self.pending = self.pending or number
        self.change(self.when)

    def on_alarm(self, number: int, frame: object) -> None:
        if self.pending and self.when is Stop.IF_STALLED:
            raise Stopped(self.pending)

    def change(self, when: Stop) -> None:
        due = self.pending and when is Stop.AT_ONCE
        self.when = Stop.IF_STALLED if due else when  # a second signal must not cut into the tidying up
        if self.pending and self.when is Stop.IF_STALLED:
            signal.setitimer(signal.ITIMER_REAL, PATIENCE, 0.1)
        if self.pending and due:
            raise Stopped(self.pending)


_gate = _Gate()


def install() -> None:
    for number in STOPPING:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _gate.on_signal)
    signal.signal(signal.SIGALRM, _gate.on_alarm)


def ignore() -> None:
    """For the last moments, when there is nothing left to stop."""
    for number in (*STOPPING, signal.SIGALRM):
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def stopping(when: Stop) -> Iterator[None]:
    before = _gate.when
    try:
        _gate.change(when)
        yield
    finally:
        _gate.change(before)
