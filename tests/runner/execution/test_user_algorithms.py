import json
import subprocess
import sys

import polars as pl
import pytest

from instances import InputError

SAMPLE = 'python = "mine.py:sample"'
FEW = "seeds = 3\n[budget]\ngenerations = 5"


@pytest.mark.parametrize(
    ("source", "params", "expected"),
    [
        ("def slove(i, s): pass", "", "did you mean 'slove'"),
        ("def solve(i, s, *, tries=1): pass", "trys = 2", "did you mean 'tries'"),
        ("def solve(i, s, *, tries): pass", "", "missing a required.*'tries'"),
        ("import absent_library", "", "(?s)a.py.*line 1.*No module named 'absent_library'"),
        ("def solve(:", "", "(?s)line 1.*SyntaxError"),
        ("import os; print('bye'); os._exit(5)", "", "(?s)status 5.*bye"),
    ],
)
def test_an_algorithm_that_cannot_load_is_refused_before_any_run(lab, source, params, expected):
    lab.write("a.py", source)
    lab.study('name = "min-min"', f'python = "a.py:solve"\nparams = {{ {params} }}')
    with pytest.raises(InputError, match=expected):
        lab.run()
    assert not lab.out.exists()


def test_a_built_ins_parameters_are_checked_before_any_run(lab):
    lab.study('name = "ma"\ngrid.population = [100, 0]')
    with pytest.raises(InputError, match="population is 0"):
        lab.run()
    assert not lab.out.exists()


def test_one_worker_and_two_give_the_same_schedules_with_every_generator(lab):
    lab.write(
        "a.py",
        """
        import random
        import numpy as np

        def solve(instance, search):
            a, b, c = random.randrange(3), np.random.randint(3), search.rng.integers(3)
            return [a, b, c, random.randrange(3), np.random.randint(3), hash("text") % 3]
        """,
    )
    lab.study('python = "a.py:solve"', f"{SAMPLE}\nparams.tries = 2", top=FEW, count=2)
    runs = lab.run("one", workers=1)
    lab.run("two", workers=2)
    assert lab.schedules("one") == lab.schedules("two")
    assert runs["schedule"].n_unique() > 6


def test_a_run_cannot_harm_the_next(lab):
    lab.write(
        "a.py",
        """
        import ctypes, os, signal, sys
        kept = []
        os.environ["AT_IMPORT"] = "stays"

        def solve(instance, search, *, seen=[]):
            assert instance.times.min() > 0 and os.path.exists("a.py") and seen == [1]
            assert sys.stdout and len(kept) < 2 and signal.alarm(100) == 0
            ctypes.memset(instance.times.ctypes.data, 0, instance.times.nbytes)
            assert os.environ.pop("AT_IMPORT") == "stays" and os.system('test -z "$LEFT"') == 0
            os.environ["LEFT"] = "behind"
            os.chdir("/")
            seen.append(2)
            sys.stdout = None
            kept.append(b"x" * 40_000_000)
            return [0] * 6
        """,
    )
    lab.study('python = "a.py:solve"\nparams.seen = [1]', top="seeds = 4")
    runs = lab.run()
    assert runs["error"].to_list() == [None] * 4
    assert runs["makespan"].min() > 0


def test_the_usual_shapes_of_algorithm_are_on_time(lab):
    lab.write(
        "a.py",
        """
        import time

        def returns(instance, search):
            for _ in search.generations():
                time.sleep(0.2)
            return [0] * 6
        """,
    )
    lab.study('python = "a.py:returns"', SAMPLE, top="[budget]\ntime = 1\ngrace = 30")
    runs = lab.run(workers=2)
    assert runs.select("status", "stop").rows() == [("ok", "time")] * 2
    assert (runs["seconds_to_best"] <= 1).all()


def test_warm_up_is_off_the_clock_and_numba_is_seeded(lab):
    lab.write(
        "a.py",
        """
        import time
        import numba, numpy as np

        @numba.njit
        def draw():
            return np.random.randint(3)

        def warm_up(instance):
            time.sleep(0 if draw.signatures else 1.5)
            draw()

        def solve(instance, search):
            return [draw() for _ in range(6)]
        """,
    )
    tables = [f'python = "a.py:solve"\nlabel = "{label}"' for label in "ab"]
    lab.study(*tables, top="[budget]\ntime = 1")
    runs = lab.run()
    assert runs.select("status", "late_makespan").rows() == [("ok", None)] * 2
    assert runs["schedule"].n_unique() == 1


