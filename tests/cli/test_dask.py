import socket
import time
from pathlib import Path

import pytest
from cluster import LocalCluster
from commands import wait_until
from examples import IDS, interleaved, wave, write

from kaf_cli import KafError, UsageError, __version__
from kaf_cli.batch import cluster as batch
from kaf_cli.batch.runner import Runner
from kaf_cli.workflows.holdout import Portion

distributed = pytest.importorskip("distributed")

NO_KAF = "raise ModuleNotFoundError(\"No module named 'kaf_cli'\")"


@pytest.fixture
def cluster(tmp_path):
    with LocalCluster(tmp_path / "cluster") as cluster:
        yield cluster


def refusal(address):
    with pytest.raises(KafError) as caught, Runner(scheduler=address):
        pass
    assert "\n" not in str(caught.value)
    return str(caught.value)


def test_a_cluster_gives_the_results_of_one_process_even_if_a_worker_is_killed(kaf, live, cluster):
    data = write("many.csv", interleaved({f"s{seed}": wave(250, seed) for seed in range(12)}), IDS)
    kaf("train", data, "-o", "alone.kaf")
    first, _ = cluster.add_worker(), cluster.add_worker()
    process = live("train", data, "--scheduler", cluster.address, "-o", "cluster.kaf")
    wait_until(lambda: all(cluster.client.processing().values()))
    first.kill()
    process.end(0)
    forecast = kaf("predict", "cluster.kaf", "--horizon", 5, "--level", 90, "--scheduler", cluster.address)
    assert Path("cluster.kaf").read_bytes() == Path("alone.kaf").read_bytes()
    assert forecast.stdout == kaf("predict", "alone.kaf", "--horizon", 5, "--level", 90).stdout


def test_what_differs_is_refused_before_any_work_is_sent(cluster, monkeypatch):
    worker = cluster.add_worker(NO_KAF)
    (address,) = cluster.client.nthreads()
    assert refusal(cluster.address) == (
        f"The Dask worker at {address} can't import kaf (No module named 'kaf_cli'). "
        f"Install kaf {__version__} on every worker."
    )
    (cluster.folder / "worker-1" / "kaf_cli.py").write_text("__version__ = '0.0.1'")
    assert f"The Dask worker at {address} has kaf 0.0.1." in refusal(cluster.address)

    versions = cluster.client.get_versions()
    monkeypatch.setattr(distributed.Client, "get_versions", lambda client: versions)
    versions["workers"][address]["packages"]["dask"] = "2023.1.0"
    assert f"The Dask worker at {address} has dask 2023.1.0, and this" in refusal(cluster.address)
    versions["scheduler"]["packages"]["distributed"] = "2023.1.0"
    assert f"The Dask scheduler at {cluster.address} has distributed 2023.1.0" in refusal(cluster.address)
    assert worker.poll() is None


def test_workers_that_come_and_go_and_then_a_scheduler_that_dies(cluster, monkeypatch):
    monkeypatch.setattr(batch, "POLL_SECONDS", 0.1)
    monkeypatch.setattr(batch, "CONNECT_SECONDS", 2)
    first = cluster.add_worker()
    with Runner(scheduler=cluster.address) as runner:
        with pytest.raises(UsageError, match="--test must be"):
            list(runner.map(Portion.parse, ["30%", "wrong"]))

        results = runner.map(abs, range(-20, 0))
        assert next(results) == 20
        first.kill()
        cluster.add_worker(NO_KAF)
        cluster.add_worker()
        assert list(results) == list(range(19, 0, -1))

        results = runner.map(time.sleep, [0, 1000])
        next(results)
        cluster.client.close()
        cluster.scheduler.kill()
        with pytest.raises(KafError, match=r"^The Dask cluster at \S+ failed: .* or use --jobs\.$"):
            next(results)


def test_an_unreachable_scheduler_is_told(kaf):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = kaf("train", "absent.csv", "--scheduler", address, code=1)
    assert (
        done.stderr
        == f"kaf: error: No Dask scheduler answered at {address}. Check --scheduler, or use --jobs.\n"
    )
