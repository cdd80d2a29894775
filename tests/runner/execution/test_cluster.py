"""A real Dask cluster on loopback, whose scheduler lacks makespan.

Its workers cannot see the study's folder as it was.
"""

import json
import os
import signal
import subprocess
from concurrent.futures import Future

import pytest

from runner import load
from runner.execution import cluster as on_dask

pytest.importorskip("distributed")
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
GATED = """
import os, time
from pathlib import Path
import helper

def solve(instance, search, *, gate):
    Path(gate).with_name(f"waiting-{os.getpid()}").touch()
    while Path(gate).exists():
        time.sleep(0.01)
    search.record(seed=search.seed)
    return helper.draw(instance, search)
"""


class Cluster:
    def __init__(self, lab):
        self.lab, self.home = lab, lab.folder.with_name("node")
        self.home.mkdir()
        file = self.home / "scheduler.json"
        hiding = lab.write("bare/runner.py", "raise ModuleNotFoundError('No module named runner')")
        self._bare = os.environ | {"PYTHONPATH": str(hiding.parent)}  # as if without makespan
        words = "scheduler", "--port", 0, "--scheduler-file", file
        self.scheduler = self._dask(*words, env=self._bare)
        lab.wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, is_bare=False):
        words = "worker", self.address, "--nthreads", 1, "--no-nanny"
        return self._dask(*words, env=self._bare if is_bare else None)

    def start_study(self, *words):
        options = "--out", "out", "--scheduler", self.address
        return self.lab.spawn("run", "code/s.toml", *options, *words)

    def _dask(self, *words, env):
        return self.lab.spawn(*words, *LOOPBACK, program="dask", cwd=self.home, env=env, **QUIET)


@pytest.fixture
def cluster(lab, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "1")
    lab.write("code/helper.py", "draw = lambda instance, search: search.rng.integers(3, size=6)")
    lab.write("code/a.py", GATED)
    gate = lab.write("hold", "")
    study = lab.study(
        f"python = 'a.py:solve'\nparams.gate = '{gate}'",
        'python = "a.py:helper.draw"',
        top="seeds = 3",
        count=2,
    )
    study.rename("code/s.toml")
    return Cluster(lab)


def test_a_study_outlives_a_lost_worker_and_matches_a_local_one(lab, cluster):
    lost = cluster.add_worker()
    runner = cluster.start_study()
    [busy] = lab.wait_for(lab.waiting)
    (lab.folder / "code").rename("moved")
    lost.kill()
    lab.wait_for(lambda: not lab.alive(busy))
    (lab.folder / "hold").unlink()
    cluster.add_worker()
    assert any("Writing" in line for line in runner.stderr)
    runner.kill()  # the page is tested elsewhere
    assert lab.cli("run", "moved/s.toml", "--out", "local").status == 0
    assert lab.schedules() == lab.schedules("local")
    assert load("out")["status"].to_list() == ["ok"] * 12
    recorded = load("out").explode("measurements").unnest("measurements", separator=".")
    recorded = recorded.drop_nulls("measurements.name")
    assert recorded["measurements.value"].to_list() == recorded["seed"].to_list() != []


def test_a_run_that_dask_gives_up_on_stops_the_study(lab, cluster):
    runner = cluster.start_study("--shard", "1/6")  # One run waits, so both workers die in it.
    for _ in range(2):  # The scheduler allows one failure.
        before, worker = set(lab.waiting()), cluster.add_worker()
        lab.wait_for(lambda: set(lab.waiting()) - before)  # noqa: B023
        worker.kill()
    said = runner.communicate(timeout=90)[1]
    assert (runner.returncode, "Traceback" in said) == (3, False)
    assert "the Dask cluster failed" in said


def test_stopping_the_runner_ends_remote_runs_and_losing_the_cluster_ends_the_runner(lab, cluster):
    cluster.add_worker()
    runner = cluster.start_study()
    lab.wait_for(lab.waiting)
    runner.send_signal(signal.SIGINT)
    assert "Traceback" not in runner.communicate(timeout=60)[1]
    assert runner.returncode == 130
    lab.wait_for(lambda: not any(map(lab.alive, lab.waiting())))

    before = set(lab.waiting())
    runner = cluster.start_study()
    lab.wait_for(lambda: set(lab.waiting()) - before)
    cluster.scheduler.kill()
    said = runner.communicate(timeout=90)[1]
    assert ("the same command resumes" in said, "Traceback" in said) == (True, False), said
    assert runner.returncode == 3
    assert set(load("out")["status"]) <= {"ok"}


def test_a_worker_without_makespan_is_named_whether_it_joins_early_or_late(lab, cluster):
    runner = cluster.start_study()
    lab.wait_for((lab.out / "invocations.json").exists)
    worker = cluster.add_worker(is_bare=True)
    late = runner.communicate(timeout=90)[1]
    early = lab.cli("run", "code/s.toml", "--out", "other", "--scheduler", cluster.address)
    assert (runner.returncode, early.status, (lab.folder / "other").exists()) == (3, 2, False)
    for said in late, early.err:
        assert ("cannot use makespan" in said, "Traceback" in said) == (True, False), said
    assert (lab.alive(worker.pid), len(load("out"))) == (True, 0)


def test_a_worker_with_another_version_is_refused(monkeypatch):
    function, argument = on_dask._sealed(dict)
    monkeypatch.setattr("importlib.metadata.version", lambda name: "0.0.1")
    with pytest.raises(ImportError, match=r"it has version 0\.0\.1"):
        function(argument)


def test_workers_that_join_late_are_all_used(monkeypatch):
    """The cluster stands in for one that grows from nothing to 200 threads."""
    futures, sizes = [], iter([0, 0])

    def submit(client, task):
        futures.append(Future())
        if len(futures) == 200:  # No run ends before this many are in flight.
            for future in futures:
                future.set_result(None)
        return futures[-1]

    monkeypatch.setattr(on_dask, "_submit", submit)
    monkeypatch.setattr(on_dask, "cluster_threads", lambda client: next(sizes, 200))
    monkeypatch.setattr(on_dask, "_RECOUNT_SECONDS", 0.01)
    recorded = []
    on_dask.run_on_cluster(None, range(200), recorded.append, lambda threads: None)
    assert len(recorded) == 200


def test_a_cluster_without_workers_says_so(cluster, monkeypatch):
    monkeypatch.setattr(on_dask, "WORKER_SECONDS", 0.5)
    monkeypatch.setattr("runner.cli.display._FIRST_LINE_SECONDS", 0.2)
    said = cluster.lab.cli("run", "code/s.toml", "--out", "out", "--scheduler", cluster.address)
    assert (said.status, "no worker" in said.err, "parallel_config" in said.err) == (3, True, False)
    assert "for a Dask worker" in said.err
