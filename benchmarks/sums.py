"""`hybrid` beside `cp-sat` on weighted completion time, tardiness and tardy jobs."""

import itertools
import math

import polars as pl

from algorithms import solve
from benchmarks.solver import is_available, summary
from benchmarks.studies import beside, compare
from benchmarks.tables import show
from instances import generate
from instances.timing import costs_at, job_ends
from runner.study.sets import find_set

_SEED = 2026  # `hybrid` was tuned on other seeds.
_OBJECTIVES = "completion", "tardiness", "tardy-jobs"
_RULES = "min-min", "max-min", "sufferage", "acta", "hasa", "edd", "wspt", "atc"
YU_FILES = ["*_TWCT_1.xlsx", "*_TWCT_2.xlsx"]
# Every fifteenth instance of each size, so that the sizes together cover all kinds of due dates.
_PESSOA_FILES = [
    f"wt{jobs}-?m-{number}.txt"
    for jobs, first in ((40, 1), (50, 11), (100, 6))
    for number in range(first, 126, 15)
]


def _against_list(name: str, files: list[str]) -> pl.DataFrame | None:
    if not all(is_available(name, pattern) for pattern in files):
        return None
    listed = pl.read_csv(find_set(name).table).drop("optimal", "machines", strict=False)
    runs = compare(name, [{"set": name, "files": files}], beside("cp-sat", 5))
    runs = runs.join(listed, on="instance")
    value, known = pl.col("value"), pl.col("best_known")
    figures = summary(
        runs,
        below_list=(value < known).sum(),
        at_list=(value == known).sum(),
        above_list=(value > known).sum(),
        not_listed=known.null_count(),
        median_percent_above=(100 * (value / known - 1)).fill_nan(0).median(),
        median_bound_percent=(100 * (1 - pl.col("lower_bound") / value)).fill_nan(0).median(),
        total_s=pl.col("seconds").sum(),
        longest_s=pl.col("seconds").max(),
    )
    show(f"{name}, 5 s", figures)
    return runs


def yu() -> None:
    if (runs := _against_list("yu", YU_FILES)) is not None:
        seconds = runs.filter(algorithm="hybrid")["published_seconds"].drop_nulls()
        print(f"\nThe published method took {seconds.sum():.0f} s on {len(seconds)} of them.")


def pessoa() -> None:
    _against_list("pessoa", _PESSOA_FILES)


def mixed() -> None:
    """Setups and release dates, with the families' usual due dates. `hybrid` has five seeds."""
    rows = []
    for objective, (jobs, machines) in itertools.product(_OBJECTIVES, [(100, 6), (500, 10)]):
        params = {"weight_max": 1 if objective == "tardy-jobs" else 10}
        params |= {"release_max": 15 * jobs // machines, "tardiness_factor": 0.6}
        size = {"family": "setups", "jobs": jobs, "machines": machines, "count": 1, "seed": _SEED}
        limits = beside("cp-sat", 10) | dict.fromkeys(_RULES, 10)
        name = f"mixed-{objective}-{jobs}"
        runs = compare(name, [size | {"params": params}], limits, objective=objective, seeds=5)
        ours = runs.filter(algorithm="hybrid")
        rows.append(
            {
                "objective": objective,
                "size": f"{jobs} × {machines}",
                "best": int(ours["value"].min()),
                "worst": int(ours["value"].max()),
                "spread_percent": 100 * (ours["value"].max() / max(ours["value"].min(), 1) - 1),
                "bound": int(ours["lower_bound"].max()),
                "cp-sat": runs.filter(algorithm="cp-sat")["value"].cast(int).min(),
                "best rule": int(runs.filter(pl.col("algorithm").is_in(_RULES))["value"].min()),
            }
        )
    show("setups and release dates, 10 s", rows)


def small() -> None:
    """Twelve jobs in every mix. On seven jobs and one machine, every order is tried as well."""
    extras = [{"ready_max": 60}, {"release_max": 200}, {"first_setup_max": 40}]
    mixes = [x for size in range(4) for x in itertools.combinations(extras, size)]
    rows = []
    for objective in _OBJECTIVES:
        results, agreeing = [], []
        for family, mix, machines in itertools.product(("uniform", "setups"), mixes, (1, 2, 5)):
            params = {key: value for extra in mix for key, value in extra.items()}
            params |= {"objective": objective, "weight_max": 10}
            results.append(solve(generate(family, 12, machines, _SEED, **params), time=5))
            if machines == 1:
                tiny = generate(family, 7, 1, _SEED, **params)
                ends = (job_ends(tiny, [order]) for order in itertools.permutations(range(7)))
                least = min(math.fsum(costs_at(tiny, some)) for some in ends)
                agreeing.append(solve(tiny, time=5).value == least)
        rows.append(
            {
                "objective": objective,
                "instances": len(results),
                "proven": sum(result.optimal for result in results),
                "longest_s": max(result.seconds for result in results),
                "equal to brute force": f"{sum(agreeing)} of {len(agreeing)}",
            }
        )
    show("twelve jobs, 5 s", rows)
