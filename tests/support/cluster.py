"""A real Dask scheduler and its workers, as processes that listen on loopback only."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def wait_until(condition, seconds=300):
    """Return the first true value of `condition()`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


class Cluster:
    """Each process has a working and a temporary folder of its own, as on separate machines."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.processes = []
        self.workers = {}

    def start_scheduler(self):
        card = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self, threads=1):
        """Start a worker, and return its folder."""
        worker = self._start("worker", self.address, "--no-nanny", "--nthreads", threads)
        self.workers[worker.pid] = worker
        return worker.folder

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def kill_worker(self, pid):
        worker = self.workers.pop(pid)
        worker.kill()
        worker.wait()

    def _start(self, role, *arguments):
        folder = self.folder / f"{role}-{len(self.processes)}"
        folder.mkdir(parents=True)
        with (folder / "log.txt").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", role, *map(str, arguments), *LOOPBACK],
                cwd=folder,
                env=os.environ | {"TMPDIR": str(folder), "OMP_NUM_THREADS": "1"},
                stdout=log,
                stderr=log,
            )
        process.folder = folder
        self.processes.append(process)
        return process


@contextmanager
def running_cluster(folder, workers=2):
    """Yield a Cluster whose workers have joined, and end its processes afterwards."""
    cluster = Cluster(folder)
    try:
        cluster.start_scheduler()
        for _ in range(workers):
            cluster.add_worker()
        with cluster.client() as client:
            wait_until(lambda: len(client.nthreads()) == workers)
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
