import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from loopshop.evaluation import workers
from loopshop.evaluation.workers import run_tasks
from loopshop.shop.basics.errors import InputError, LoopshopError
from support.cluster import running_cluster, wait_until


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


@pytest.fixture(params=["this process", "cores", "cluster"])
def place(request):
    if request.param == "cluster":
        return {"scheduler": request.getfixturevalue("cluster").address}
    return {"workers": 2 if request.param == "cores" else 1}


def test_results_keep_the_order_of_the_tasks(place):
    """A slow first task still comes first, and a task that looks like a Dask call stays data."""

    def echo(task):
        time.sleep(0.2 * (task == 0))
        return task

    tasks = [0, 1, 1, (len, "abc"), None]
    assert list(run_tasks(echo, iter(tasks), **place)) == tasks
    assert list(run_tasks(echo, [], **place)) == []


def test_an_error_of_a_task_reaches_the_caller(place):
    """The caller gets the task's own exception, so the command can print its message."""

    def refuse(task):
        raise InputError(f"no {task}")

    with pytest.raises(InputError, match="no way"):
        list(run_tasks(refuse, ["way", "way"], **place))


def test_one_worker_is_this_process():
    """One worker, or one task, starts no process."""
    assert list(run_tasks(lambda _: os.getpid(), [0, 1], workers=1)) == [os.getpid()] * 2
    assert list(run_tasks(lambda _: os.getpid(), [0], workers=2)) == [os.getpid()]


def test_a_script_without_a_main_guard_works(tmp_path):
    """The script runs once, and its function runs in workers of one thread each."""
    script = tmp_path / "script.py"
    script.write_text(
        "import os\n"
        "from loopshop.evaluation.workers import run_tasks\n"
        "def threads(library): return os.environ[library + '_NUM_THREADS']\n"
        "print(*run_tasks(threads, ['OMP', 'NUMBA', 'OPENBLAS'], workers=2))\n"
    )
    env = os.environ | {"OMP_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=env)
    assert (done.stdout, done.stderr) == ("1 1 1\n", "")


def test_a_killed_worker_loses_nothing(tmp_path):
    """The task of a local worker that is killed runs again."""
    mark = tmp_path / "died"

    def square(number):
        if number == 3 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    assert list(run_tasks(square, range(6), workers=2)) == [0, 1, 4, 9, 16, 25]
    assert mark.exists()


def test_a_task_that_always_kills_its_worker_is_an_error():
    """Retries end."""
    with pytest.raises(LoopshopError, match="died 3 times"):
        list(run_tasks(os._exit, [1, 1], workers=2))


def test_workers_end_with_a_killed_parent(tmp_path):
    """No orphan goes on working after its parent is killed."""
    code = (
        "import os, time\n"
        "from loopshop.evaluation.workers import run_tasks\n"
        "def work(_): open(str(os.getpid()), 'w').close(); time.sleep(600)\n"
        "list(run_tasks(work, [0, 1], workers=2))\n"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as parent:
        wait_until(lambda: len(os.listdir(tmp_path)) == 2)
        parent.kill()

    def ended(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_until(lambda: all(map(ended, os.listdir(tmp_path))))


def test_the_test_cluster_listens_on_loopback_only(cluster):
    """These tests open no port to the network."""
    sockets = [s for p in cluster.processes for s in psutil.Process(p.pid).net_connections()]
    assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}


def test_a_cluster_worker_of_another_version_is_refused(cluster, monkeypatch):
    """Another version could give other results."""
    monkeypatch.setattr(workers, "__version__", "0.0.0")
    with pytest.raises(LoopshopError, match=r"a Dask worker has Loopshop .* this is 0\.0\.0"):
        list(run_tasks(abs, [1], scheduler=cluster.address))


def test_a_cluster_from_first_worker_to_lost_scheduler(tmp_path, capsys):
    """Work waits for a worker, whose threads take turns; a dead scheduler is a clear error."""

    def span(_):
        start = time.monotonic()
        time.sleep(0.1)
        return start, time.monotonic()

    with ThreadPoolExecutor() as thread, running_cluster(tmp_path, workers=0) as cluster:
        spans = thread.submit(list, run_tasks(span, [0, 1], scheduler=cluster.address))
        wait_until(lambda: "waiting for workers" in capsys.readouterr().err)
        cluster.add_worker(threads=2)
        first, second = sorted(spans.result())
        assert first[1] <= second[0]

        folder = cluster.processes[-1].folder
        hang = run_tasks(
            lambda _: (open("begun", "w").close(), time.sleep(600)), [0], scheduler=cluster.address
        )
        result = thread.submit(list, hang)
        wait_until((folder / "begun").exists)
        cluster.scheduler.kill()
        with pytest.raises(LoopshopError, match="lost the Dask scheduler"):
            result.result()


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    """The message names the address."""
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(LoopshopError, match=f"cannot reach a Dask scheduler at {address}"):
            list(run_tasks(abs, [1], scheduler=address))


@pytest.mark.parametrize("arguments", [{"workers": 0}, {"scheduler": ""}])
def test_bad_arguments_are_refused(arguments):
    """An empty address does not start a cluster of its own, as it would in Dask."""
    with pytest.raises(InputError, match="must be"):
        list(run_tasks(abs, [1], **arguments))


def test_missing_dask_names_its_install_command(monkeypatch):
    """A plain install says how to get the extra."""
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(LoopshopError, match=r'pip install "\.\[dask\]"'):
        list(run_tasks(abs, [1], scheduler=""))
