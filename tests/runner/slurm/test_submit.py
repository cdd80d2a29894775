"""`makespan submit`, on a real Slurm that these tests start on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from runner import load

CONFIGURATION = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
AuthType=auth/munge
AuthInfo=socket={folder}/socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
MpiDefault=none
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 State=UNKNOWN
PartitionName=main Nodes={host} Default=YES MaxTime=INFINITE State=UP
PartitionName=hidden Nodes={host} Hidden=YES MaxTime=INFINITE State=UP
"""
OUT = "out 50% $(touch made) 'x'"


def slurm_says(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(lab, monkeypatch):
    if os.getuid() or not all(map(shutil.which, ["munged", "slurmctld", "slurmd", "sbatch"])):
        pytest.skip("a Slurm of our own needs its programs, and root")
    folder, started = Path(tempfile.mkdtemp()), []
    folder.chmod(0o755)
    settings = {"host": socket.gethostname().split(".")[0], "ports": [free_port(), free_port()]}
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, **settings))
    (folder / "key").write_bytes(os.urandom(1024))
    (folder / "key").chmod(0o600)
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    files = [f"--{name}-file={folder / name}" for name in ("key", "pid", "log", "seed")]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        munge = ["munged", "-F", "-f", f"--socket={folder}/socket", *files]
        started.append(subprocess.Popen(munge, **quiet))
        lab.wait_for((folder / "socket").exists)
        started += [subprocess.Popen([name, "-D"], **quiet) for name in ("slurmctld", "slurmd")]
        lab.wait_for(lambda: slurm_says("sinfo", "-h", "-o", "%T") == "idle")
        yield
        if jobs := slurm_says("squeue", "-ah", "-o", "%F").split():
            slurm_says("scancel", *jobs)
            lab.wait_for(lambda: not slurm_says("squeue", "-ah"))
    finally:
        for process in reversed(started):
            process.terminate()
            process.wait()
        shutil.rmtree(folder)


def test_a_cancelled_and_a_requeued_task_leave_only_the_missing_runs_to_do(lab, slurm):
    lab.study('python = "mine.py:held"', top="seeds = 12")
    hold = lab.write("hold", "")
    said = lab.cli("submit", "s.toml", "--shards", 2, "--out", OUT, "--", "--comment=a; touch made")
    assert "12 runs to do, in 2 shards" in said.out
    array = said.out.split("array as job ")[1].split(",")[0]
    lab.wait_for(lambda: len(lab.waiting()) == 2)
    done = len(list(lab.folder.glob("began-*")))
    assert (
        f"(on Slurm, in jobs {array} and {int(array) + 1}): {done} done"
        in lab.cli("status", OUT).out
    )
    assert "scancel" in lab.cli("submit", "s.toml", "--shards", 2, "--out", OUT).err
    slurm_says("scancel", f"{array}_1")
    slurm_says("scontrol", "requeue", f"{array}_2")
    lab.wait_for(lambda: not any(map(lab.alive, lab.waiting())))
    hold.unlink()
    time.sleep(3)  # Slurm fails a job that starts again in the second in which it was stopped.

    def is_finished():
        slurm_says("scontrol", "update", f"job={array}_2", "starttime=now")  # It would wait 2 min.
        return not slurm_says("squeue", "-h")

    lab.wait_for(is_finished)
    missing = 12 - len(load(OUT))
    assert 0 < missing <= 6
    assert f"{missing} run" in lab.cli("submit", "s.toml", "--shards", 1, "--out", OUT).out
    lab.wait_for(lambda: not slurm_says("squeue", "-h"))
    assert len(list(lab.folder.glob("began-*"))) == 12
    assert lab.schedules(OUT) == (lab.run("local"), lab.schedules("local"))[1]
    assert "<svg" in (lab.folder / OUT / "report.html").read_text("utf-8")
    assert "Nothing to submit" in lab.cli("submit", "s.toml", "--shards", 5, "--out", OUT).out
    assert len(list((lab.folder / OUT / "slurm").iterdir())) == 5
    assert not list(lab.folder.rglob("made"))
    refused = lab.cli("submit", "s.toml", "--shards", 1, "--out", "o", "--", "--partition=none")
    assert (refused.status, "invalid partition" in refused.err.lower()) == (2, True)


def test_the_users_settings_neither_hide_the_jobs_nor_change_their_kind(lab, slurm, monkeypatch):
    lab.study('name = "min-min"', count=2)
    settings = {"SQUEUE_STATES": "R", "SQUEUE_PARTITION": "main", "SBATCH_WAIT": "1"}
    with monkeypatch.context() as patch:
        for name, value in (settings | {"SBATCH_ARRAY_INX": "1-2"}).items():
            patch.setenv(name, value)
        options = "--throttle", 1, "--", "--hold", "--exclusive", "--partition=hidden"
        assert lab.cli("submit", "s.toml", "--shards", 2, "--out", "out", *options).status == 0
        assert "scancel 1 2" in lab.cli("run", "out").err
    assert slurm_says("squeue", "-ah", "-S", "i", "-o", "%i").split() == ["1_[1-2%1]", "2"]


def test_a_dry_run_suggests_a_time_and_writes_nothing(lab, monkeypatch):
    monkeypatch.setenv("PATH", "")
    lab.study('name = "ga"', top='seeds = 6\nbudget = { time = "10m", grace = 0, threads = 2 }')
    said = lab.cli(
        "submit",
        "s.toml",
        "--shards",
        8,
        "--out",
        "out",
        "--dry-run",
        "--throttle",
        3,
        "--",
        "-p",
        "a b",
    )
    assert "--time=0:25:00" in said.out
    assert "--mincpus=2 -p 'a b' --array=1-6%3\n" in said.out
    assert not lab.out.exists()


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("s.toml --shards 2", "there is no sbatch"),
        ("s.toml --shards 0", "--shards is 0"),
        ("absent.toml --shards 2", "unknown study"),
        ("s.toml --shards 2 -- --array=1-3", "makespan sets --array itself"),
        ("s.toml --shards 2 -- --wait", "follow the jobs with `makespan status`"),
        ("s.toml --shards 2 -- --test-only", "give --dry-run"),
        ("s.toml --shards 2 --throttle 0", "--throttle is 0"),
        ("s.toml --shards 2 -- --arr 1-3%2", "--throttle before the --"),
        ("s.toml --shards 2 -- --quiet", "needs the job ids"),
        ("s.toml --shards 2 -- --qui", "needs the job ids"),
        ("s.toml --shards 2 -- -HQ", "needs the job ids"),
        ("s.toml --shards 2 -- -JQa --wait-all-nodes=1 -q a", "there is no sbatch"),
    ],
)
def test_what_cannot_be_submitted_is_refused_before_anything_is_written(
    lab, monkeypatch, words, problem
):
    monkeypatch.setenv("PATH", "")
    lab.study('name = "min-min"')
    said = lab.cli("submit", "--out", "out", *words.split())
    assert (said.status, problem in said.err, lab.out.exists()) == (2, True, False)
