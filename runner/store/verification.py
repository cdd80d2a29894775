"""Checks the stored runs and certificates against the study and its instances."""

from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from algorithms.catalogue import CATALOGUE
from algorithms.proofs import checker
from algorithms.proofs.checking import established
from instances.bounds import TOLERANCE, Tolerance, simple_bound
from instances.errors import InputError
from instances.instance import Instance
from instances.objectives import MAKESPAN
from instances.schedule import place
from instances.text import number
from instances.timing import evaluate, makespan_of
from runner.store import layout
from runner.store.lookup import stored_instance
from runner.store.proofs import proof_files
from runner.store.results import Results
from runner.store.run_tables import run_ids, scan_table
from runner.store.schema import FAILED, among
from runner.study.design import StudyInstance, rounding
from runner.study.plan import plan_runs

StoredRun = dict[str, Any]
_JOBS_IN_A_BATCH = 20_000_000  # This limits the schedules that are in memory together.
_CHECKED = (
    *("run_id", "algorithm", "seed", "status", "value", "makespan", "schedule"),
    *("lower_bound", "optimal"),
)


class Checks(NamedTuple):
    """The time limit for each certificate, and what came of those that are no fault."""

    seconds: float
    accepted: set[Path]
    undecided: set[Path]


def run_states(results: Results) -> pl.DataFrame:
    """Return the plan with each run's `state`, which is done, failed or missing."""
    state = (
        pl.when(among(run_ids(results.runs().filter(FAILED))))
        .then(pl.lit("failed"))
        .when(among(run_ids(results.runs())))
        .then(pl.lit("done"))
        .otherwise(pl.lit("missing"))
    )
    states = plan_runs(results.design).with_columns(state=state)
    # A tuning drops most settings early, and their other runs are not needed.
    return states.filter(pl.col("state") != "missing") if results.design.is_tuning else states


def faults(results: Results, checks: Checks) -> Iterator[str]:
    """Describe each fault in one sentence. The other certificates are added to `checks`."""
    plan, proofs = plan_runs(results.design), defaultdict(list)
    for known, path in proof_files(results):
        proofs[known].append(path)
    yield from _unplanned_or_repeated(results, plan)
    for batch in _batches(results):
        planned = plan.filter(pl.col("instance").is_between(batch[0], batch[-1]))
        runs = results.runs().filter(among(planned["run_id"])).select(_CHECKED).collect()
        by_instance = runs.join(planned.select("run_id", "instance"), on="run_id").partition_by(
            "instance", as_dict=True
        )
        for position in batch:
            rows = by_instance.get((position,), runs.clear()).sort("algorithm", "seed")
            known = results.design.instances[position]
            try:
                instance = stored_instance(results, known)
            except InputError as error:
                yield str(error)
                continue
            if instance.objective != results.design.objective:
                yield f"{known.name}: its objective {instance.objective} is not the study's"
            certified = yield from _certificate_faults(instance, proofs.get(known, []), checks)
            tolerance, bound = Tolerance.of(instance), max(certified, simple_bound(instance))
            yield from _listed_too_low(results, known, rows, bound, tolerance)
            yield from _unfounded_claims(results, known, rows)
            yield from _run_faults(known, instance, rows, tolerance)


def _unplanned_or_repeated(results: Results, plan: pl.DataFrame) -> Iterator[str]:
    tables = []
    for path in (results.folder / layout.RUNS).glob("[!.]*.parquet"):
        with suppress(InputError):  # A user's own table is no fault, unless it repeats runs.
            tables.append(run_ids(scan_table(path)))
    ids = pl.concat([pl.Series(dtype=pl.String), *tables])
    for run_id in ids.filter(ids.is_duplicated()).unique().sort():
        yield f"run {run_id} is stored more than once"
    design = results.design
    instances = results.instances.select("group", "instance")[plan["instance"]]
    labels = pl.Series("algorithm", [a.label for a in design.algorithms]).gather(plan["algorithm"])
    expected = instances.with_columns(labels, plan["run_id"], plan["seed"])
    stored = results.runs().select(expected.columns).collect()
    for run_id in stored.join(expected, on=expected.columns, how="anti")["run_id"].sort():
        yield f"run {run_id} is not the study's run of its instance, algorithm and seed"


def _batches(results: Results) -> Iterator[list[int]]:
    """Split the instances' positions into batches whose schedules fit in memory."""
    runs_each = sum(len(algorithm.seeds) for algorithm in results.algorithms)
    batch, jobs = [], 0
    for position, instance in enumerate(results.design.instances):
        batch.append(position)
        jobs += instance.n_jobs * runs_each
        if jobs > _JOBS_IN_A_BATCH or position == len(results.design.instances) - 1:
            yield batch
            batch, jobs = [], 0


