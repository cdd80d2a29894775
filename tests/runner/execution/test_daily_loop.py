"""Measurements, seeds, the CPU clock, versions and standings, in real studies."""

import logging
import re
import sys
from types import SimpleNamespace

import polars as pl
import pytest
from rich.console import Console

from runner.cli.display import panel_of, standings_of
from runner.execution.older_seeds import seedless_calls
from runner.execution.pool import Activity
from runner.execution.protocol import END_OF_WARM_UP
from runner.execution.worker_handle import RunLog
from runner.store import measurements, open_results
from runner.store.standings import Standings, StandingsTable
from runner.study.design import Budget, Design, StudyAlgorithm, StudyInstance

OWN = """
import subprocess, sys, threading, time
from algorithms import solve

def first(instance, search):
    return instance.times.argmin(axis=1)

def counting(instance, search):
    for generation in search.generations():
        search.record(count=generation, 다양성=search.seed)
    return first(instance, search)

def hanging(instance, search):
    search.offer(first(instance, search))
    for count in range(300):
        search.record(**{f"{name:한>100}": count for name in range(64)})
    time.sleep(1000)

def nested(instance, search):
    def inner(instance, inner_search):
        search.record(seed=inner_search.seed % 2**40)
        return first(instance, search)

    thread = threading.Thread(target=solve, args=(instance, inner))
    thread.start(), thread.join()
    return solve(instance, inner).schedule

def napping(instance, search):
    time.sleep(0.5)
    return first(instance, search)

def spinning(instance, search):
    search.offer(first(instance, search))
    while True:
        pass

def delegating(instance, search):
    search.offer(first(instance, search))
    child = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    while search.time_left:
        time.sleep(0.005)
    child.kill(), child.wait()

def abandoning(instance, search):
    search.offer(first(instance, search))
    subprocess.Popen([sys.executable, "-c", "while True: pass"])
    while search.time_left:
        time.sleep(0.005)
"""
PROGRAM = """
print("record moves 3\\nrecord moves 1e1 \\r\\nrecord broken today\\nrecord x nan\\nrecord low")
print("schedule 0 0 0 0 0 0")
"""


def own(name, *lines):
    return "\n".join([f'label = "{name}"\npython = "own.py:{name}"', *lines])


def last_numbers(folder, runs):
    last = measurements(folder).group_by("run_id", "name").last().join(runs, on="run_id")
    return {row[:3]: row[3] for row in last.select("algorithm", "seed", "name", "value").rows()}


def test_measurements_survive_a_kill_and_go_through_shards_and_merge(lab):
    lab.write("own.py", OWN)
    lab.write("program.py", PROGRAM)
    lab.study(
        own("counting", "seeds = 2", "budget.generations = 1000"),
        own("hanging", "budget = { time = 2, grace = 0.1 }"),
        f'label = "program"\ncommand = ["{sys.executable}", "program.py"]',
        top="seeds = 1",
    )
    for part in 1, 2:
        lab.run(f"part{part}", shard=f"{part}/2")
    assert lab.cli("merge", "part1", "part2", "--out", "out").status == 0
    runs = lab.run()
    assert last_numbers("out", runs) == {
        **{("counting", seed, "count"): 999 for seed in (0, 1)},
        **{("counting", seed, "다양성"): seed for seed in (0, 1)},
        **{("hanging", 0, f"{name:한>100}"): 299 for name in range(64)},
        ("program", 0, "moves"): 10,
    }
    assert runs.filter(algorithm="hanging")["status"].item() == "killed"
    stored = pl.read_parquet("out/measurements.parquet").sort("run_id", maintain_order=True)
    assert stored.equals(measurements("out"))
    assert stored.columns == ["run_id", "name", "generation", "seconds", "value"]
    log = lab.out / "logs" / f"{runs.filter(algorithm='program')['run_id'].item()}.log"
    assert log.read_text() == "record broken today\nrecord x nan\nrecord low\n"


def test_calls_in_a_run_and_in_its_threads_get_new_seeds_and_older_rows_get_a_warning(lab, caplog):
    lab.write("own.py", OWN)
    lab.study(own("nested"), top="seeds = 3")
    lab.run()
    assert measurements("out")["value"].n_unique() == 6
    lab.run()
    assert "no seed" not in caplog.text
    table = lab.out / "runs" / "runs.parquet"
    pl.read_parquet(table).drop("measurements").write_parquet(table)
    runs = lab.run()
    assert len(runs) == 3
    said = lab.spawn("replay", "out", runs["run_id"][0]).communicate()[1]
    assert ("calls solve with no seed" in said, "Traceback" in said) == (True, False)
    assert re.search(
        r"nested calls solve with no seed \(own\.py, line \d+\)\. In 3 of", caplog.text
    )


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("from algorithms import solve as s\ns(i, 'ma', time=1)", [2]),
        ("import algorithms as a\na.solve(i)\na.solve(i, seed=3)", [2]),
        ("import algorithms\nalgorithms.solve(i, algorithm='ga')", [2]),
        ("from algorithms import *\nsolve(i, 'min-min')\nsolve(i, 'mip', start='ma')", [3]),
        ("from numpy.linalg import solve\nsolve(a, b)", []),
        ("def solve(i): solve(i)", []),
    ],
)
def test_only_calls_that_need_a_seed_are_found(source, lines):
    assert list(seedless_calls(source.encode())) == lines


