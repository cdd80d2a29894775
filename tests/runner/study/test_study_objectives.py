"""Studies whose objective is a sum over the jobs, from the study file to the stored results."""

import numpy as np
import pytest

from instances import InputError, evaluate, generate, read
from runner import gap_table, load
from runner.store import open_results
from runner.study.resolve import read_study

# Each machine runs one job after another: they end at 4 and 7, and at 5.
SHOP = """
    from instances import Instance

    def shop(rng, jobs, machines, *, objective="tardiness"):
        times = [[4, 9], [3, 9], [9, 5]]
        return Instance(times, objective=objective, due=[2, 8, 4], weights=[3, 1, 2])

    def bare(rng, jobs, machines):
        return rng.integers(1, 99, (jobs, machines))

    def own_words(rng, jobs, machines, *, weight_max, value=0):
        return [[weight_max + value] * machines] * jobs

    def forgetful(rng, jobs, machines):
        return Instance(bare(rng, jobs, machines), due=[1] * jobs)

    def fixed(instance, search):
        assert search.offer([[0, 1], [2]]) == search.value

    def stuck(instance, search):
        search.offer([[0, 1], [2]])
        while True:
            pass
"""
RULE, FIXED = 'name = "min-min"', 'label = "fixed"\npython = "shop.py:fixed"'
TARDINESS = 'objective = "tardiness"'


def family(name, more=""):
    return f'[[instances]]\nfamily = "{name}"\njobs = 3\nmachines = 2\n{more}\n'


@pytest.fixture(autouse=True)
def shop(lab, uncompiled):
    lab.write("shop.py", SHOP)


def instances_of(path):
    return [load_instance() for load_instance in read_study(path).loaders]


@pytest.mark.parametrize(
    ("objective", "value"), [("makespan", 7), ("completion", 29), ("tardy-jobs", 5)]
)
def test_a_run_has_the_value_and_the_makespan_of_its_schedule(lab, objective, value):
    lab.study(FIXED, top=f'objective = "{objective}"', instances=family("shop.py:shop"))
    (row,) = lab.run().to_dicts()
    assert (row["value"], row["makespan"], row["trace"][-1]["makespan"]) == (value, 7, value)
    assert open_results("out").design.objective == objective


def test_functions_programs_and_killed_runs_share_the_objective(lab):
    lab.write("copy.sh", 'cp "$1" seen.txt\necho "schedule [[0, 1], [2]]"\necho bound 8\n')
    lab.study(
        FIXED,
        'label = "stuck"\npython = "shop.py:stuck"\nbudget = { time = 0.5, grace = 0 }',
        'label = "program"\ncommand = ["sh", "copy.sh", "{instance}"]',
        instances=family("shop.py:shop"),
    )
    runs = lab.run()
    assert runs.select("status", "value", "makespan", "optimal").rows() == [
        ("ok", 8, 7, False),
        ("ok", 8, 7, True),
        ("killed", 8, 7, False),
    ]
    assert (lab.folder / "seen.txt").read_text().endswith("\nobjective\ntardiness\n")
    assert lab.cli("verify", "out").status == 0
    assert "for total tardiness" in lab.cli("status", "out").out
    assert "total tardiness 8 (stored: 8, ok)" in lab.cli("replay", "out", runs["run_id"][1]).out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"value": 7.0}, "has total tardiness 8, but 7 is stored"),
        ({"makespan": 8.0}, "has makespan 7, but 8 is stored"),
        ({"lower_bound": 9.0}, "has a schedule of total tardiness 8"),
        ({"lower_bound": 7.0, "optimal": True}, "does not meet its total tardiness"),
    ],
)
def test_verify_checks_both_numbers(lab, change, words):
    lab.study(FIXED, instances=family("shop.py:shop"))
    lab.run().with_columns(**change).write_parquet("out/runs/runs.parquet")
    said = lab.cli("verify", "out")
    assert (said.status, words in said.out) == (1, True), said.out


