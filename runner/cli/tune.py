"""`makespan tune`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from runner.cli.console import note, safe
from runner.cli.run import OutOption, SchedulerOption, WorkersOption


def tune(
    study: Annotated[Path, typer.Argument(help="A study whose algorithms have the key tune.")],
    runs: Annotated[int, typer.Option(metavar="N", help="The most runs for each algorithm.")],
    out: OutOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Find good parameters by racing them over the study's instances."""
    from runner.cli.display import show_progress
    from runner.execution.run_study import RunOptions
    from runner.report.wording import count, percent
    from runner.store.layout import TUNED
    from runner.study.naming import as_text
    from runner.tuning.tune_study import tune_study

    options = RunOptions(out, workers, scheduler=scheduler)
    folder, results = tune_study(study, runs, options, show_progress)
    for label, params, winner, cases in results:
        tried = f"{count(winner.settings, 'setting')} in {count(winner.runs, 'run')}"
        if winner.point is None:
            status = shlex.join(["makespan", "status", str(folder)])
            note(f"{label}: each of {tried} failed at least once. See why with: {status}")
            continue
        values = ", ".join(f"{name} = {as_text(value)}" for name, value in params.items())
        print(safe(f"{label}: {values}"))
        print(
            f"  The best of {tried}. On its {count(cases, 'training run')}, it beats the first "
            f"setting by {percent(100 * max(winner.gain, 0))}."
        )
    print(safe(f"Wrote {folder / TUNED}. Test these values on other instances."))
    if any(result.winner.point is None for result in results):
        raise typer.Exit(1)