def test_the_cpu_clock_counts_children_and_no_sleep_but_ends_every_run(lab):
    lab.write("own.py", OWN)
    lab.study(
        *map(own, ["napping", "spinning", "delegating", "abandoning"]),
        own("hanging", "budget.time = 0.1"),
        top='seeds = 1\n[budget]\ntime = 0.3\ngrace = 0.3\nclock = "cpu"',
    )
    rows = {row["algorithm"]: row for row in lab.run(workers=2).iter_rows(named=True)}
    napping, spinning, delegating = rows["napping"], rows["spinning"], rows["delegating"]
    assert (napping["status"], napping["late_makespan"]) == ("ok", None)
    assert napping["seconds_to_best"] < 0.3 < 0.5 <= napping["seconds"]
    assert (delegating["status"], delegating["stop"]) == ("ok", "time")
    assert min(delegating["cpu_seconds"], rows["abandoning"]["cpu_seconds"]) > 0.25
    assert "at its limit of 0.3 s of CPU time plus" in spinning["error"]
    assert spinning["cpu_seconds"] >= 0.6
    assert rows["hanging"]["status"] == "killed"
    assert "10 times its limit of 0.1 s of CPU time, on the wall clock" in rows["hanging"]["error"]


def test_what_a_warm_up_prints_is_logged_only_if_it_fails(lab):
    text = "def warm_up(instance):\n    print('warming'); {}\ndef solve(instance, search):\n"
    text += "    print('running'); return [0] * 6"
    lab.write("good.py", text.format("pass"))
    lab.write("bad.py", text.format("1 / 0"))
    lab.study(
        *(f'label = "{n}"\npython = "{n}.py:solve"' for n in ("good", "bad")), top="seeds = 1"
    )
    runs = lab.run().select("algorithm", "run_id").rows()
    logs = {label: (lab.out / "logs" / f"{name}.log").read_text() for label, name in runs}
    assert logs == {"good": "running\n", "bad": "warming\n"}


def test_the_end_of_a_long_warm_up_is_found_across_chunks():
    log = RunLog()
    for chunk in b"x" * 2**19, END_OF_WARM_UP[:5], END_OF_WARM_UP[5:] + b"a", b"b":
        log.add(chunk)
    assert log.content() == b"ab"


def test_each_edit_is_numbered_and_compared_with_the_last(lab, caplog):
    caplog.set_level(logging.INFO, "makespan")
    lab.write("a.txt", "2 2\n1 2\n1 2\n")
    lab.write("b.txt", "2 2\n4 2\n4 2\n")
    lab.write("c.txt", "2 2\n3 3\n3 3\n")
    files = '[[instances]]\nfiles = "*.txt"'
    lab.study(own("solve"), 'name = "min-min"', top="seeds = 2", instances=files)

    def run_with(schedule):
        caplog.clear()
        lab.write("own.py", f"def solve(instance, search): return {schedule}")
        lab.run()
        return [message for message in caplog.messages if "against" in message]

    assert run_with([0, 0]) == []
    assert run_with([1, 1]) == [
        "solve@2 against solve@1: 1 win, 1 tie, 1 loss; the mean change of the makespan is +16.67%."
    ]
    assert run_with([1, 1]) == []
    assert run_with([0, 1])[0].startswith("solve@3 against solve@2: 2 wins, 1 tie, 0 losses")
    assert run_with([0, 0])[0].startswith("solve@1 against solve@3: 0 wins, 1 tie, 2 losses")
    said = lab.cli("status", "out").out
    assert re.findall(r"(solve@\d(?: \(current\))?) +6 ", said) == [
        *("solve@1 (current)", "solve@2", "solve@3")
    ]
    assert "on the 3 of 3 instances" in said
    assert re.search(r"min-min +0\.00% +3\nsolve +66\.67% +1\n", said)