def test_another_objective_has_other_runs_and_is_not_merged(lab):
    lab.study(FIXED, instances=family("shop.py:shop"))
    first = lab.run()
    lab.cli("merge", "out", "--out", "first")
    lab.study(FIXED, top='objective = "completion"', instances=family("shop.py:shop"))
    assert "changed from tardiness to completion" in lab.cli("run", "s.toml", "--out", "out").err
    assert load("out")["run_id"][0] != first["run_id"][0]
    said = lab.cli("merge", "out", "first", "--out", "both")
    assert (said.status, "Keep a folder for each objective" in said.err) == (2, True)
    assert lab.cli("run", "first", "--out", "again").status == 0
    assert load("again").select("run_id", "value").equals(first.select("run_id", "value"))


def test_a_study_and_the_command_generate_the_same_instance(lab):
    words = "generate setups --jobs 3 --machines 2 --objective tardiness --param weight_max=9"
    assert lab.cli(*words.split(), "--output", "a.txt").status == 0
    wanted = generate("setups", 3, 2, objective="tardiness", weight_max=9).digest
    generated = family("setups", "params.weight_max = 9")
    (made,) = instances_of(lab.study(RULE, top=TARDINESS, instances=generated))
    (stated,) = instances_of(lab.study(RULE, instances='[[instances]]\nfiles = "a.txt"\n'))
    assert read("a.txt").digest == made.digest == stated.digest == wanted


def test_a_family_that_gives_only_times_gets_weights_and_due_dates(lab):
    instances = family("shop.py:bare", "params.weight_max = 50\ngrid.tardiness_factor = [0, 0.7]")
    loose, tight = instances_of(lab.study(RULE, top=TARDINESS, instances=instances))
    (plain,) = instances_of(lab.study(RULE, instances=family("shop.py:bare")))
    assert np.array_equal(plain.times, tight.times)
    assert np.array_equal(loose.weights, tight.weights)
    assert (loose.due > tight.due).all()
    assert evaluate(loose, [0, 0, 0]) < evaluate(tight, [0, 0, 0])


def test_a_familys_own_names_win(lab):
    own = family("shop.py:shop", 'params.objective = "completion"')
    assert read_study(lab.study(RULE, instances=own)).design.objective == "completion"
    own = family("shop.py:own_words", "params.weight_max = 2.5\ngrid.value = [0, 1]")
    lab.study(FIXED, top='objective = "completion"', instances=own)
    assert lab.run()["value"].to_list() == [4 * 2.5, 4 * 3.5]
    assert gap_table("out", by="value")["value"].to_list() == [0, 1]


@pytest.mark.parametrize(
    ("top", "instances", "words"),
    [
        (TARDINESS, family("shop.py:forgetful", "count = 2"), 'give it objective="tardiness"'),
        ("", family("shop.py:shop", "params.due_range = 1"), "due_range has no effect"),
        ("", family("paper", "params.weight_max = 3"), "weight_max has no effect"),
    ],
)
def test_what_is_dropped_gets_one_warning(lab, caplog, top, instances, words):
    read_study(lab.study(RULE, top=top, instances=instances))
    assert caplog.text.count(words) == 1


PESSOA = '[[instances]]\nset = "pessoa"\n'


@pytest.mark.parametrize(
    ("top", "instances", "algorithm", "words"),
    [
        ('objective = "tardines"', None, RULE, "line 1.*did you mean 'tardiness'"),
        (TARDINESS, None, 'name = "ma"', "not support the objective tardiness.*edd.*hybrid"),
        ("", family("paper", 'params.objective = "tardiness"'), RULE, "top of the file"),
        ("", family("paper") + family("shop.py:shop"), RULE, "A study has one objective"),
        (TARDINESS, family("shop.py:bare", "params.weight_max = 0"), RULE, "weight_max is 0"),
        ('objective = "makespan"', PESSOA, RULE, "tardiness, and this study has makespan"),
        ("", PESSOA + '[[instances]]\nset = "yu"\n', RULE, "and the set pessoa has tardiness"),
    ],
)
def test_a_bad_objective_is_refused(lab, monkeypatch, top, instances, algorithm, words):
    monkeypatch.setenv("MAKESPAN_MIRROR", "nowhere:")
    with pytest.raises(InputError, match=words):
        read_study(lab.study(algorithm, top=top, instances=instances))
