"""`makespan solve` on real shops, with calendars and tools, beside CP-SAT and earliest due date."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tables import show
from tests.shops import OBJECTIVES, Shop, Timer, brute_force, planted_shop, random_shop

_SEED = 2027  # The search was tuned on other seeds.
_CP_SAT_SECONDS, _CP_SAT_WORKERS = 60, 8


def solved(shop: Shop, objective: str, *options: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("makespan"), "solve", *shop.save(Path(folder))]
        command += ["--json", f"--objective={objective}", *options]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def earliest_due_date(shop: Shop, objective: str) -> int:
    """Give each job, in order of due date, the machine on which it ends first in this shop."""
    timer, (n, m) = Timer(shop), shop.times.shape
    free, last, ends, tool_free = [0] * m, list(shop.mounted), np.zeros(n, int), {}
    for job in shop.due.argsort(kind="stable"):
        mould = shop.mould[job]
        ends[job], machine = min(
            (timer.end(job, i, last[i], free[i], tool_free.get(mould, 0)), i)
            for i in np.flatnonzero(shop.times[job] < np.inf)
        )
        free[machine], tool_free[mould], last[machine] = ends[job], ends[job], mould
    return int(timer.value(ends, objective))


def cp_sat(shop: Shop, objective: str, horizon: int, seconds: float) -> tuple[float, float]:
    """Return the value and the bound that CP-SAT finds for plans that end by the horizon.

    A job has times on the common axis, for its tool, and in the open time of its machine.
    """
    from ortools.sat.python import cp_model

    timer, model, (n, m) = Timer(shop), cp_model.CpModel(), shop.times.shape
    first, end, held, own_first, own_end, setup = (
        [model.new_int_var(0, horizon, "") for _ in range(n)] for _ in range(6)
    )
    runs_on = {(j, i): model.new_bool_var("") for j, i in np.argwhere(shop.times < np.inf).tolist()}
    for i in range(m):
        axis = timer.counted[timer.minutes[i]]  # where each open minute begins
        axis = axis[axis < horizon]
        breaks = [0, *(np.flatnonzero(np.diff(axis) > 1) + 1).tolist(), len(axis)]
        jobs, arcs = [j for j in range(n) if (j, i) in runs_on], [(n, n, model.new_bool_var(""))]
        for j in jobs:
            here, mould, time = runs_on[j, i], shop.mould[j], int(shop.times[j, i])
            release = int(timer.minutes[i].searchsorted(shop.release[j]))
            model.add(own_end[j] == own_first[j] + setup[j] + time).only_enforce_if(here)
            model.add(own_end[j] >= release + time).only_enforce_if(here)
            for moment, own in (first[j], own_first[j]), (end[j] - 1, own_end[j] - 1):
                periods = [model.new_bool_var("") for _ in breaks[1:]]
                model.add_exactly_one([*periods, ~here])
                for inside, low, high in zip(periods, breaks, breaks[1:], strict=False):
                    model.add_linear_constraint(own, low, high - 1).only_enforce_if(inside)
                    model.add(moment == own + int(axis[low] - low)).only_enforce_if(inside)
            is_first = model.new_bool_var("")
            arcs += [(j, j, ~here), (n, j, is_first), (j, n, model.new_bool_var(""))]
            model.add(setup[j] == int(shop.changes[shop.mounted[i], mould])).only_enforce_if(
                is_first
            )
            if shop.mounted[i] == mould:
                model.add(held[j] == 0).only_enforce_if(is_first)
            for k in (k for k in jobs if k != j):
                arcs.append((k, j, follows := model.new_bool_var("")))
                model.add(own_first[j] >= own_end[k]).only_enforce_if(follows)
                model.add(setup[j] == int(shop.changes[shop.mould[k], mould])).only_enforce_if(
                    follows
                )
                if shop.mould[k] == mould:
                    model.add(held[j] == end[k]).only_enforce_if(follows)
        model.add_circuit(arcs)
        busy = [(j, model.new_int_var(int(shop.times[j, i]), horizon, "")) for j in jobs]
        model.add_no_overlap(
            model.new_optional_interval_var(own_first[j], size, own_end[j], runs_on[j, i], "")
            for j, size in busy
        )
    for j in range(n):
        model.add_exactly_one(runs_on[j, i] for i in range(m) if (j, i) in runs_on)
        model.add(held[j] <= first[j])
    for mould in set(shop.mould):
        model.add_no_overlap(
            model.new_interval_var(held[j], model.new_int_var(1, horizon, ""), end[j], "")
            for j in np.flatnonzero(shop.mould == mould)
        )
    costs = [model.new_int_var(0, 1 if objective == "tardy-jobs" else horizon, "") for _ in end]
    for j, (cost, due) in enumerate(zip(costs, timer.counted[shop.due].tolist(), strict=True)):
        if objective == "tardy-jobs":
            model.add(end[j] <= due).only_enforce_if(~cost)
        else:
            model.add(
                costs[0 if objective == "makespan" else j]
                >= end[j] - due * (objective == "tardiness")
            )
    weighted = sum(int(weight) * cost for weight, cost in zip(shop.weights, costs, strict=True))
    model.minimize(costs[0] if objective == "makespan" else weighted)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, _CP_SAT_WORKERS
    is_found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if is_found else np.inf, solver.best_objective_bound


def tiny() -> None:
    rows = []
    for index in range(4):  # On three machines, brute force takes many gigabytes.
        shop = random_shop(_SEED + index, 8, 2, 4 + index)
        best = brute_force(shop)
        found = {objective: solved(shop, objective) for objective in OBJECTIVES}
        row = {"equal": sum(found[x]["value"] == best[x] for x in found)}
        row["proven"] = sum(result["optimal"] for result in found.values())
        rows.append(row | {"longest s": max(result["seconds"] for result in found.values())})
    show("8 jobs under the four objectives, beside brute force", rows)


def small() -> None:
    rows = []
    for index, objective in enumerate(OBJECTIVES * 2):
        shop = random_shop(_SEED + index, 30, 3 + index // 4, 8, slack=0.8)
        ours = solved(shop, objective)
        theirs, _ = cp_sat(shop, objective, int(1.6 * ours["makespan"]), _CP_SAT_SECONDS)
        row = {"machines": len(shop.shifts), "objective": objective, "solve": int(ours["value"])}
        rows.append(row | {"CP-SAT": f"{theirs:.0f}", "ratio": ours["value"] / (theirs or 1)})
    show(f"30 jobs: 10 s beside {_CP_SAT_SECONDS} s of CP-SAT", rows)


def planted() -> None:
    rows = []
    for grain, label in (1440, "the end of the day"), (480, "the end of the shift"):
        for objective in OBJECTIVES[2:]:
            shops = [planted_shop(_SEED + index, 120, 7, 30, grain) for index in range(6)]
            found = [solved(shop, objective) for shop in shops]
            late = ", ".join(str(result["late_jobs"]) for result in found)
            rows.append({"due at": label, "objective": objective, "late orders": late})
    show("120 orders on 7 presses with 30 moulds, where a plan with no late order is planted", rows)


def large() -> None:
    rows = []
    for index, objective in enumerate(OBJECTIVES):
        shop = random_shop(_SEED + index, 1000, 20, 150, n_calendars=2)
        found, rule = solved(shop, objective), earliest_due_date(shop, objective)
        row = {"objective": objective, "solve": int(found["value"]), "EDD": rule}
        rows.append(row | {"ratio": found["value"] / rule, "seconds": found["seconds"]})
    show("1,000 orders on 20 machines with 150 moulds, 10 s", rows)
