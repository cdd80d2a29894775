"""Studies that are dicts, with functions and instances that are in memory."""

import os
import pickle
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from instances import InputError, Instance, generate
from runner import run
from runner.study import pickled_function
from runner.study.plan import plan_runs
from runner.study.resolve import read_study

FAMILY = {"family": "uniform", "jobs": 6, "machines": 3}
RULE = {"name": "min-min"}
CELL = '''
import abc, enum, functools, typing
from dataclasses import dataclass, field
from random import random, shuffle
from numpy.random import randint
import numba
import numpy as np
import helpers.moves
from instances import generate

LIMIT, UNUSED = 3, 0
TABLE = np.arange(2000.0)
WORDS = {"a", "b", "c", "d"}
SAMPLE = generate("uniform", 4, 2)

class Kind(enum.Enum):
    SWAP = 1
    SHIFT = 2
KINDS = {Kind.SWAP, Kind.SHIFT}

class Pair(typing.NamedTuple):
    job: int = 7

class Base(abc.ABC, typing.Generic[typing.TypeVar("T")]):
    @property
    def size(self):
        return 11

@dataclass
class State(Base):
    heat: float = 0.5
    seen: list = field(default_factory=list)
STATE = State()

@numba.njit
def kernel(x):
    return x + 13

@functools.cache
def depth(n):
    return n and depth(n - 1) + 17

def scaled(by):
    return lambda x: x * by
double = scaled(2)

def mine(instance, search, *, tries=5):
    """A docstring."""
    from lazy import late
    class Inner:
        pass
    used = KINDS, WORDS, TABLE, SAMPLE, STATE, Pair(), depth(2), double(1), random, shuffle, randint
    return [kernel(LIMIT) for _ in "ab" if "a" in {"x", "y", "z"}], dict(low=1), helpers.moves.step
'''
EDITS = [
    ("3, 0", "4, 0"),
    ("arange(2000.0)", "arange(2000.0); TABLE[900] = 0"),
    ('"d"', '"e"'),
    ('"z"', '"w"'),
    ("4, 2)", "4, 2, 1)"),
    ("SHIFT = 2", "SHIFT = 3"),
    ("= 7", "= 8"),
    ("11", "12"),
    ("0.5", "0.6"),
    ("+ 13", "- 13"),
    ("numba.njit", "numba.njit(fastmath=True)"),
    ("17", "18"),
    ("scaled(2)", "scaled(3)"),
    ("tries=5", "tries=6"),
    ("low=1", "high=1"),
]
DIGEST = """
from runner.study.resolve import read_study
study = {"instances": [%r], "algorithms": [{"python": mine}]}
print(read_study(study).design.algorithms[0].key)
"""


def defined(text, name="mine"):
    """Run a text as a notebook runs a cell."""
    names = {"__name__": "__main__"}
    exec(compile(text, "<cell>", "exec"), names)
    return names[name]


def key_of(function):
    study = {"instances": [FAMILY], "algorithms": [{"python": function}]}
    return read_study(study).design.algorithms[0].key


@pytest.fixture
def beside(lab, monkeypatch):
    """Modules beside the notebook."""
    lab.write("helpers/moves.py", "def step(): return 1")
    lab.write("helpers/other.py", "")
    lab.write("lazy.py", "late = 1")
    monkeypatch.syspath_prepend(lab.folder)
    yield
    for name in "helpers", "helpers.moves":
        sys.modules.pop(name, None)


def test_an_edit_of_all_that_a_function_uses_counts_and_no_other(lab, beside):
    first = key_of(defined(CELL))
    keys = {key_of(defined(CELL.replace(*edit))) for edit in EDITS}
    assert len(keys - {first}) == len(EDITS)
    lab.write("helpers/other.py", "changed = True")
    for edit in ("3, 0", "3, 1"), ("\n", "\n# A comment.\n"), ('"""A docstring."""', ""):
        assert key_of(defined(CELL.replace(*edit))) == first
    for name in "helpers/moves.py", "lazy.py":
        keys.add(first)
        lab.write(name, "step = late = 2")
        first = key_of(defined(CELL))
        assert first not in keys


