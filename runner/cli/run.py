"""`makespan run`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.console import duration, note, print_table
from runner.cli.proofs import certify_folder
from runner.cli.report import refresh_page, report

if TYPE_CHECKING:
    from runner.execution.run_study import RunOptions


OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The results folder. Default: results/<name>.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="The number of runs at a time. Default: one for each usable core."
    ),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Do the runs on this Dask cluster.")
]


def run(
    study: Annotated[
        str,
        typer.Argument(help="A TOML file, a built-in study such as quick, or a results folder."),
    ],
    out: OutOption = None,
    workers: WorkersOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check the study, and show its runs and limits.")
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Do the failed runs again.")
    ] = False,
    shard: Annotated[
        str | None, typer.Option(metavar="K/N", help="Do only part K of N; K counts from 1.")
    ] = None,
    scheduler: SchedulerOption = None,
    certify: Annotated[
        bool, typer.Option("--certify", help="Then certify the optima, as `makespan certify` does.")
    ] = False,
) -> None:
    """Do the runs of a study that are not yet done, and print its Gap table."""
    from runner.cli.display import show_progress
    from runner.execution.run_study import RunOptions, run_study
    from runner.report.wording import count

    options = RunOptions(out, workers, retry_failed, shard, scheduler)
    if dry_run:
        return _print_plan(study, options)
    summary = run_study(study, options, show_progress)
    if not summary.done:
        note(f"Nothing to do: {summary.folder} holds {count(summary.stored, 'run')}.")
    refuted = bool(certify and summary.stored) and not certify_folder(summary.folder, None, workers)
    show_results(summary.folder, summary.stored, summary.failed)
    if summary.failed or refuted:
        raise typer.Exit(1)


def show_results(folder: Path, stored: int, failed: int) -> None:
    """Write the page and print the Gap table of a folder with so many stored and failed runs."""
    if stored:
        refresh_page(folder)
        report(folder)
    if failed:
        note_failures(folder, failed)


def note_failures(folder: Path, failed: int) -> None:
    from runner.report.wording import count

    note(
        f"{count(failed, 'run')} failed. See why with: makespan status {shlex.quote(str(folder))}"
        "\nDo them again with the option --retry-failed of `makespan run`."
    )


def _print_plan(study: str, options: "RunOptions") -> None:
    from runner.execution.host import usable_cores
    from runner.execution.run_study import preview
    from runner.report.wording import count

    design, plan = preview(study, options)
    sizes = [(instance.n_jobs, instance.n_machines) for instance in design.instances]
    rows, work, longest = [], 0.0, 0.0
    for (position,), runs in plan.sort("algorithm").group_by("algorithm", maintain_order=True):
        algorithm, to_do = design.algorithms[position], runs.filter("to_do")["instance"]
        budgets = [
            (algorithm.budget.for_size(*sizes[i]), n) for i, n in to_do.value_counts().rows()
        ]
        work += sum(n * (budget.time + budget.grace) for budget, n in budgets)
        longest = max([longest, *(budget.time + budget.grace for budget, _ in budgets)])
        limit = algorithm.budget.formula or duration(algorithm.budget.time)
        limit += " of CPU" * (algorithm.budget.clock == "cpu")
        most = duration(sum(n * budget.time for budget, n in budgets))
        rows.append(
            (
                algorithm.label,
                len(runs),
                len(to_do),
                limit,
                algorithm.budget.generations or "-",
                most,
            )
        )
    print_table(["algorithm", "runs", "to do", "time limit", "generations", "at most"], rows)
    workers = options.workers or usable_cores()
    wall = min(work, (work - longest) / workers + longest)  # Graham's bound for list scheduling
    print(
        f"\n{count(len(plan), 'run')} on {count(plan['instance'].n_unique(), 'instance')}, "
        f"{plan['to_do'].sum():,} to do.\nThey take at most {duration(wall)} on "
        f"{count(workers, 'worker')}, with grace periods but without start-up.\n"
        "This assumes that every run uses its whole time limit. A rule, or a run with a limit of\n"
        "generations, usually ends much sooner."
    )
