"""Time formulas, factors, a user's family, published tables, and a folder that is run again."""

import json
import re
import shutil
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instances import InputError
from runner import gap_table, load
from runner.report.gap import COLUMNS
from runner.store.schema import SCHEMA
from runner.study.factors import RESERVED, levels_in_name
from runner.study.resolve import read_study
from runner.study.time_formula import parse_time, seconds_for

RULE = 'name = "min-min"'
SIZES = '[[instances]]\nfamily = "uniform"\njobs = [4, 8]\nmachines = 2\n'
FAMILY = """
    import numpy as np
    from helper import BASE

    def clustered(rng, jobs, machines, high=5):
        print("making")
        return BASE + rng.integers(high, size=(jobs, machines)) + np.random.randint(3)

    def turned(rng, jobs, machines):
        return np.ones((machines, jobs))

    def broken(rng, jobs, machines):
        return {}["x"]
"""


@pytest.mark.parametrize(
    ("formula", "seconds"),
    [
        ("n * m / 2 * 10ms", 2.5),
        ("n·m/2 ms", 0.25),
        ("(n * m) ms + 1s", 1.5),
        ("max(2min, n)", 120),
        ("min(n, m^2) * 0.1", 2.5),
    ],
)
def test_formulas(formula, seconds):
    assert seconds_for(parse_time(formula), 100, 5) == seconds


def test_a_constant_is_no_formula():
    assert list(map(parse_time, ["5m", "5 m", "2 * 30s", "1e+1", 3])) == [300, 300, 60, 10, 3]


@pytest.mark.parametrize(
    "formula",
    [
        "n * t",
        "n * 2m",
        "__import__('os').system('x')",
        "n.real",
        "n / 0",
        "n - 6",
        "n *",
        "9**9**9*n",
    ],
)
def test_bad_formulas_are_refused_with_their_line(lab, formula):
    with pytest.raises(InputError, match=r"s\.toml, line \d"):
        read_study(lab.study(RULE, top=f'[budget]\ntime = "{formula}"', instances=SIZES))


def test_each_run_gets_and_stores_its_own_limit(lab):
    lab.write("stuck.py", "import time\ndef f(i, s):\n  s.offer([0] * i.n_jobs)\n  time.sleep(60)")
    stuck = 'label = "stuck"\npython = "stuck.py:f"\nbudget = { time = "n * 50ms", grace = 0 }'
    lab.study(RULE, stuck, top='[budget]\ntime = "n * m"', instances=SIZES)
    assert "n * 50ms" in lab.cli("run", "s.toml", "--dry-run").out
    runs = lab.run().sort("algorithm", "n_jobs")
    assert runs["time_limit"].to_list() == [8, 16, 0.2, 0.4]
    assert runs["status"].to_list() == ["ok", "ok", "killed", "killed"]
    assert (runs["seconds"] >= runs["time_limit"]).to_list()[2:] == [True, True]
    assert "n * m for min-min" in " ".join(lab.cli("report", "out").out.split())
    lab.study(RULE, top='[budget]\ntime = "n*m"', instances=SIZES.replace("8]", "8, 9]"))
    assert set(runs["run_id"][:2]) < set(lab.run()["run_id"])


def test_a_grid_of_a_users_family(lab):
    lab.write("helper.py", "BASE = 10")
    lab.write("random.py", FAMILY)
    table = SIZES.replace("uniform", "random.py:clustered") + "grid = { high = [50, 9] }\n"
    lab.study(RULE, instances=table)
    said = lab.cli("run", "s.toml", "--out", "out")
    assert (said.status, "making" in said.out, said.out.count("subtotal")) == (0, False, 2)
    assert set(load("out")["group"]) == {"clustered(high=50)", "clustered(high=9)"}
    by_high = gap_table("out", by="high")
    assert (by_high.columns[0], by_high["high"].to_list()) == ("high", [9, 50])
    assert by_high["instances"].to_list() == [2, 2]
    assert "Nothing to do" in lab.cli("run", "s.toml", "--out", "out").err
    lab.write("helper.py", "BASE = 20")
    assert "the data changed" in lab.cli("run", "s.toml", "--out", "out").err


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('family = "f.py:turned"', "a row for each job"),
        ('family = "f.py:broken"', r"KeyError in .*f\.py, line 12"),
        ('family = "f.py:clustered"\nparams.low = 1', "unexpected keyword"),
        ('family = "f.py:gone"', "no attribute 'gone'"),
        ('family = "uniform"\ngrid.size = [1]', "cannot be named 'size'"),
        ('family = "uniform"\ngrid.high = [5]\nparams.high = 6', "both params and grid"),
    ],
)
def test_a_bad_family_is_refused(lab, keys, words):
    lab.write("helper.py", "BASE = 10")
    lab.write("f.py", FAMILY)
    with pytest.raises(InputError, match=words):
        read_study(lab.study(RULE, instances=f"[[instances]]\njobs = 4\nmachines = 2\n{keys}\n"))