def test_a_function_has_one_key_in_every_process_even_after_it_was_used(lab, beside):
    printed = set()
    for seed, used in ("1", ""), ("2", "mine(0, 0); SAMPLE.digest; import copy; copy.copy(STATE)"):
        script = lab.write(f"script{seed}.py", f"{'#' + chr(10) if used else ''}{CELL}{used}")
        script.write_text(script.read_text() + DIGEST % FAMILY)
        environment = os.environ | {"PYTHONHASHSEED": seed}
        printed.add(subprocess.check_output([sys.executable, script], env=environment))
    assert len(printed) == 1


def test_a_study_that_holds_an_older_definition_gets_a_warning(lab, caplog):
    function = defined("def mine(instance, search): return 1")
    for returned, warns in (1, False), (2, True):
        exec(f"\ndef mine(instance, search): return {returned}", function.__globals__)
        key_of(function)
        assert ("older definition of mine" in caplog.text) == warns


SCRIPT = """
from functools import cache, partial
from pathlib import Path
from random import randrange
from numpy.random import randint
from helper import pick
from instances import Instance
from runner import run

@cache
def one(n):
    return one(n - 1) if n else 1

def warm_up(instance):
    Path("warm").touch()

def drawn(instance, search, *, draw):
    return [pick(draw, instance.n_machines * one(2)) for _ in range(instance.n_jobs)]

def faulty(instance, search):
    return [1 / 0 for _ in "a"]

algorithms = [
    {"python": partial(drawn, draw=randrange)},
    {"python": lambda instance, search: drawn(instance, search, draw=randint), "label": "numpy"},
    {"python": faulty, "seeds": 1},
]
instances = [Instance([[1, 2, 3]] * 20)]
run({"seeds": 2, "instances": instances, "algorithms": algorithms}, "out", 1)
"""


@pytest.fixture(scope="module")
def finished(module_lab):
    module_lab.write("helper.py", "def pick(draw, n): return draw(n)")
    command = [sys.executable, module_lab.write("script.py", SCRIPT)]
    said = subprocess.run(command, cwd=module_lab.folder, capture_output=True, text=True)
    assert (said.returncode, said.stdout) == (0, ""), said.stderr
    assert "runs done" not in said.stderr
    return module_lab.folder


def test_the_functions_of_a_script_run_in_its_folder_with_the_runs_seed(runs):
    assert Path("warm").exists()
    good = runs.filter(status="ok")
    assert sorted(good["algorithm"]) == ["drawn", "drawn", "numpy", "numpy"]
    assert len({str(schedule) for schedule in good["schedule"].to_list()}) == 4
    [error] = runs.filter(algorithm="faulty")["error"]
    assert 'line 20, in faulty\n    return [1 / 0 for _ in "a"]' in error
    assert tomllib.loads(Path("out/study.toml").read_text())["algorithms"][2]["python"] == "faulty"


def test_reading_the_folder_unpickles_nothing(lab, runs, monkeypatch):
    for path in Path("out/code").iterdir():
        path.write_bytes(b"not a pickle")
    monkeypatch.setattr(pickle, "loads", None)
    said = [lab.cli(command, "out") for command in ("report", "status", "verify")]
    assert ["drawn" in x.out for x in said[:2]] == [True, True]
    assert "0 faults" in said[2].out


def test_the_folder_alone_repeats_and_replays_its_runs(lab, runs, finished):
    for name in "helper.py", "script.py":
        Path(name).unlink()
    shutil.move(finished / "helper.py", finished / "hidden")
    try:
        run("out", "again", 1)
        row = runs.filter(algorithm="drawn").row(0, named=True)
        out, err = lab.spawn("replay", "out", row["run_id"]).communicate()
    finally:
        shutil.move(finished / "hidden", finished / "helper.py")
    assert sorted(lab.schedules("again"), key=str) == sorted(lab.schedules("out"), key=str)
    assert f"schedule {row['schedule']}" in out, err


def test_a_function_runs_on_a_dask_cluster(lab):
    distributed = pytest.importorskip("distributed")
    function = defined("LAST = 2\ndef mine(instance, search): return [LAST] * 6")
    study = {"instances": [FAMILY], "algorithms": [{"python": function}]}
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        runs = run(study, "out", scheduler=cluster.scheduler_address)
    assert runs["schedule"].to_list() == [[[], [], [0, 1, 2, 3, 4, 5]]]


