import socket
from pathlib import Path

import pytest
from cluster import dask_cluster
from commands import PATIENCE, wait_until
from examples import IDS, interleaved, wave, write

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_results_of_one_process_even_if_a_worker_is_killed(kaf, live, tmp_path):
    data = write("many.csv", interleaved({f"s{seed}": wave(250, seed) for seed in range(12)}), IDS)
    kaf("train", data, "-o", "alone.kaf")
    with dask_cluster(tmp_path / "cluster", 2) as (address, workers), distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=PATIENCE)
        process = live("train", data, "--scheduler", address, "-o", "cluster.kaf")
        wait_until(lambda: all(client.processing().values()))
        workers[0].kill()
        process.end(0)
        forecast = kaf("predict", "cluster.kaf", "--horizon", 5, "--level", 90, "--scheduler", address)
    assert Path("cluster.kaf").read_bytes() == Path("alone.kaf").read_bytes()
    assert forecast.stdout == kaf("predict", "alone.kaf", "--horizon", 5, "--level", 90).stdout


def test_an_unreachable_scheduler_is_told(kaf):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = kaf("train", "absent.csv", "--scheduler", address, code=1)
    assert (
        done.stderr
        == f"kaf: error: No Dask scheduler answered at {address}. Check --scheduler, or use --jobs.\n"
    )