def test_the_grid_of_a_program_has_one_version_and_one_comparison(lab):
    def run_with(grid, **files):
        for name, text in files.items():
            lab.write(name, text)
        lab.study(
            f'label = "p"\ncommand = ["sh", "main", "{{k}}"]\ngrid.k = {grid}',
            top="seeds = 1",
            instances='[[instances]]\nfiles = "a.txt"',
        )
        said = lab.cli("run", "s.toml", "--out", "out", "--workers", "1").err
        return said, {algorithm.version for algorithm in open_results("out").algorithms}

    lab.write("a.txt", "2 2\n1 2\n1 2\n")
    assert run_with([1, 2], main="echo schedule 0 0")[1] == {1}
    assert run_with([3, 4])[1] == {1}
    assert "Versions" not in lab.cli("status", "out").out
    said, numbers = run_with([3, 4], main="echo schedule 1 1")
    assert (numbers, said.count("changed"), said.count("against")) == ({2}, 1, 1)
    assert "2 variants of p: main changed" in said
    assert "p@2 against p@1, over 2 variants: 0 wins, 0 ties, 1 loss;" in said
    listed = re.findall(r"(p@\d)( \(current\))? +(\d) ", lab.cli("status", "out").out)
    assert listed == [("p@1", "", "4"), ("p@2", " (current)", "2")]
    assert run_with(["x", "y"], x="1", y="2", main="echo schedule 0 1")[1] == {3}
    assert run_with(["x", "y"], y="3")[1] == {4}
    assert run_with(["x", "y"], y="2")[1] == {3}


@pytest.mark.parametrize("name", ["first", "counting"])
def test_a_users_own_table_of_measurements_is_left_alone(lab, caplog, name):
    lab.write("own.py", OWN)
    lab.study(own(name, "budget.generations = 1"), top="seeds = 1")
    lab.run(shard="2/2")
    pl.DataFrame({"mine": [1]}).write_parquet(path := lab.out / "measurements.parquet")
    lab.run()
    assert pl.read_parquet(path).columns == ["mine"]
    assert ("stays as it is" in caplog.text) == (name == "counting")


def test_all_algorithms_finish_an_instance_together_in_a_mixed_order(lab):
    lab.study('name = "min-min"', 'name = "max-min"', 'name = "sufferage"', count=12)
    runs = lab.run().sort("started_at")
    assert len(runs["instance"].rle()) == 12
    assert runs["algorithm"].gather_every(3).n_unique() == 3
    results = open_results("out")
    early = results.runs().sort("started_at").head(7)
    assert "on the 2 of 12 instances" in Standings(results.design, early).table().title


def test_standings_follow_listed_values_failures_and_references_of_zero():
    budget = Budget(1, None, None, 1)
    algorithms = [StudyAlgorithm(label, label, {}, {}, [0, 1], budget) for label in "abc"]
    instances = [StudyInstance("g", n, n, 1, 1, True, 8 if n == "x" else None) for n in "xyz"]
    texts = dict.fromkeys(["group", "instance", "algorithm", "status"], pl.String)
    no_runs = pl.LazyFrame(schema=texts | {"value": pl.Float64})
    standings = Standings(Design("s", instances, algorithms), no_runs)

    def finish(name, **values):
        for label, found in values.items():
            standings.add(("g", name), label, found, runs=2)
        return standings.table()

    assert finish("x", a=[10, 14], b=[10], foreign=[1]) is None
    assert finish("foreign", a=[1]) is None
    table = finish("x", c=[])
    assert table.rows == [("b", "25.00%", "1"), ("a", "50.00%", "0"), ("c", "failed", "0")]
    table = finish("y", a=[0, 0], b=[0, 4], c=[0, 0])
    assert table.header[1] == "mean RDI"
    assert table.rows == [
        ("a", "0.333", "1"),
        ("b", "0.417", "1"),
        ("c", "(failed on 1) 0.000", "1"),
    ]


def test_a_narrow_display_shortens_labels_and_keeps_the_numbers():
    rows = [("annealing(neighbourhood=insertion,heat=0.1)", "1.77%", "7")]
    table = StandingsTable("Standings", ("algorithm", "mean deviation", "wins"), rows)
    progress = SimpleNamespace(standings=SimpleNamespace(table=lambda: table))
    line = standings_of(progress, 50, 10)[-1].plain
    assert line == "  annealing(ne…ion,heat=0.1)           1.77%     7"


def test_a_narrow_display_gives_each_algorithm_its_own_name():
    labels = [f"annealing(moves=swap,cooling=linear,heat={x},restarts=never)" for x in (1, 2)]
    rows = [(label, "1.77%", "7") for label in labels]
    table = StandingsTable("Standings", ("algorithm", "mean deviation", "wins"), rows)
    task = SimpleNamespace(algorithm=SimpleNamespace(label=labels[1]), instance=None)
    progress = SimpleNamespace(
        **{"total": 2, "done": 0, "failed": 0, "workers": 0, "labels": labels},
        standings=SimpleNamespace(table=lambda: table),
        activities=lambda: [Activity(task, 0.0)],
    )
    console = Console(width=50, height=24)
    with console.capture() as shown:
        console.print(panel_of(progress, console))
    names = [word for word in shown.get().split() if word.startswith("annealing")]
    assert names == ["annealing…heat=2…", "annealing…heat=1…", "annealing…heat=2…"]