def test_a_function_of_another_python_is_refused(lab, monkeypatch):
    monkeypatch.setattr(pickled_function, "_PYTHON", "Python 3.2")
    study = {"instances": [FAMILY], "algorithms": [{"python": lambda instance, search: None}]}
    with pytest.raises(InputError, match=r"stored by Python 3\.2, and this is Python 3\.1"):
        run(study, "out")


def test_a_dict_plans_the_runs_of_its_file(lab):
    path = lab.study('python = "mine.py:sample"\ngrid.tries = [1, 2]', top="seeds = 2")
    algorithm = {"python": "mine.py:sample", "grid": {"tries": range(1, 3)}, "label": None}
    family = FAMILY | {"jobs": np.array([6]), "machines": np.int64(3)}
    study = read_study({"seeds": (0, 1), "instances": [family], "algorithms": [algorithm]})
    assert plan_runs(study.design).equals(plan_runs(read_study(path).design))


def test_instances_get_names_that_do_not_depend_on_their_order(lab):
    given = [Instance([[1, 2]]), Instance([[2, 1]], name="shop")]
    given += [generate("uniform", 4, 2, high=high) for high in (20, 90)]
    first, second = (
        read_study({"objective": "completion", "instances": x, "algorithms": [{"name": "wspt"}]})
        for x in (given, given[::-1])
    )
    assert list(first.design.instances) == list(second.design.instances)[::-1]
    assert first.design.instances[1].name == "shop"
    assert {loader().objective for loader in first.loaders} == {"completion"}


LOCKED = "import threading\nLOCK = threading.Lock()\ndef mine(instance, search): LOCK.acquire()"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seed": 3}, "^study: unknown key 'seed'; did you mean 'seeds'"),
        ({3: 3}, "^study: unknown key '3'"),
        ({"budget": {"time": "soon"}}, r"^study, budget\.time: "),
        ({"budget": 5}, "^study, budget: 5 should be a dict"),
        ({"instances": FAMILY}, "^study, instances: give a list"),
        ({"instances": [Instance([[1]])] * 2}, r"no\. 2: .* list it once"),
        ({"instances": [Instance([[1]], release=[1])], "algorithms": [{"name": "ga"}]}, "release"),
        ({"algorithms": [RULE, {"python": 3}]}, r"\]\] no\. 2, python: 3 is not a function"),
        ({"algorithms": [{"python": defined(LOCKED)}]}, r"no\. 1: mine uses LOCK, which cannot"),
        ({"algorithms": [RULE | {"params": {"move": len}}]}, r"params\.move: .* cannot be stored"),
    ],
)
def test_an_error_names_its_key(lab, keys, message):
    with pytest.raises(InputError, match=message):
        run({"instances": [FAMILY], "algorithms": [RULE]} | keys, "out")
    assert not lab.out.exists()


@pytest.mark.parametrize(
    ("tables", "keys", "tries"),
    [
        ("[old]\ntries = 2", {"label": "new"}, 2),
        ("[a]\ntries = 2\n[b]\ntries = 3", {"label": "b"}, 3),
        ("[a]\ntries = 2\n[b]\ntries = 3", {"label": "b", "params": "tuned.toml:a"}, 2),
        ('[a]\ntries = 2\n["mine.py:sample"]\ntries = 3', {"label": "new"}, 3),
        ("[a]\ntries = 2\n[b]\ntries = 3", {"label": "new"}, r'like "tuned\.toml:a"'),
        ("[a]\ntries = 2", {"params": "tuned.toml:b"}, "unknown label 'b'"),
    ],
)
def test_tuned_values_may_have_another_label(lab, tables, keys, tries):
    lab.write("tuned.toml", tables)
    algorithm = {"python": "mine.py:sample", "params": Path("tuned.toml")} | keys
    study = {"instances": [FAMILY], "algorithms": [algorithm]}
    if isinstance(tries, str):
        with pytest.raises(InputError, match=tries):
            read_study(study)
    else:
        assert read_study(study).design.algorithms[0].given == {"tries": tries}
