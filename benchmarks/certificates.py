"""How much of what `hybrid` proves is certified, and what that costs."""

import time
from typing import Any

import polars as pl

from algorithms.proofs import checker
from algorithms.proofs.certifying import certify
from benchmarks.solver import instances_of, is_available
from benchmarks.studies import RESULTS, compare, timed
from benchmarks.sums import YU_FILES
from benchmarks.tables import show
from instances.formats.plain import plain_lines
from runner.store import Results, layout, open_results
from runner.store.proofs import best_proofs
from runner.study.archive import unpack_instance
from runner.study.design import StudyInstance

_MOST_SECONDS, _MOST_MB = 60, 20


def _load(results: Results, known: StudyInstance) -> Any:
    return unpack_instance(results.read(layout.instance_file(known)), known)


def _optima(name: str, instances: list[dict[str, Any]]) -> dict[str, object]:
    runs = compare(f"certified-{name}", instances, {"hybrid": 5}).filter("optimal")
    making = timed("certify", RESULTS / f"certified-{name}", "--time", _MOST_SECONDS)
    results = open_results(RESULTS / f"certified-{name}")
    optima, seconds, sizes, met = dict(runs.select("instance", "value").rows()), [], [], 0
    for known, proof in best_proofs(results).items():
        lines, began = list(plain_lines(_load(results, known))), time.perf_counter()
        bound = float(checker.check(lines, checker.lines_of(str(proof.path))))
        seconds.append(time.perf_counter() - began)
        sizes.append(proof.path.stat().st_size / 1e6)
        met += bound == optima[known.name] and seconds[-1] < _MOST_SECONDS and sizes[-1] < _MOST_MB
    row = {"instances": name, "proven": len(runs), "certified": met, "certify, s": making}
    return row | {"check, s": sum(seconds), "longest": max(seconds), "largest, MB": max(sizes)}


def _bounds(name: str) -> dict[str, object]:
    """Certify the bounds of runs of 10 s, in 10 s each, as `solve --proof` does."""
    runs = compare(f"certified-{name}", [{"set": name}], {"hybrid": 10})
    results = open_results(RESULTS / f"certified-{name}")
    known, bounds = {instance.name: instance for instance in results.design.instances}, []
    for instance, schedule, bound in runs.select("instance", "schedule", "lower_bound").rows():
        certificate, _ = certify(_load(results, known[instance]), schedule, bound, 10)
        bounds.append(float(certificate.bound))
    ours, solvers = (
        100 * (1 - x / runs["makespan"]) for x in (pl.Series(bounds), runs["lower_bound"])
    )
    return {"set": name, "mean": ours.mean(), "worst": ours.max(), "solver's mean": solvers.mean()}


def main() -> None:
    rows = [_optima(study, instances_of(study)) for study in ("paper", "paper-literal")]
    rows += [_optima(x, [{"set": x}]) for x in ("fanjul-ruiz-140", "identical") if is_available(x)]
    if all(is_available("yu", pattern) for pattern in YU_FILES):
        rows.append(_optima("yu", [{"set": "yu", "files": YU_FILES}]))
    show("Certified optima", rows)
    if rows := [_bounds(name) for name in ("braun", "vallada-ruiz-24") if is_available(name)]:
        show("Certified bounds, in percent below the schedule", rows)
