"""`solve` under each objective: its words, its JSON, and its second pass."""

import json
from pathlib import Path

import pytest

from algorithms.solving import Result, Settings
from instances import Instance
from runner.cli.solve.second_pass import SecondPass

# The least makespan has Cap and Gear on one machine, where one of them is late.
SHOP = "Job,M1 (min),M2 (min),Due,Weight\nCap,2,2,2,3\nGear,3,3,3,1\nShaft,5,5,9,2\n"


@pytest.fixture
def solve(lab):
    Path("shop.csv").write_text(SHOP)
    Path("plan.csv").write_text("job,machine\nShaft,M1 (min)\nCap,M1 (min)\nGear,M2 (min)\n")
    return lambda options: lab.cli(*f"solve shop.csv --threads 1 {options}".split()).out


@pytest.mark.parametrize(
    ("objective", "headline", "value", "makespan", "late"),
    [
        ("makespan", "Makespan 5 min", 5, 5, 1),
        ("completion", "Total completion time 21 min (weighted)", 21, 5, 1),
        ("tardiness", "Total tardiness 0 min (weighted)", 0, 7, 0),
        ("tardy-jobs", "Tardy jobs 0 (weighted)", 0, 7, 0),
    ],
)
def test_the_outputs_name_the_objective(solve, objective, headline, value, makespan, late):
    printed = solve(f"--objective {objective} --output a.html --output a.json")
    assert f"{headline}, proven optimal" in printed.splitlines()
    assert f"{headline}, proven optimal" in Path("a.html").read_text("utf-8")
    assert printed.count("--objective tardiness") == late
    found = json.loads(Path("a.json").read_text())
    keys = "objective", "value", "lower_bound", "makespan", "late_jobs"
    assert [found[key] for key in keys] == [objective, value, value, makespan, late]


def test_a_plan_is_compared_by_the_objective_and_changed_little(solve):
    printed = solve("--objective tardiness --compare plan.csv --output a.json")
    assert "Your plan has total tardiness 15 min (weighted) and a makespan of 7 min" in printed
    assert "This one is better by 15 min, and moves 0 jobs" in printed
    found = json.loads(Path("a.json").read_text())
    assert (found["compared_value"], found["compared_makespan"]) == (15, 7)


def test_the_second_pass_keeps_to_the_time():
    instance = Instance([[2, 2], [3, 3]], objective="tardiness", due=[9, 9])
    settings = Settings(100, None, 0)
    assert SecondPass.of(instance, "min-min", settings, instance.due, None) is None
    second = SecondPass.of(instance, "hybrid", settings, instance.due, None)
    assert second.search_settings.time < 100
    for seconds, makespan in (1, 3), (100, 5):
        result = Result(5, [[0, 1], []], 0, True, "finished", seconds, 1, None, value=0)
        assert second.improve(result, lambda: False).makespan == makespan
