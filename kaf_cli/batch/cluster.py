"""Workers on a Dask cluster. Data and results travel through it, so they need no shared disk.

A Dask worker shuts down for good when it can't unpack a task. So tasks go only to workers that have been
checked, and hold nothing for Dask to unpack but bytes and a function of the standard library.
"""

import logging
import pickle
import pkgutil
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import kaf_cli
from kaf_cli.errors import KafError, UsageError
from kaf_cli.extras import require

CONNECT_SECONDS, WORKER_SECONDS = 4, 20
POLL_SECONDS = 2  # between looks at which workers have come and gone
PARCELS_AHEAD = 4  # for each thread; the rest stay here, so that workers which join later get a share


class _Sent(NamedTuple):
    call: bytes
    future: Any
    workers: frozenset[str]  # those that may run it


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self._faults: dict[str, str | None] = {}  # for each worker checked, why it can't be used
        with self._failures_told():
            versions = client.get_versions()
            if fault := _dask_fault(versions["scheduler"], versions["client"]):
                raise KafError(f"The Dask scheduler at {address} {fault}")
            self._find_workers(all_must_fit=True)

    def map(self, function: Callable[[Any], Any], parcels: Sequence[Any]) -> Iterator[Any]:
        sent: deque[_Sent] = deque()
        with self._failures_told():
            for parcel in parcels:
                sent.append(self._send(pickle.dumps(_Call(function, parcel))))
                if len(sent) >= PARCELS_AHEAD * self.count:
                    yield self._result(sent.popleft())
            while sent:
                yield self._result(sent.popleft())

    def _send(self, call: bytes) -> _Sent:
        if time.monotonic() > self._looked + POLL_SECONDS:
            self._find_workers()
        future = self.client.submit(pickle.loads, call, workers=list(self._workers), pure=False)
        return _Sent(call, future, self._workers)

    def _result(self, sent: _Sent) -> Any:
        while True:
            with suppress(TimeoutError):
                outcome = pickle.loads(sent.future.result(timeout=POLL_SECONDS))
                break
            self._find_workers()  # Dask itself would wait for ever
            if not sent.workers & self._workers:
                sent = self._send(sent.call)
        if isinstance(outcome, UsageError):
            raise outcome
        return outcome

    def _find_workers(self, *, all_must_fit: bool = False) -> None:
        """An unfit worker is refused at the start. One that joins later is only left out."""
        threads = self._threads()
        if new := sorted(threads.keys() - self._faults.keys()):
            self._faults |= self._check(new)
        faults = {worker: fault for worker in threads if (fault := self._faults.get(worker))}
        if faults and (all_must_fit or len(faults) == len(threads)):
            raise KafError(f"The Dask worker at {min(faults)} {faults[min(faults)]}")
        self._workers = frozenset(threads.keys() & self._faults.keys() - faults.keys())
        self.count, self._looked = sum(threads[worker] for worker in self._workers), time.monotonic()
        if not self._workers:
            raise ConnectionError("its workers don't answer")

    def _threads(self) -> dict[str, int]:
        deadline = time.monotonic() + WORKER_SECONDS
        while not (threads := self.client.nthreads()):
            if time.monotonic() > deadline:
                raise KafError(
                    f"The Dask scheduler at {self.address} has no workers. "
                    f"Start one: dask worker {self.address}"
                )
            time.sleep(0.1)
        return threads

    def _check(self, workers: list[str]) -> dict[str, str | None]:
        """A worker that does not answer has no entry, and is asked again later."""
        versions = self.client.get_versions()
        faults = {
            worker: _dask_fault(versions["workers"][worker], versions["client"])
            for worker in workers
            if worker in versions["workers"]
        }
        if same_dask := [worker for worker, fault in faults.items() if not fault]:
            ask = (pkgutil.resolve_name, "kaf_cli:__version__")
            for worker, answer in self.client.run(*ask, workers=same_dask, on_error="return").items():
                faults[worker] = _kaf_fault(answer)
                if isinstance(answer, OSError):
                    del faults[worker]
        return faults

    @contextmanager
    def _failures_told(self) -> Iterator[None]:
        """Dask has no one class for its errors, and a lost scheduler shows as many kinds."""
        try:
            yield
        except KafError:
            raise
        except (Exception, CancelledError) as error:
            lost = self.client.status != "running" or isinstance(error, CancelledError)
            reason = "its scheduler stopped answering" if lost else _first_line(error)
            raise KafError(
                f"The Dask cluster at {self.address} failed: {reason}. Run the command again, or use --jobs."
            ) from None


class _Call:
    """Unpickling it runs the function."""

    def __init__(self, function: Callable[[Any], Any], parcel: Any) -> None:
        self.arguments = function, parcel

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, self.arguments


def _run(function: Callable[[Any], Any], parcel: Any) -> bytes:
    try:
        return pickle.dumps(function(parcel))
    except UsageError as error:  # as a result, since the scheduler may have no kaf to unpack it with
        return pickle.dumps(error)


def _dask_fault(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> str | None:
    for package in ("distributed", "dask"):
        found, wanted = theirs["packages"].get(package), ours["packages"][package]
        if found != wanted:
            return f"has {package} {found}, and this machine has {wanted}. Install the same version on both."
    return None


def _kaf_fault(answer: str | Exception) -> str | None:
    if answer == kaf_cli.__version__:
        return None
    found = (
        f"can't import kaf ({_first_line(answer)})" if isinstance(answer, Exception) else f"has kaf {answer}"
    )
    return f"{found}. Install kaf {kaf_cli.__version__} on every worker."


@contextmanager
def cluster(address: str) -> Iterator[Cluster]:
    distributed = require("distributed", "dask")
    # Dask logs tracebacks for the failures that are told here in one line.
    for name in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")

    class Client(distributed.Client):  # type: ignore[misc, name-defined]
        def __del__(self) -> None:
            """Dask's own would stall and print a traceback if the client never got started."""

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(f"--scheduler must be an address such as tcp://host:8786: {error}.") from None
    except OSError:
        raise KafError(
            f"No Dask scheduler answered at {address}. Check --scheduler, or use --jobs."
        ) from None
    except Exception as error:
        raise KafError(
            f"The Dask scheduler at {address} gave a wrong answer ({_first_line(error)}). "
            f"Check that it has this machine's version of Dask, {distributed.__version__}."
        ) from None
    try:
        yield Cluster(client, address)
    finally:
        with suppress(Exception):  # the work is done, or its failure has been told
            client.close()


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0].rstrip(".") or type(error).__name__
