"""What goes wrong between `submit` and its merge job. Small scripts stand in for Slurm."""

import json
import os
import shlex
import signal

import pytest

from algorithms.locks import locked
from runner import load
from runner.store import layout, open_results

SUBMIT = "submit", "s.toml", "--shards", 2, "--out", "out"
COMMANDS = {
    "sbatch": """
        touch asked
        while [ -e slow ]; do sleep 0.02; done
        id=$(($(cat queue | wc -l) + 1))
        if [ -e refuse-$id ]; then echo "Invalid job array specification" >&2; exit 1; fi
        echo $id >> queue
        echo "$id${SBATCH_CLUSTERS:+;$SBATCH_CLUSTERS}"
    """,
    "squeue": "cat queue",
    "scancel": ": > queue",
    "scontrol": "cat config",
}
# Each command notes its call, and fails while there is a file with its name.
START = """#!/bin/sh
echo "${0##*/} $*" >> calls
env > "env-${0##*/}"
if [ -e "down-${0##*/}" ]; then echo "Unable to contact slurm controller" >&2; exit 1; fi
"""


@pytest.fixture
def queue(lab, monkeypatch):
    """The file with the ids of the jobs that have not finished."""
    for name, text in COMMANDS.items():
        lab.write(f"bin/{name}", f"{START}{text}\n").chmod(0o755)
    monkeypatch.setenv("PATH", f"{lab.folder / 'bin'}:{os.environ['PATH']}")
    lab.study('python = "mine.py:held"', top="seeds = 6")
    lab.write("config", "ClusterName = north\nPrivateData = none\n")
    return lab.write("queue", "")


def calls(lab, command):
    return [x for x in (lab.folder / "calls").read_text().splitlines() if x.startswith(command)]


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
    assert stored["ids"] == queue.read_text().split() == ["1", "2"]


@pytest.mark.parametrize("refused", [1, 2])
def test_a_refused_job_leaves_none_in_the_queue(lab, queue, refused):
    lab.write(f"refuse-{refused}", "")
    said = lab.cli(*SUBMIT)
    assert (said.status, "MaxArraySize" in said.err, queue.read_text()) == (2, True, "")


def test_an_array_that_cannot_be_cancelled_stays_known(lab, queue):
    lab.write("refuse-2", "")
    lab.write("down-scancel", "")
    assert "The array is still in the queue" in lab.cli(*SUBMIT).err
    assert "scancel 1" in lab.cli("run", "out").err


@pytest.mark.parametrize("fault", ["squeue", "scontrol", "no Slurm", "damaged", "private"])
def test_a_queue_that_cannot_be_read_is_not_taken_for_empty(lab, queue, monkeypatch, fault):
    lab.study('name = "min-min"')
    lab.cli(*SUBMIT)
    lab.write(f"down-{fault}", "")
    if fault == "no Slurm":
        monkeypatch.setenv("PATH", "")
    elif fault == "damaged":
        lab.write(f"out/{layout.SLURM_JOBS}", '{"ids": ')
    elif fault == "private":
        lab.write("config", "ClusterName = north\nPrivateData = jobs,usage\n")
        monkeypatch.setattr("os.getuid", lambda user=os.getuid(): user + 1)  # noqa: B008
    before, said = lab.snapshot(), lab.cli("status", "out")
    assert (said.status, "(perhaps on Slurm)" in said.out) == (0, True)
    assert lab.cli(*SUBMIT).status == 2
    for words in "run out", "certify out", "merge out --out out":
        said = lab.cli(*words.split())
        assert (said.status, "cannot tell whether out still has jobs" in said.err) == (2, True)
    assert (lab.snapshot(), len(calls(lab, "sbatch"))) == (before, 2)
    assert lab.cli("merge", "out", "--out", "copy").status == 0
    (lab.out / layout.SLURM_JOBS).unlink()
    assert shlex.join(["rm", str(lab.out / layout.SLURM_JOBS)]) in said.err
    assert lab.cli("merge", "out", "--out", "out").status == 0


def test_a_folder_forgets_jobs_that_have_ended_also_in_the_earlier_format(lab, queue):
    lab.cli(*SUBMIT)
    record = lab.write(f"out/{layout.SLURM_JOBS}", '["1", "2"]')
    assert "scancel 1 2" in lab.cli("merge", "out", "--out", "out").err
    queue.write_text("12\n")
    assert (lab.cli("merge", "out", "--out", "out").status, record.exists()) == (0, False)


def test_jobs_on_a_chosen_cluster_are_followed_and_cancelled_there(lab, queue, monkeypatch):
    monkeypatch.setenv("SBATCH_CLUSTERS", "south")
    lab.write("refuse-2", "")
    assert (lab.cli(*SUBMIT).status, calls(lab, "scancel")) == (2, ["scancel --clusters=south 1"])
    (lab.folder / "refuse-2").unlink()
    assert "job 2 on south" in lab.cli(*SUBMIT).out
    assert calls(lab, "sbatch")[-1].endswith("--clusters=south --dependency=afterany:1")
    monkeypatch.delenv("SBATCH_CLUSTERS")
    assert "scancel --clusters=south 1 2" in lab.cli("run", "out").err
    assert "--clusters=south" in calls(lab, "squeue")[-1]


