"""What goes wrong between `submit` and its merge job. Small scripts stand in for Slurm."""

import json
import os
import signal

import pytest

from algorithms.locks import locked
from runner import load
from runner.store import layout

SUBMIT = "submit", "s.toml", "--shards", 2, "--out", "out"
COMMANDS = {
    "sbatch": """
        touch asked
        while [ -e slow ]; do sleep 0.02; done
        id=$(($(cat queue | wc -l) + 1))
        if [ -e refuse-$id ]; then echo "Invalid job array specification" >&2; exit 1; fi
        echo $id | tee -a queue
    """,
    "squeue": "cat queue",
    "scancel": ": > queue",
}


@pytest.fixture
def queue(lab, monkeypatch):
    """The file with the ids of the jobs that have not finished."""
    for name, text in COMMANDS.items():
        lab.write(f"bin/{name}", f"#!/bin/sh\n{text}\n").chmod(0o755)
    monkeypatch.setenv("PATH", f"{lab.folder / 'bin'}:{os.environ['PATH']}")
    lab.study('python = "mine.py:held"', top="seeds = 6")
    return lab.write("queue", "")


def cancel_after_one_task(lab, queue):
    assert lab.cli(*SUBMIT).status == lab.cli("run-shard", "out", 2, 1).status == 0
    queue.write_text("")


def test_the_runs_of_a_shard_count_although_its_merge_job_was_cancelled(lab, queue):
    cancel_after_one_task(lab, queue)
    assert len(load("out")) == 3
    assert "(not running): 3 done" in lab.cli("status", "out").out
    assert "mine.py:held" in lab.cli("report", "out").out
    assert "3 runs to do" in lab.cli(*SUBMIT, "--dry-run").out
    assert lab.cli("merge", "out", "--out", "copy").status == 0
    assert lab.schedules("copy") == lab.schedules()
    assert len(lab.run()) == len(list(lab.folder.glob("began-*"))) == 6
    assert not list((lab.out / layout.SHARDS).iterdir())


def test_shards_keep_the_objective(lab, queue):
    lab.study('python = "mine.py:greedy"', top='objective = "completion"', count=2)
    lab.cli(*SUBMIT)
    for words in ("run-shard", "out", 2, 1), ("run-shard", "out", 2, 2), ("gather", "out"):
        assert lab.cli(*words).status == 0
    gathered = load("out").select("run_id", "value", "makespan")
    assert gathered.equals(lab.run("local").select(gathered.columns))
    assert (gathered["value"] > gathered["makespan"]).to_list() == [True, True]


def test_shards_are_gathered_in_batches_and_a_busy_one_is_left(lab, queue, monkeypatch):
    monkeypatch.setattr("runner.store.writer._SHARDS_AT_A_TIME", 2)
    lab.cli("submit", "s.toml", "--shards", 3, "--out", "out")
    for number in 1, 2, 3:
        assert lab.cli("run-shard", "out", 3, number).status == 0
    with locked(lab.out / layout.SHARDS / "2" / layout.LOCK, 0):
        assert lab.cli("gather", "out").status == 0
    assert [path.name for path in (lab.out / layout.SHARDS).iterdir()] == ["2"]
    assert len(load("out")) == 6


def test_an_edited_study_retires_the_runs_of_a_shard_and_can_take_them_back(lab, queue):
    cancel_after_one_task(lab, queue)
    lab.study('name = "min-min"')
    assert lab.run()["algorithm"].to_list() == ["min-min"]
    lab.study('python = "mine.py:held"', top="seeds = 6")
    assert len(lab.run()) == len(list(lab.folder.glob("began-*"))) == 6


def test_a_folder_among_the_logs_does_not_stop_a_merge(lab, queue):
    cancel_after_one_task(lab, queue)
    lab.write(f"out/{layout.SHARDS}/1/logs/mine/notes.txt", "")
    lab.write("out/logs/mine/notes.txt", "")
    assert "Runs that are missing: 3" in lab.cli("gather", "out").err
    assert lab.cli("merge", "out", "--out", "copy").status == 0


@pytest.mark.parametrize("words", ["run s.toml --out out", "certify out"])
def test_nothing_else_writes_to_a_folder_while_it_has_jobs(lab, queue, words):
    lab.cli(*SUBMIT)
    before, said = lab.snapshot(), lab.cli(*words.split())
    assert (said.status, "scancel 1 2" in said.err, lab.snapshot()) == (2, True, before)


def start_slow_submit(lab):
    lab.write("slow", "")
    process = lab.spawn(*SUBMIT)
    lab.wait_for((lab.folder / "asked").exists)
    return process


def test_a_signal_and_a_second_submit_leave_one_known_pair_of_jobs(lab, queue):
    first = start_slow_submit(lab)
    assert "is busy" in lab.cli(*SUBMIT).err
    first.send_signal(signal.SIGINT)
    (lab.folder / "slow").unlink()
    assert ("the merge as job 2" in first.communicate()[0], first.returncode) == (True, 130)
    stored = json.loads((lab.out / layout.SLURM_JOBS).read_text())
    assert stored == queue.read_text().split() == ["1", "2"]


@pytest.mark.parametrize("refused", [1, 2])
def test_a_refused_job_leaves_none_in_the_queue(lab, queue, refused):
    lab.write(f"refuse-{refused}", "")
    said = lab.cli(*SUBMIT)
    assert (said.status, "MaxArraySize" in said.err, queue.read_text()) == (2, True, "")