def _certificate_faults(
    instance: Instance, paths: list[Path], checks: Checks
) -> Generator[str, None, float]:
    """Give an instance's certificates to the checker. Return the highest bound that they prove."""
    highest = 0.0
    for path in paths:
        try:
            _, bound = established(instance, partial(checker.lines_of, str(path)), checks.seconds)
        except checker.TooSlow:
            checks.undecided.add(path)
        except checker.Refusal as refusal:
            yield (
                f"the certificate {path} of {instance.name} does not hold: {refusal}. "
                "Delete it, and run `makespan certify` again"
            )
        else:
            checks.accepted.add(path)
            highest = max(highest, float(bound))
    return highest


def _run_faults(
    known: StudyInstance, instance: Instance, rows: pl.DataFrame, tolerance: Tolerance
) -> Iterator[str]:
    best: StoredRun | None = None
    for row in rows.iter_rows(named=True):
        if problem := _schedule_fault(instance, row, tolerance):
            yield f"{_describe_run(row)} on {known.name}: {problem}"
        elif row["value"] is not None and (best is None or row["value"] < best["value"]):
            best = row
    if best is None:
        return
    label = instance.goal.label
    evidence = f"{_describe_run(best)} has a schedule of {label} {number(best['value'])}"
    for row in rows.drop("schedule").drop_nulls("lower_bound").iter_rows(named=True):
        if tolerance.disproves(best["value"], row["lower_bound"]):
            bound = number(row["lower_bound"])
            yield f"{_describe_run(row)} on {known.name}: its bound {bound} is false; {evidence}"
    listed = known.best_known
    if known.optimal and listed and best["value"] < listed - rounding(listed):
        yield f"{known.name}: its listed optimum {number(listed)} is false; {evidence}"


def _unfounded_claims(results: Results, known: StudyInstance, rows: pl.DataFrame) -> Iterator[str]:
    heuristics = {name for name, entry in CATALOGUE.items() if not entry.proves_bounds}
    labels = [x.label for x in results.algorithms if x.builtin and x.name in heuristics]
    claims = rows.filter(pl.col("algorithm").is_in(labels), pl.col("lower_bound").is_not_null())
    for row in claims.iter_rows(named=True):
        yield f"{_describe_run(row)} on {known.name}: that algorithm never gives a bound"


def _listed_too_low(
    results: Results,
    known: StudyInstance,
    rows: pl.DataFrame,
    checked_bound: float,
    tolerance: Tolerance,
) -> Iterator[str]:
    if (listed := known.best_known) is not None:
        builtins = [algorithm.label for algorithm in results.algorithms if algorithm.builtin]
        is_true = pl.col("lower_bound") <= pl.col("value").min() * (1 + TOLERANCE)
        claims = rows.filter(~FAILED, is_true, pl.col("algorithm").is_in(builtins))
        bound = max([checked_bound, *claims["lower_bound"]])
        if tolerance.disproves(listed + rounding(listed), bound):
            yield (
                f"{known.name}: its listed value {number(listed)} is false; "
                f"the {results.design.goal.label} cannot be below {number(bound)}"
            )


def _schedule_fault(instance: Instance, row: StoredRun, tolerance: Tolerance) -> str | None:
    if row["schedule"] is None:
        has_number = row["value"] is not None or row["makespan"] is not None
        claims = has_number or row["status"] == "ok" or row["optimal"]
        return "it has no schedule" if claims else None
    try:
        placement = place(instance, row["schedule"])
    except InputError as error:
        return str(error)
    value = evaluate(instance, placement)
    makespan = makespan_of(instance, placement) if instance.goal.is_sum else value
    for label, true, stored in [
        (instance.goal.label, value, row["value"]),
        (MAKESPAN.label, makespan, row["makespan"]),
    ]:
        if stored is None or not abs(true - stored) <= tolerance.slack(true):
            shown = "none" if stored is None else number(stored)
            return f"its schedule has {label} {number(true)}, but {shown} is stored"
    # Earlier versions allowed a share of the whole value. That is no fault where it hides little.
    slack = max(slack := tolerance.slack(value), min(100 * slack, TOLERANCE * value))
    if row["optimal"] and not row["value"] - (row["lower_bound"] or 0.0) <= slack:
        return f"it is marked optimal, but its bound does not meet its {instance.goal.label}"
    return None


def _describe_run(row: StoredRun) -> str:
    return f"run {row['run_id']} ({row['algorithm']}, seed {row['seed']})"