@pytest.fixture
def files(lab):
    for name, time in ("I_9_é.txt", 4), ("I_124_b.txt", 6), ("I_9_c.txt", 8):
        lab.write(f"data/{unicodedata.normalize('NFD', name)}", f"2 2\n{time} 9\n9 {time}\n")
    return '[[instances]]\nfiles = "data/*.txt"\nfactors = "I_{most}_{}.txt"\n'


def test_factors_from_names_and_names_in_another_normal_form(lab, files):
    lab.write("best.csv", "instance,best_known\nI_9_é.txt,4\n")
    found = read_study(lab.study(RULE, instances=files + 'best_known = "best.csv"\n')).design
    assert [json.loads(x.factors)["most"] for x in found.instances] == [9, 9, 124]
    assert [x.best_known for x in found.instances] == [None, 4, None]
    with pytest.raises(InputError, match="does not fit"):
        read_study(lab.study(RULE, instances=files.replace("I_{", "J_{")))


def test_a_pattern_with_many_wildcards_comes_to_an_end():
    with pytest.raises(InputError, match="does not fit"):
        levels_in_name("{}" * 25 + "{kind}.csv", "a" * 100 + ".txt")


@given(st.lists(st.text("a_", max_size=2), min_size=2, max_size=4), st.text("a_", max_size=12))
def test_each_factor_takes_the_shortest_text_that_fits(texts, name):
    pattern = texts[0] + "".join(f"{{f{k}}}{text}" for k, text in enumerate(texts[1:]))
    if expected := re.fullmatch("(.+?)".join(texts), name):
        assert tuple(levels_in_name(pattern, name).values()) == expected.groups()
    else:
        with pytest.raises(InputError, match="does not fit"):
            levels_in_name(pattern, name)


@pytest.mark.parametrize(
    "table",
    [
        "Table 3\n\nInstance;n;min-min;SA\nI_9_é;2;5,5;4*\n"
        "I_9_c.txt;2;7;-\nother;2;1;1\nAverage;2;4;3\n",
        "instance,algorithm,makespan\nI_9_é.txt,min-min,5\nI_9_é.txt,min-min,6\n"
        "I_9_é.txt,SA,4\nI_9_c.txt,min-min,7\nother,SA,1\n",
    ],
)
def test_published_results(lab, files, table):
    lab.write("theirs.csv", table)
    published = '[[published]]\nfile = "theirs.csv"\nsource = "Kim 2020"\n'
    lab.study(RULE, 'name = "mip"', instances=files + published)
    said = lab.cli("run", "s.toml", "--out", "out")
    assert "min-min [Kim 2020]" in said.out
    assert "below a proven lower bound on 1 instance: I_9_c.txt (7, below 8)" in said.err
    assert "SA [Kim 2020] is missing a value for 2 instances" in said.err
    assert "1 unknown instance, which the study does not have: other" in said.err
    assert "unfinished" not in said.err
    theirs = gap_table("out", by="instance").filter(algorithm="min-min", source="Kim 2020")
    assert theirs["gap"].to_list() == [7 / 8, 5.5 / 4, None]
    assert set(load("out")["algorithm"]) == {"min-min", "mip"}
    assert "never a reference" in lab.cli("report", "out", "--reference", "SA").err
    assert lab.cli("report", "out", "--output", "a.html", "--control", "SA").status == 0


def test_a_folder_is_run_again_from_itself_alone(lab, files, tmp_path, monkeypatch):
    lab.write("theirs.csv", "instance,SA\nI_9_c.txt,9\n")
    lab.write("solver.sh", "#!/bin/sh\necho schedule 0 1\n").chmod(0o700)
    published = '[[published]]\nfile = "theirs.csv"\nsource = "Kim"\n'
    algorithms = RULE, 'python = "mine.py:sample"', 'command = ["./solver.sh"]'
    lab.study(*algorithms, top="[budget]\ngenerations = 2", instances=files + published)
    first = lab.run().select("run_id", "status", "makespan", "schedule")
    assert set(first["status"]) == {"ok"}
    shutil.move(lab.out, tmp_path / "quick")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(lab.folder)
    assert "SA [Kim]" in lab.cli("run", "./quick", "--out", "again").out
    assert load("again").select(first.columns).equals(first)
    assert "hybrid" in lab.cli("run", "quick", "--dry-run").out


def test_loading_a_built_in_is_not_charged_to_the_run(lab):
    lab.write("own.py", """
        import time
        from algorithms import catalogue, solve

        def f(instance, search):
            load = catalogue.Algorithm.load
            catalogue.Algorithm.load = lambda it: time.sleep(1.5) or load(it)
            start = solve(instance, "min-min").schedule
            return solve(instance, "ma", start=start, generations=2).schedule
    """)  # fmt: skip
    lab.study('python = "own.py:f"', top="[budget]\ntime = 1\ngrace = 0")
    (row,) = lab.run().to_dicts()
    assert (row["status"], row["late_makespan"], row["stop"]) == ("ok", None, "finished")
    assert max(row["seconds"], row["cpu_seconds"]) < 1


def test_a_factor_can_take_the_name_of_a_later_column_only():
    assert {*SCHEMA, *COLUMNS} - RESERVED <= {"value", "mean_value", "rdi", "measurements"}
