"""Stopping on a signal: at once, except where that would cut a row or a save in two."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
PATIENCE = 2.0  # seconds that a stop waits for output which nobody is reading


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.code = 128 + number


class _Gate:
    def __init__(self) -> None:
        self.blocks: list[bool] = []  # for each open `undisturbed` block, whether it may stall
        self.pending: int | None = None

    def on_signal(self, number: int, frame: object) -> None:
        if not self.blocks:
            raise Stopped(number)
        if self.pending is None:
            self.pending = number
            signal.setitimer(signal.ITIMER_REAL, PATIENCE, PATIENCE)

    def on_alarm(self, number: int, frame: object) -> None:
        if self.pending and self.blocks and self.blocks[-1]:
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
def undisturbed(*, may_stall: bool = False) -> Iterator[None]:
    """Put off a stop until the outermost such block ends, or a while if this one writes to a pipe."""
    _gate.blocks.append(may_stall)
    try:
        yield
    finally:
        _gate.blocks.pop()
    if _gate.pending and not _gate.blocks:
        raise Stopped(_gate.pending)
