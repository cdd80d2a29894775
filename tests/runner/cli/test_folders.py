import shutil
import subprocess

import polars as pl
import pytest

from runner import load

GREEDY = 'python = "mine.py:greedy"\nlabel = "greedy"\nseeds = 1'
ALGORITHMS = GREEDY, 'python = "mine.py:sample"\nlabel = "mine"'
FEW = "seeds = 3\n[budget]\ngenerations = 3"


@pytest.fixture(scope="module")
def finished(module_lab):
    module_lab.study(*ALGORITHMS, top=FEW, count=2)
    module_lab.run()
    return module_lab.folder


def test_three_shards_merge_into_the_whole_study(lab, runs):
    for k in 1, 2, 3:
        lab.run(f"shard{k}", shard=f"{k}/3")
    partial = lab.cli("merge", "shard1", "shard2", "shard1", "--out", "all").out
    assert f"{len(load('shard1'))} repeats dropped, {len(load('shard3'))} missing" in partial
    assert all(run_id in partial for run_id in load("shard3")["run_id"])
    assert "0 repeats dropped, 0 missing" in lab.cli("merge", "shard3", "--out", "all").out
    assert lab.schedules("all") == lab.schedules("out")
    assert lab.cli("verify", "all").status == 0


def test_merge_prefers_a_success_to_a_failure(lab, runs):
    shutil.copytree("out", "bad")
    runs.with_columns(status=pl.lit("crashed")).write_parquet("bad/runs/runs.parquet")
    assert lab.cli("merge", "bad", "out", "--out", "bad").status == 0
    assert load("bad").equals(runs)


def test_merge_refuses_one_label_with_two_meanings(lab, runs):
    lab.study(f"{GREEDY}\nbudget.time = 5")
    lab.run("other")
    said = lab.cli("merge", "out", "other", "--out", "all")
    assert (said.status, "'greedy' has different code" in said.err) == (2, True)
    assert not (lab.folder / "all").exists()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"makespan": 1.0}, "but 1 is stored"),
        ({"schedule": [[0, 0, 1, 2, 3, 4], [], []]}, "job 0 2 times"),
        ({"schedule": None}, "has no schedule"),
        ({"optimal": True}, "marked optimal"),
        ({"algorithm": "greedy"}, "not the study's run"),
    ],
)
def test_verify_names_an_altered_run(lab, runs, change, fault):
    rows = runs.to_dicts()
    target = next(row for row in rows if row["algorithm"] == "mine")
    target.update(change)
    pl.DataFrame(rows, runs.schema).write_parquet("out/runs/runs.parquet")
    said = lab.cli("verify", "out")
    assert said.status == 1
    assert any(fault in line and target["run_id"] in line for line in said.out.splitlines())


def test_verify_names_a_bound_that_another_run_disproves(lab):
    lab.write("a.py", "def solve(i, search):\n    search.bound(search.offer([0] * 6))")
    lab.study(GREEDY, 'python = "a.py:solve"')
    boaster, rule = lab.run()["run_id"]
    said = lab.cli("verify", "out")
    assert said.status == 1
    assert said.out.index(boaster) < said.out.index("is false") < said.out.index(rule)


def test_verify_and_report_agree_on_whether_a_rounded_optimum_is_beaten(lab):
    lab.write("one.json", '{"times": [[12.336]]}')
    lab.study(GREEDY, instances='[[instances]]\nfiles = "one.json"\nbest_known = "best.csv"')
    for listed, beaten in ("12.34", False), ("12.337", True):
        lab.write("best.csv", f"instance,best_known,optimal\none.json,{listed},true")
        lab.run()
        assert lab.cli("verify", "out").status == beaten
        assert ("fault:" in lab.cli("report", "out").err) == beaten


def test_verify_names_a_swapped_instance(lab, runs):
    first, second = lab.out.glob("instances/*")
    shutil.copy(first, second)
    said = lab.cli("verify", "out")
    assert (said.status, f"{second.name}) was altered" in said.out) == (1, True)


def test_replay_repeats_a_run_from_a_moved_folder_and_stores_nothing(lab):
    lab.study(*ALGORITHMS[1:], top=FEW)
    row = lab.run().row(1, named=True)
    (lab.folder / "mine.py").unlink()
    lab.out.rename("moved")
    before = lab.snapshot("moved")
    shown, _ = lab.spawn("replay", "moved", row["run_id"][:8]).communicate()
    assert f"schedule {row['schedule']}" in shown
    assert lab.snapshot("moved") == before


def test_replay_stops_at_a_breakpoint_added_later(lab):
    lab.write("a.py", "def solve(instance, search):\n    return [0] * 6")
    lab.study('python = "a.py:solve"')
    [run_id] = lab.run()["run_id"]
    lab.write("a.py", "def solve(instance, search):\n    breakpoint()\n    return [0] * 6")
    replay = lab.spawn("replay", "out", run_id, stdin=subprocess.PIPE)
    shown, said = replay.communicate("p instance.n_jobs * 111\nc\n")
    assert ("666" in shown, "has changed" in said, replay.returncode) == (True, True, 0)


@pytest.mark.parametrize("words", ["replay out zzz", "status absent", "verify ."])
def test_an_unknown_run_or_folder_is_bad_input(lab, runs, words):
    said = lab.cli(*words.split())
    assert (said.status, said.err.startswith("error: ")) == (2, True)
