"""Studies on instances with ready times, release dates and first setups."""

import numpy as np
import polars as pl
import pytest

from instances import Instance, evaluate, generate
from runner import gap_table

PARAMS = {"ready_max": 200, "release_max": 300, "first_setup_max": 50}
FAMILY = '[[instances]]\nfamily = "uniform"\njobs = 6\nmachines = 3\n'
GROUPS = {f"uniform({name}={value})": {name: value} for name, value in PARAMS.items()}


def section(params):
    return FAMILY + "".join(f"params.{name} = {value}\n" for name, value in params.items())


@pytest.fixture(scope="module")
def finished(module_lab):
    sections = "".join(map(section, GROUPS.values()))
    module_lab.study('name = "min-min"', 'python = "mine.py:greedy"', instances=sections)
    module_lab.run()
    return module_lab.folder


def test_each_parameter_gives_a_group_whose_makespans_include_its_field(lab, runs):
    assert set(gap_table("out")["group"]) == set(GROUPS)
    for group, schedule, makespan in runs.select("group", "schedule", "makespan").rows():
        instance = generate("uniform", 6, 3, **GROUPS[group])
        assert evaluate(instance, schedule) == makespan
        assert evaluate(Instance(instance.times), schedule) < makespan
    assert lab.cli("verify", "out")[:2] == (0, "Checked 6 runs: 0 faults.\n")


def test_verify_names_a_makespan_that_ignores_the_field(lab, runs):
    plain = generate("uniform", 6, 3)
    rows = runs.to_dicts()
    for row in rows:
        row["makespan"] = evaluate(plain, row["schedule"])
    pl.DataFrame(rows, runs.schema).write_parquet("out/runs/runs.parquet")
    said = lab.cli("verify", "out")
    assert (said.status, said.out.count("is stored")) == (1, 6)


def test_verify_names_a_stored_instance_that_lost_its_field(lab, runs):
    for path in lab.out.glob("instances/*.npz"):
        with np.load(path) as arrays:
            kept = {name: arrays[name] for name in ("times", "names")}
        np.savez(path, **kept)
    said = lab.cli("verify", "out")
    assert (said.status, said.out.count("was altered")) == (1, 3)


def test_ga_with_release_dates_is_refused_before_any_run(lab):
    lab.study('name = "min-min"', 'name = "ga"', instances=FAMILY + section({"release_max": 9}))
    said = lab.cli("run", "s.toml", "--out", "out")
    problem, _, supporting = said.err.partition("use an algorithm that does: ")
    assert said.status == 2
    assert "[[algorithms]] no. 2: ga does not support release dates" in problem
    assert "min-min" in supporting
    assert not lab.out.exists()
