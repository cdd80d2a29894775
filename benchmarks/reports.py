"""How long reports take: the page of a study like `paper`, and the Gap table of a million runs.

The results are made up, so that no algorithm has to run. To time the page of real results, set
MAKESPAN_RESULTS to their folder.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.studies import MAKESPAN
from benchmarks.tables import show
from benchmarks.timer import fastest
from runner.report import gap_table
from runner.store import layout
from runner.store.manifest import design_files
from runner.store.schema import FAILED, SCHEMA
from runner.study.design import Budget, Design, StudyAlgorithm, StudyInstance, fingerprint

SIZES = [(n, m) for n in (50, 100, 500) for m in (5, 10)]
PAPER_SEEDS = [1, 1, 1, 10, 10, 10, 1, 1]
MEASURED = ["status", "value", "lower_bound", "optimal", "seconds", "cpu_seconds"]


def write_results(folder: Path, count: int, seeds: list[int], improvements: int) -> None:
    """Write shuffled runs on `count` instances, with an algorithm for each entry of `seeds`."""
    budget = Budget(10.0, 1000, None, 0.5)
    instances = [
        StudyInstance("g", f"instance-{k}", 2 * fingerprint(k), *SIZES[k % 6], whole=True)
        for k in range(count)
    ]
    algorithms = [
        StudyAlgorithm(f"method-{k}", "ma", {}, {}, list(range(n)), budget, revision=1)
        for k, n in enumerate(seeds)
    ]
    rows = pl.DataFrame(
        [(i.group, i.name, i.n_jobs, i.n_machines) for i in instances],
        ["group", "instance", "n_jobs", "n_machines"],
        orient="row",
    ).join(
        pl.DataFrame(
            [(a.label, seed, k) for k, a in enumerate(algorithms) for seed in a.seeds],
            ["algorithm", "seed", "rank"],
            orient="row",
        ),
        how="cross",
    )
    rng = np.random.default_rng(0)
    optimum = 40 * pl.col("n_jobs") / pl.col("n_machines")
    rows = rows.sample(fraction=1, shuffle=True, seed=0).with_columns(
        run_id=pl.int_range(pl.len()).hash().cast(pl.String),
        makespan=(optimum * (1 + pl.col("rank") * pl.Series(rng.random(len(rows))) / 30)).ceil(),
        lower_bound=pl.when(pl.col("rank") == 0).then(optimum),
        optimal=pl.col("rank") == 0,
        seconds=pl.Series(rng.uniform(1, 2, len(rows))),
        cpu_seconds=pl.Series(rng.uniform(1, 2, len(rows))),
        status=pl.lit("ok"),
        generations=1000,
    )
    trace = pl.concat_list(
        pl.struct(
            seconds=pl.col("seconds") * 0.9**back,
            generation=pl.lit(int(1000 * 0.9**back)),
            makespan=pl.col("makespan") + back,
        )
        for back in reversed(range(improvements))
    )
    rows = rows.with_columns(trace=trace, value="makespan")
    rows = pl.concat([SCHEMA.to_frame(), rows], how="diagonal_relaxed")
    (folder / layout.RUNS).mkdir(parents=True)
    for name, content in design_files(Design("made-up", instances, algorithms)).items():
        (folder / name).write_bytes(content)
    table = rows.select(SCHEMA.names()).cast(SCHEMA)
    table.write_parquet(folder / layout.RUNS / "runs.parquet", row_group_size=10_000)


def page(scratch: Path) -> dict[str, object]:
    folder = os.environ.get("MAKESPAN_RESULTS", scratch / "paper")
    write_results(scratch / "paper", 60, PAPER_SEEDS, improvements=60)
    output = scratch / "page.html"
    report = [MAKESPAN, "report", folder, "--output", output]
    imports = [sys.executable, "-c", "import matplotlib.figure, polars, scipy.stats"]
    ours, peer = fastest(
        lambda: subprocess.run(report, check=True, capture_output=True),
        lambda: subprocess.run(imports, check=True),
        repeats=3,
    )
    return {
        "seconds (target 5)": ours,
        "importing its libraries, s": peer,
        "ratio": ours / peer,
        "MB (target 3)": output.stat().st_size / 1e6,
    }


def grid(scratch: Path) -> dict[str, object]:
    """The page of a grid of 300 variants on 10 instances, beside that of 30 variants."""

    def report(variants: int) -> Callable[[], object]:
        folder = scratch / f"grid-{variants}"
        write_results(folder, 10, [1] * variants, improvements=5)
        command = [MAKESPAN, "report", folder, "--output", scratch / "grid.html"]
        return lambda: subprocess.run(command, check=True, capture_output=True)

    large, small = fastest(report(300), report(30), repeats=1)
    return {"300 variants, s": large, "30 variants, s": small, "ratio (target 10)": large / small}


def million(scratch: Path, count: int, seeds: int) -> dict[str, object]:
    folder = scratch / f"million-{count}"
    write_results(folder, count, [seeds] * 10, improvements=1)

    def bare() -> pl.DataFrame:
        keys = ["group", "instance", "algorithm"]
        runs = pl.scan_parquet(folder / layout.RUNS).select(*keys, *MEASURED)
        means = pl.exclude("status").mean()
        return runs.group_by(keys).agg(means, failed=FAILED.sum()).collect()

    ours, peer = fastest(lambda: gap_table(folder), bare)
    return {
        "instances × algorithms × seeds": f"{count:,} × 10 × {seeds}",
        "gap_table, s": ours,
        "polars' read and group-by, s": peer,
        "ratio (target 3)": ours / peer,
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        show("The page of 2,100 runs, from the command's start to its end", [page(scratch)])
        show("The page of a large grid", [grid(scratch)])
        shapes = [(1000, 100), (10_000, 10), (100_000, 1)]
        show("The Gap table of a million runs", [million(scratch, *shape) for shape in shapes])


if __name__ == "__main__":
    main()
