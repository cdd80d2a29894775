"""The commands that inspect or join results folders: `status`, `verify`, `replay` and `merge`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.checking import UNDECIDED, CheckTime, seconds_to_check
from runner.cli.console import note, print_table, safe
from runner.cli.stopping import tidy_stop

if TYPE_CHECKING:
    import polars as pl

    from runner.store import Results

FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
_MOST_LISTED = 20


def status(folder: FolderArgument) -> None:
    """Show the counts of runs, the standings and the versions, even while the study is running."""
    import polars as pl

    from runner.report.wording import count
    from runner.store import layout, open_results
    from runner.store.standings import Standings
    from runner.store.verification import run_states

    results = open_results(folder)
    plan = run_states(results)
    totals = [
        (pl.col("state") == state).sum().alias(state) for state in ("done", "failed", "missing")
    ]
    done, failed, missing = plan.select(totals).row(0)
    state = _activity(folder) or ("not running" if missing else "finished")
    counts = f"{done:,} done, {failed:,} failed, {missing:,} missing"
    goal = results.design.goal
    title = f"{results.name}, for {goal.label}" if goal.is_sum else results.name
    print(safe(f"{title} ({state}): {counts}, of {count(len(plan), 'run')}\n"))
    rows = plan.group_by("algorithm").agg(totals).sort("algorithm").rows()
    labelled = [(results.algorithms[position].label, *counts) for position, *counts in rows]
    print_table(["algorithm", "done", "failed", "missing"], labelled)
    table = None if results.design.is_tuning else Standings(results.design, results.runs()).table()
    if table:
        print(f"\n{table.title}")
        print_table(table.header, table.rows)
    _print_versions(results)
    if failed:
        _print_failures(results)
    if (folder / layout.LOGS).is_dir():
        print(safe(f"\nWhat each run printed is in {folder / layout.log_file('RUN_ID')}"))
    if missing and (folder / layout.SLURM_LOGS).is_dir():
        print(safe(f"\nWhat each job on Slurm printed is in {folder / layout.SLURM_LOGS}"))


def _activity(folder: Path) -> str | None:
    """Say what is working on a folder, if anything is or may be."""
    from instances.errors import InputError
    from runner.store.queued_jobs import active_jobs
    from runner.store.writer import is_busy

    try:
        ids, cluster, *_ = active_jobs(folder)
    except InputError as error:
        note(f"warning: {error}")
        return "perhaps on Slurm"
    if ids:
        where = f" of {cluster}" * bool(cluster)
        return f"on Slurm, in {'jobs' if ids[1:] else 'job'} {' and '.join(ids)}{where}"
    return "running" if is_busy(folder) else None


def _print_versions(results: "Results") -> None:
    """List the versions of each algorithm or grid that has an earlier one."""
    import polars as pl

    from runner.store.versions import by_section

    current = {algorithm.section: algorithm.version for algorithm in results.algorithms}
    rows = []
    for section, versions in by_section([*results.design.earlier, *results.algorithms]).items():
        for number in sorted(versions) if set(versions) != {current.get(section)} else []:
            runs = results.runs_of(*versions[number])
            count, last = runs.select(pl.len(), pl.max("started_at")).collect().row(0)
            name = f"{section}@{number}" + " (current)" * (number == current.get(section))
            rows.append((name, count, f"{last.astimezone():%Y-%m-%d %H:%M}" if last else "-"))
    if rows:
        print("\nVersions, which `report --algorithm` takes")
        print_table(["version", "runs", "last run"], rows)


def _print_failures(results: "Results") -> None:
    """Print one example of each kind of failure."""
    from runner.report.failures import failures
    from runner.report.wording import count

    kinds, total = failures(results, results.runs())
    for kind in kinds:
        run = kind["listed"][0]
        log = results.log_file(run["run_id"])
        lines = [
            f"\n{kind['algorithm']}: {count(kind['runs'], 'run')} with status {kind['status']}, "
            f"first on {run['instance']}, seed {run['seed']}",
            run["reason"],
            *[f"log: {log}"] * bool(log),
            shlex.join(["makespan", "replay", str(results.folder), run["run_id"]]),
        ]
        print(safe("\n  ".join(lines)))
    if total > len(kinds):
        print(f"\nThese are the {len(kinds)} most common of {total:,} kinds of failure.")


def verify(folder: FolderArgument, time: CheckTime = None) -> None:
    """Check every stored schedule, bound and certificate."""
    from runner.report.analysis import analyse
    from runner.report.references import describe_grounds
    from runner.report.wording import count
    from runner.store import open_results
    from runner.store.proofs import proof_files
    from runner.store.run_tables import run_ids
    from runner.store.verification import Checks, faults

    checks = Checks(seconds_to_check(time), set(), set())
    results = open_results(folder)
    found = 0
    for fault in faults(results, checks):
        found += 1
        print(safe(fault))
    refused = {path for _, path in proof_files(results)} - checks.accepted
    for path in sorted(checks.undecided):
        cure = f"give a --time above {checks.seconds:g} s"
        print(safe(f"{path} is undecided and does not count; {cure}"))
    instances = analyse(folder, refused=refused).instances
    if instances["proven"].any():
        print(describe_grounds(instances))
    print(f"Checked {count(len(run_ids(results.runs())), 'run')}: {count(found, 'fault')}.")
    if found or checks.undecided:
        raise typer.Exit(1 if found else UNDECIDED)


def replay(
    folder: FolderArgument,
    run_id: Annotated[
        str, typer.Argument(metavar="RUN_ID", help="A run's id, or the first characters of it.")
    ],
) -> None:
    """Do one run again in the foreground, for a debugger. Nothing is stored."""
    from instances.errors import ScheduleError
    from instances.text import number
    from runner.execution.replay import find_run, run_here
    from runner.execution.worker.command import CommandFailed
    from runner.store import open_results

    results = open_results(folder)
    task, stored = find_run(results, run_id)
    try:
        with tidy_stop():  # This ends a command's process too.
            result = run_here(task)
    except (ScheduleError, CommandFailed) as error:
        note(f"The run failed: {error}")
        raise typer.Exit(1) from None
    print(f"{results.design.goal.label} {number(result.value)} (stored: {stored})")
    if result.lower_bound is not None:
        print(f"lower bound {number(result.lower_bound)}")
    print(
        f"stop: {result.stop}, after {result.generations:,} generations and {result.seconds:.3g} s"
    )
    print(f"schedule {result.schedule}")


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder that receives all the runs.")
    ],
) -> None:
    """Join results folders, such as the shards of a study."""
    from runner.report.wording import count
    from runner.store import open_results
    from runner.store.merging import merge_folders
    from runner.store.verification import run_states

    kept, repeats = merge_folders(folders, out)
    results = open_results(out)
    missing = run_states(results).filter(state="missing")
    dropped = f"{count(repeats, 'repeat')} dropped"
    print(safe(f"{out} holds {count(kept, 'run')}; {dropped}, {len(missing):,} missing."))
    _print_missing(results, missing)


def _print_missing(results: "Results", missing: "pl.DataFrame") -> None:
    for run in missing.head(_MOST_LISTED).iter_rows(named=True):
        label = results.algorithms[run["algorithm"]].label
        instance = results.design.instances[run["instance"]].name
        print(safe(f"  missing {run['run_id']}: {label} on {instance}, seed {run['seed']}"))
    if len(missing) > _MOST_LISTED:
        print(f"  and {len(missing) - _MOST_LISTED:,} more")
    if len(missing):
        print(
            safe(f"To do these runs, run the study with --out {shlex.quote(str(results.folder))}")
        )