def test_another_user_on_another_cluster_asks_for_the_right_jobs(lab, queue, monkeypatch):
    lab.cli(*SUBMIT)
    lab.write("config", "ClusterName = south\n")
    user = os.getuid()
    monkeypatch.setattr("os.getuid", lambda: user + 1)
    assert "in jobs 1 and 2 of north" in lab.cli("status", "out").out
    assert f"--clusters=north --all --user={user} " in calls(lab, "squeue")[-1]


def test_variables_that_would_change_what_a_command_does_are_not_passed(lab, queue, monkeypatch):
    """An inherited SLURM_CPUS_PER_TASK would give a whole node one worker."""
    names = {
        "sbatch": "SLURM_CPUS_PER_TASK",
        "scancel": "SCANCEL_STATE",
        "squeue": "SLURM_CLUSTERS",
    }
    for name in names.values():
        monkeypatch.setenv(name, "1")
    lab.write("refuse-2", "")
    assert lab.cli(*SUBMIT).status == 2
    assert lab.cli("status", "out").status == 0
    for command, name in names.items():
        assert name not in (lab.folder / f"env-{command}").read_text()
    assert "SLURM_CLUSTERS" in (lab.folder / "env-sbatch").read_text()
    assert "cpus" not in calls(lab, "sbatch")[0].rpartition("/")[2]


def test_a_site_without_scontrol_can_be_used(lab, queue):
    lab.write("down-scontrol", "")
    assert lab.cli(*SUBMIT).status == 0
    assert "in jobs 1 and 2)" in lab.cli("status", "out").out


def test_the_logs_and_invocations_of_a_shard_are_found_and_merged(lab, queue):
    lab.write("loud.py", "def f(instance, search):\n    print('my words')\n    raise ValueError")
    lab.study('python = "loud.py:f"')
    cancel_after_one_task(lab, queue)
    [run_id] = load("out")["run_id"]
    assert f"log: out/{layout.SHARDS}/1/logs/{run_id}.log" in lab.cli("status", "out").out
    assert "<pre>my words" in lab.cli("report", "out", "--format", "html").out
    assert lab.cli("merge", "out", "--out", "copy").status == 0
    assert "my words" in (lab.folder / "copy" / layout.log_file(run_id)).read_text()
    [invocation] = open_results("copy").invocations
    assert "run-shard" in invocation["command"]
    assert open_results("out").invocations == [invocation]


def test_only_a_command_that_retires_runs_says_so(lab, queue, monkeypatch):
    lab.cli(*SUBMIT)
    lab.study('name = "min-min"')
    for words in SUBMIT, ("run", "s.toml", "--out", "out"):
        assert lab.cli(*words).err.startswith("error: out still has jobs")
        assert "would no longer count" in lab.cli(*words, "--dry-run").err
    queue.write_text("")
    assert "The earlier runs no longer count" in lab.cli(*SUBMIT).err


def test_a_study_that_sbatch_refuses_does_not_replace_the_folders_own(lab, queue):
    lab.study('python = "mine.py:greedy"\nlabel = "a"')
    runs, names = lab.run(), (layout.MANIFEST, layout.STUDY)
    before = [(lab.out / name).read_bytes() for name in names]
    lab.study('name = "min-min"\nlabel = "a"', count=2)
    lab.write("refuse-1", "")
    assert lab.cli(*SUBMIT).err.startswith("error: sbatch failed")
    assert [(lab.out / name).read_bytes() for name in names] == before
    assert load("out").equals(runs)


def test_the_ids_of_an_earlier_format_do_not_lock_a_folder_that_left_the_cluster(lab, monkeypatch):
    monkeypatch.setenv("PATH", "")
    lab.study('name = "min-min"')
    runs = lab.run()
    lab.write(f"out/{layout.SLURM_JOBS}", '["1", "2"]')
    assert "(finished)" in lab.cli("status", "out").out
    assert lab.run().equals(runs)


def test_a_folder_resumed_in_place_keeps_its_code_beside_its_data(lab, queue):
    lab.write("code/plan.txt", "0 1 2 0 1 2")
    lab.write("code/given.txt", "schedule 0 0 0 1 1 1\n")
    lab.write("code/a.py", "f = lambda i, s: [int(x) for x in open('plan.txt').read().split()]")
    study = lab.study('python = "a.py:f"', 'command = ["cat", "given.txt"]', top="seeds = 3")
    study.rename("code/s.toml")
    assert lab.cli("run", "code/s.toml", "--out", "out", "--shard", "1/3").status == 0
    assert lab.cli("run", "out", "--shard", "2/3").status == 0
    lab.write("code/given.txt", "schedule 2 2 2 2 2 2\n")  # The stored copy still counts.
    assert lab.cli("submit", "out", "--out", lab.out, "--shards", 1).status == 0
    assert lab.cli("run-shard", "out", 1, 1).status == lab.cli("gather", "out").status == 0
    runs = load("out")
    assert (runs["status"].to_list(), runs["schedule"].n_unique()) == (["ok"] * 6, 2)
    replay = lab.spawn("replay", "out", runs.filter(algorithm="a.py:f")["run_id"][0])
    assert "schedule [[0, 3], [1, 4], [2, 5]]" in replay.communicate()[0]
