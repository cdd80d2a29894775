import signal
import tomllib

import pytest

from runner import load
from runner.store import open_results
from runner.tuning.race import Race

pytest.importorskip("optuna")

# The best setting puts every job on its fastest machine, and `size = 13` fails.
ALGORITHM = """
    import os, time

    def f(instance, search, *, heat=9.0, size=2, move="shift", fixed=0):
        with open("calls", "a") as calls:
            print(heat, size, move, instance.name, file=calls)
        while os.path.exists("hold") and len(open("calls").readlines()) > 30:
            open("waiting", "w").close()
            time.sleep(0.01)
        assert size != 13
        wrong = int(4 * abs(heat - 1) ** 0.5) + abs(size - 5) + 6 * (move == "shift")
        machines = instance.times.argmin(axis=1)
        machines[:wrong] = instance.times.argmax(axis=1)[:wrong]
        return machines
"""
SPACE = """label = "mine"
python = "tuned.py:f"
params.fixed = 1
tune.heat = { low = 0.1, high = 10.0, log = true }
tune.size = { low = 2, high = 14 }
tune.move = ["swap", "shift"]"""
INSTANCES = '[[instances]]\nfamily = "uniform"\njobs = 60\nmachines = 2\ncount = 8\n'


@pytest.fixture
def tune(lab):
    lab.write("tuned.py", ALGORITHM)
    lab.study('name = "min-min"', SPACE, instances=INSTANCES)
    return lambda *words, out="out": lab.cli("tune", "s.toml", "--runs", 160, "--out", out, *words)


def values(lab, out="out"):
    return tomllib.loads((lab.folder / out / "tuned.toml").read_text())


def test_it_finds_good_values_and_a_test_on_the_same_instances_warns(lab, tune):
    assert tune().status == 0
    found, runs = values(lab)["mine"], load("out")
    assert (list(values(lab)), found["move"], found["fixed"]) == (["mine"], "swap", 1)
    assert found["heat"] < 4
    assert len(runs) <= 160 < 8 * runs["algorithm"].n_unique()  # Poor settings were dropped.
    assert "0 missing" in lab.cli("status", "out").out
    assert lab.cli("verify", "out").status == lab.cli("report", "out").status == 0
    tested = 'label = "mine"\npython = "tuned.py:f"\nparams = "out/tuned.toml"'
    for seed, warns in (0, True), (1, False):
        lab.study(tested, instances=f"{INSTANCES}seed = {seed}\n")
        lab.run(f"test{seed}")
        assert ("tuned on" in lab.cli("report", f"test{seed}").err) == warns
    assert open_results("test1").algorithms[0].given == found


def test_a_killed_tuning_repeats_no_run_and_ends_as_an_unbroken_one(lab, tune):
    tune("--workers", 1, out="whole")
    (lab.folder / "calls").unlink()
    hold = lab.write("hold", "")
    process = lab.spawn("tune", "s.toml", "--runs", 160, "--out", "out", "--workers", 2)
    lab.wait_for((lab.folder / "waiting").exists)
    process.send_signal(signal.SIGKILL)
    process.wait()
    stored = len(load("out"))
    assert lab.cli("verify", "out").status == 0
    hold.unlink()
    (lab.folder / "calls").unlink()
    assert tune().status == 0
    calls = (lab.folder / "calls").read_text()
    assert stored > 20
    assert stored + calls.count("\n") == len(load("out"))
    assert (values(lab), lab.schedules()) == (values(lab, "whole"), lab.schedules("whole"))
    tune()
    assert (lab.folder / "calls").read_text() == calls


def test_it_runs_on_dask(lab, tune):
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(protocol="tcp", host="127.0.0.1", **local) as cluster:
        assert tune("--scheduler", cluster.scheduler_address).status == 0
    assert values(lab)["mine"]["move"] == "swap"


