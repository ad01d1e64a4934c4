"""A real Dask scheduler and workers on this machine."""

import json
import subprocess
import sys
from contextlib import contextmanager

from commands import ENVIRONMENT, PATIENCE, wait_until


class LocalCluster:
    """Its processes run in a folder that holds no data."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def __enter__(self):
        import distributed

        self.folder.mkdir()
        card = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(card))
        try:
            wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
            self.address = json.loads(card.read_text())["address"]
            self.client = distributed.Client(self.address, set_as_default=False, timeout=PATIENCE)
        except BaseException:
            self.scheduler.kill()
            raise
        return self

    def __exit__(self, *error):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()

    def add_worker(self, kaf_source=None):
        """With `kaf_source`, that text is all that the worker has for kaf."""
        name, folder = f"worker-{len(self.processes)}", self.folder
        if kaf_source is not None:
            (folder := folder / name).mkdir()
            (folder / "kaf_cli.py").write_text(kaf_source)
        options = ("--name", name, "--nthreads", "1", "--no-nanny", "--local-directory", str(self.folder))
        before = self.client.nthreads().keys()
        process = self._start("worker", self.address, *options, folder=folder)
        wait_until(lambda: self.client.nthreads().keys() - before)
        return process

    def _start(self, *args, folder=None):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", "dask", *args, *local]
        self.processes.append(
            subprocess.Popen(command, cwd=folder or self.folder, env=ENVIRONMENT, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1]


@contextmanager
def dask_cluster(folder, workers):
    """Yields the address and the workers' processes."""
    with LocalCluster(folder) as cluster:
        yield cluster.address, [cluster.add_worker() for _ in range(workers)]
