"""A real Dask scheduler and workers on this machine."""

import json
import subprocess
import sys
from contextlib import contextmanager

from commands import ENVIRONMENT, wait_until


@contextmanager
def dask_cluster(folder, workers):
    """Yields the address and the workers' processes. They run in a folder that holds no data."""
    folder.mkdir()
    processes, card = [], folder / "scheduler.json"

    def start(*args):
        command = [sys.executable, "-m", "dask", *args, "--host", "127.0.0.1", "--no-dashboard"]
        local = ["--dashboard-address", "127.0.0.1:0"]
        processes.append(
            subprocess.Popen([*command, *local], cwd=folder, env=ENVIRONMENT, stderr=subprocess.DEVNULL)
        )

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for _ in range(workers):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder))
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