def test_a_small_space_ends_early_and_a_command_can_be_tuned(lab):
    lab.write("pick.sh", "#!/bin/sh\necho schedule 0 1 2 0 1 $1\n").chmod(0o700)
    lab.study('label = "c"\ncommand = ["./pick.sh", "{last}"]\ntune.last = [2, 7]', count=2)
    assert lab.cli("tune", "s.toml", "--runs", 500, "--out", "out").status == 0
    assert (values(lab), len(load("out"))) == ({"c": {"last": 2}}, 4)


@pytest.mark.parametrize(
    ("values", "best", "gain"),
    [
        # Every value above zero would look alike, if only zero or not counted.
        ({"a": [0, 1000], "b": [1, 500], "c": [100, 500]}, "b", 0.49),
        # Relative to the first setting, b would lose by far.
        ({"a": [1, 1000], "b": [4, 500], "c": [100, 999], "d": [0, 999]}, "b", 1 - 0.54 / 1.01),
        ({"a": [0, 0], "b": [0, 0]}, "a", 0),
    ],
)
def test_where_a_run_reaches_zero_the_relative_deviation_index_counts(values, best, gain):
    race = Race({"x": list(values)}, {"x": "a"}, n_cases=2, most_runs=99, seed=0)
    winner = race.run(lambda runs: [values[point["x"]][case] for point, case in runs])
    assert (winner.point, winner.settings) == ({"x": best}, len(values))
    assert winner.gain == pytest.approx(gain)


def test_tied_values_never_make_scipy_try_every_sign(monkeypatch):
    monkeypatch.delattr("scipy.stats.permutation_test")
    race = Race({"x": [0, 1, 2]}, {"x": 0}, n_cases=20, most_runs=99, seed=0)
    winner = race.run(lambda runs: [100 + 9 * (point["x"] == 2) for point, _ in runs])
    assert (winner.point, winner.runs) == ({"x": 0}, 20 + 20 + 2)


def test_it_tunes_for_the_objective_and_not_for_the_makespan(lab):
    lab.write("two.txt", "2 1\n5\n1\ndue\n9 1\nobjective\ntardiness\n")
    order = "def f(instance, search, *, first=0):\n    return [[first, 1 - first]]\n"
    lab.write("order.py", order)
    tuned = 'label = "o"\npython = "order.py:f"\ntune.first = [0, 1]'
    lab.study(tuned, instances='[[instances]]\nfiles = "two.txt"')
    said = lab.cli("tune", "s.toml", "--runs", 9, "--out", "out", "--workers", 1)
    assert (values(lab), "by 100" in said.out) == ({"o": {"first": 1}}, True)


def test_a_race_in_which_nothing_succeeds_ends_early(lab):
    lab.write("broken.py", "def f(instance, search, *, heat=1.0):\n    raise ValueError(heat)\n")
    lab.study('label = "b"\npython = "broken.py:f"\ntune.heat = { low = 0.1, high = 9.0 }', count=4)
    assert lab.cli("tune", "s.toml", "--runs", 1000, "--out", "out").status == 1
    assert (values(lab), len(load("out")) < 60) == ({}, True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("", "no algorithm has the key tune"),
        ("tune.population = { low = 9, high = 3 }", "low must be below high"),
        ("tune.population = 5", "give a list of values, or a range"),
        ("tune.populaton = [5, 6]", "did you mean 'population'"),
        ("tune.mutation = { low = 0.0, high = 7.0 }", "mutation is 7.0"),
        ("tune.mutation = { low = 0.0, high = 1.0, log = true }", "above zero"),
        ("tune.mutation = { low = -1e308, high = 1e308 }", "between -1e300 and 1e300"),
        ("tune.mutation = { low = 0.0, high = 5e-324 }", "too close"),
        (f"tune.population = {{ low = {2**60}, high = {2**60 + 3} }}", "too close"),
    ],
)
def test_bad_ranges_are_refused_before_any_run(lab, keys, words):
    lab.study(f'name = "ma"\n{keys}')
    said = lab.cli("tune", "s.toml", "--runs", 9, "--out", "out")
    assert (said.status, words in said.err, lab.out.exists()) == (2, True, False), said.err
