"""Workers on a Dask cluster. Data and results travel through it, so they need no shared disk."""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import kaf_cli
from kaf_cli.errors import KafError, UsageError
from kaf_cli.extras import require

CONNECT_SECONDS, WORKER_SECONDS = 4, 20


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self._require_workers()
        self.count = sum(client.nthreads().values()) or 1

    def map(self, function: Callable[[Any], Any], parcels: Sequence[Any]) -> Iterator[Any]:
        distributed = require("distributed", "dask")
        try:
            futures = self.client.map(_run, [_Parcel(function, parcel) for parcel in parcels], pure=False)[
                ::-1
            ]
            while futures:
                try:
                    distributed.wait(futures[-1], timeout=2)
                except TimeoutError:
                    self._require_workers()  # Dask itself would wait for ever
                else:
                    yield futures.pop().result()
        except (OSError, CancelledError, distributed.KilledWorker) as error:
            raise KafError(f"The Dask cluster at {self.address} failed: {_first_line(error)}") from None
        except ImportError as error:
            raise KafError(f"A Dask worker can't run kaf: {error}. Install kaf on each.") from None

    def _require_workers(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise KafError(
                f"The Dask scheduler at {self.address} has no workers. Start one: dask worker {self.address}"
            ) from None


class _Parcel:
    """Opaque to Dask, which would search lists and tuples for tasks of its own."""

    def __init__(self, function: Callable[[Any], Any], items: Any) -> None:
        self.function, self.items, self.version = function, items, kaf_cli.__version__


def _run(parcel: _Parcel) -> Any:
    if parcel.version != kaf_cli.__version__:
        raise ImportError(f"it has kaf {kaf_cli.__version__}, and this is {parcel.version}")
    return parcel.function(parcel.items)


@contextmanager
def cluster(address: str) -> Iterator[Cluster]:
    distributed = require("distributed", "dask")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except ValueError as error:
        raise UsageError(f"--scheduler must be an address such as tcp://host:8786: {error}.") from None
    except OSError:
        raise KafError(
            f"No Dask scheduler answered at {address}. Check --scheduler, or use --jobs."
        ) from None
    with client:
        yield Cluster(client, address)


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0] or type(error).__name__
