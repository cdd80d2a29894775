"""Plans under calendars and tools, against a check by the minute and against brute force."""

import csv
import json
import signal
from pathlib import Path

import numpy as np
import pytest

from tests.shops import (
    OBJECTIVES,
    Timer,
    brute_force,
    check_by_the_minute,
    planted_shop,
    random_shop,
    state_at,
)


@pytest.fixture
def solve(lab):
    def solve(words, *more, generations=20):
        said = lab.cli("solve", *words, "--json", "--generations", generations, *more)
        assert said.status == 0, said.err
        return json.loads(said.out)

    return solve


def checked_value(shop, found, begin=0, state=None):
    ends, timer = check_by_the_minute(shop, found["table"], begin, state), Timer(shop)
    timer.counted -= timer.counted[begin]
    return timer.value(list(ends.values()), found["objective"], list(ends))


@pytest.mark.parametrize("seed", range(12))
def test_every_plan_passes_a_check_by_the_minute(lab, solve, seed):
    shop = random_shop(seed, 14 + 3 * seed, 2 + seed % 4, 3 + seed // 2)
    shop.has_tools = seed % 5 != 4
    words = [*shop.save(lab.folder), "--objective", OBJECTIVES[seed % 4]]
    found = solve(words, "--output", "plan.csv", "--output", "plan.json")
    assert (len(found["table"]), len(found["caveats"])) == (len(shop.times), not shop.has_tools)
    assert found["lower_bound"] <= checked_value(shop, found) == found["value"]
    assert found["end_at"] == max(row["end_at"] for row in found["table"])
    rule = solve(words, "--algorithm", "edd")
    assert checked_value(shop, rule) == rule["value"] >= found["value"]
    for plan in "plan.csv", "plan.json":
        again = json.loads(lab.cli("evaluate", words[0], plan, *words[1:], "--json").out)
        assert (again["table"], again["held_up"]) == (found["table"], [])


@pytest.mark.parametrize("seed", range(8))
def test_a_few_jobs_equal_brute_force(lab, solve, seed):
    shop = random_shop(100 + seed, 6, 2 + seed % 2, 2 + seed % 3, slack=0.7)
    words = shop.save(lab.folder)
    for objective, best in brute_force(shop).items():
        found = solve(words, "--objective", objective, generations=500)
        assert (found["value"], found["optimal"], checked_value(shop, found)) == (best, True, best)


@pytest.mark.parametrize("seed", range(4))
def test_a_limit_on_moves_equals_brute_force(lab, solve, seed):
    shop = random_shop(200 + seed, 6, 3, 3, slack=0.7)
    earlier = np.where(shop.times < np.inf, shop.times, 0).argmax(axis=1).tolist()
    rows = [f"O{job},Press {machine}" for job, machine in enumerate(earlier)]
    Path("mine.csv").write_text("\n".join(["job,machine", *rows]))
    words = [*shop.save(lab.folder), "--compare", "mine.csv", "--most-moves", seed % 3]
    for objective, best in brute_force(shop, earlier, seed % 3).items():
        found = solve(words, "--objective", objective, generations=500)
        assert (found["value"], found["optimal"]) == (best, True)
        assert found["moved_jobs"] <= seed % 3


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_that_is_made_again_twice_passes_the_check(lab, solve, seed):
    shop, kind = random_shop(300 + seed, 36, 3, 6), ("xlsx", "json", "html")[seed % 3]
    options, jobs, state = ["--objective", OBJECTIVES[seed % 4]], set(range(30)), None
    found = solve(shop.save(lab.folder, jobs=jobs), *options, "--output", f"0.{kind}")
    for number, begin in enumerate([1500 + 97 * seed, 2000 + 97 * seed]):
        state, rows = state_at(shop, found["table"], begin, state), found["table"]
        waiting = {int(x["job"][1:]) for x in rows if x["setup_at"] >= _written(begin)}
        waiting -= {*state[1]}
        done = jobs - waiting - {*state[1]}
        shop.closed.append((seed % 3, begin, begin + 700))
        new = set(range(30 + 3 * number, 33 + 3 * number))
        # An order is cancelled, and some planners delete what is done.
        jobs = jobs - {min(waiting)} - (done if seed % 2 else set()) | new
        words = [*shop.save(lab.folder, begin, jobs), "--replan", f"{number}.{kind}"]
        found = solve(words, *options, "--output", f"{number + 1}.{kind}")
        assert {int(job[1:]) for job in found["jobs"]} == jobs - done
        assert (checked_value(shop, found, begin, state), found["caveats"]) == (found["value"], [])
        machines = {row["job"]: row["machine"] for row in rows}
        moved = [x for x in found["table"] if machines.get(x["job"], x["machine"]) != x["machine"]]
        assert found["moved_jobs"] == len(moved)
        assert all(row["moved_from"] == machines[row["job"]] for row in moved)


def _written(minute):
    return (np.datetime64("2027-01-04T06:00:00") + np.timedelta64(minute, "m")).astype(str)


def test_a_planted_plan_is_found_and_then_left_alone(lab, solve):
    shop = planted_shop(5, 60, 4, 15, 1440)
    words = [*shop.save(lab.folder), "--objective", "tardy-jobs", "--output", "plan.csv"]
    found = solve(words, generations=300)
    assert (found["late_jobs"], found["optimal"], checked_value(shop, found)) == (0, True, 0)
    words = [*shop.save(lab.folder, 2000), "--objective", "tardy-jobs", "--replan", "plan.csv"]
    again = solve(words)
    assert (again["late_jobs"], again["moved_jobs"]) == (0, 0)


def test_generations_repeat_exactly(lab, solve):
    words = random_shop(1, 40, 4, 8).save(lab.folder)
    assert solve(words)["table"] == solve(words)["table"] != solve(words, "--seed", 1)["table"]


def test_threads_and_a_time_limit(lab):
    shop = random_shop(2, 40, 4, 8)
    said = lab.cli("solve", *shop.save(lab.folder), "--json", "--time", 0.5, "--threads", 3)
    found = json.loads(said.out)
    assert (checked_value(shop, found), found["stop"]) == (found["value"], "time")


def test_an_interrupted_search_gives_a_plan_that_keeps_the_rules(lab):
    shop = random_shop(3, 60, 4, 8)
    process = lab.spawn("solve", *shop.save(lab.folder), "--json", "--time", 600, "--threads", 1)
    next(line for line in process.stderr if " of 600 s " in line)
    process.send_signal(signal.SIGINT)
    found = json.loads(process.communicate()[0])
    assert (process.returncode, checked_value(shop, found)) == (130, found["value"])


def test_a_certificate_is_for_the_bound_without_the_rules(lab, solve):
    Path("shop.csv").write_text("Job,Mould,A,B\na,Cap,4,4\nb,Cap,4,4\n")
    words = ["shop.csv", "--role", "Mould=tool"]
    said = lab.cli("solve", *words, "--proof", "p")
    assert "Makespan 8, proven optimal" in said.out
    assert "it proves the lower bound 4. A certificate knows no calendars" in said.err
    assert "below 4" in lab.cli("check", "shop.csv", "p", *words[1:]).out


@pytest.mark.parametrize("role", ["family", "tool"])
def test_a_machine_with_slack_gets_few_changeovers(lab, solve, role):
    rows = [f"o{job},{'RGB'[job % 3]},-,10" for job in range(15)]
    Path("shop.csv").write_text("\n".join(["Job,Mould,A,B", "long,K,900,-", *rows]))
    changes = [[x, *(25 * (x != y) for y in "RGBK")] for x in "RGBK"]
    with Path("changes.csv").open("w") as file:
        csv.writer(file).writerows([["Mould", *"RGBK"], *changes])
    words = ["shop.csv", "--setups", "changes.csv", "--role", f"Mould={role}", "--jobs-in", "rows"]
    found = solve(words, "--begin", "2027-01-04", "--unit", "min")
    assert (found["makespan"], sum(row["setup"] for row in found["table"])) == (900, 50)


def test_a_plan_that_is_made_again_at_once_is_no_worse(lab, solve):
    words = [*random_shop(4, 150, 6, 12).save(lab.folder), "--objective", "completion"]
    first = solve(words, "--output", "plan.csv", generations=50)
    again = solve(words, "--replan", "plan.csv", "--most-moves", 0, generations=1)
    assert again["value"] <= first["value"]