def test_a_command_gets_its_instance_budget_and_parameters(lab):
    lab.write(
        "solver.py",
        """
        import sys
        print(sys.argv[2:], open(sys.argv[1]).read())
        open(sys.argv[1], "w").close()
        print("schedule [[1, 0], []]")
        """,
    )
    lab.write(
        "shop.json",
        '{"times": [[1, null], [2.5, 3]], "setups": [[[0, 4], [7, 0]], [[0, 1], [1, 0]]]}',
    )
    words = [
        "solver.py",
        "{instance}",
        "{time}",
        "{generations}",
        "-x={x}",
        "{{x}} $(id)",
        "{seed}",
    ]
    lab.study(
        f"command = {json.dumps([sys.executable, *words])}\nparams.x = true",
        top="seeds = [7, 8]\n[budget]\ntime = 60\ngenerations = 5",
        instances='[[instances]]\nfiles = "shop.json"',
    )
    for row in lab.run().iter_rows(named=True):
        log = (lab.out / "logs" / f"{row['run_id']}.log").read_text()
        assert log.startswith(
            f"['59', '5', '-x=true', '{{x}} $(id)', '{row['seed']}'] 2 2\n1 inf\n"
        )
        assert "setups\n0 4\n7 0\n" in log
        assert row["makespan"] == 2.5 + 7 + 1
    assert lab.cli("verify", "out").status == 0


def test_files_in_different_folders_keep_their_own_helpers(lab):
    for machine in 0, 1:
        lab.write(f"v{machine}/helper.py", f"MACHINE = {machine}")
        lab.write(f"v{machine}/a.py", "import helper\nsolve = lambda i, s: [helper.MACHINE] * 6")
    lab.write("pack/__init__.py", "MACHINE = 2")
    lab.write("pack/a.py", "from . import MACHINE\nsolve = lambda i, s: [MACHINE] * 6")
    targets = ["v0/a.py", "v1/a.py", "pack.a"]
    lab.study(*(f'python = "{t}:solve"\nlabel = "{k}"' for k, t in enumerate(targets)))
    used = [[len(jobs) for jobs in schedule] for schedule in lab.run()["schedule"].to_list()]
    assert used == [[6, 0, 0], [0, 6, 0], [0, 0, 6]]


def test_helpers_may_bear_the_names_of_our_packages(lab):
    lab.write("algorithms/common.py", "A = 0")
    lab.write("instances.py", "B = 1")
    lab.write("runner/__init__.py", "C = 2")
    lab.write(
        "algorithms/a.py",
        """
        from algorithms import Search, common
        from instances import B, Instance
        from runner import C

        def solve(instance, search):
            assert isinstance(search, Search) and isinstance(instance, Instance)
            return [common.A, B, C] * 2
        """,
    )
    lab.study('python = "algorithms/a.py:solve"')
    assert lab.run()["schedule"].to_list() == [[[0, 3], [1, 4], [2, 5]]]
    lab.write("instances.py", "B = 2")
    assert lab.run()["schedule"].to_list() == [[[0, 3], [], [1, 2, 4, 5]]]


def test_editing_code_in_mid_study_does_not_change_its_runs(lab):
    lab.write("machine.txt", "1")
    lab.write(
        "a.py",
        """
        import subprocess
        from pathlib import Path

        def solve(instance, search, *, original):
            Path(original).write_text("raise RuntimeError('edited')")
            subprocess.Popen(["sleep", "9"])  # so that the next run needs a new worker
            return [int(Path(__file__).with_name("machine.txt").read_text())] * 6
        """,
    )
    lab.study(f"python = 'a.py:solve'\nparams.original = '{lab.folder / 'a.py'}'", top="seeds = 2")
    assert lab.run()["error"].to_list() == [None, None]


def test_run_works_in_a_script_without_a_main_guard(lab):
    lab.study(SAMPLE, top=FEW)
    lab.write("script.py", "from runner import run\nprint(len(run('s.toml', workers=2)))")
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "3\n"
    stored = pl.read_parquet("results/s/runs")
    assert stored["params"].to_list() == ['{"tries": 1}'] * 3


def test_a_worker_imports_no_heavy_library(lab):
    lab.write(
        "a.py",
        """
        import sys

        def solve(instance, search):
            assert not {"polars", "matplotlib", "numba", "pyarrow"} & set(sys.modules)
            return [0] * 6
        """,
    )
    lab.study('python = "a.py:solve"')
    assert lab.run()["error"].to_list() == [None]
