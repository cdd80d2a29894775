"""`makespan export`."""

from pathlib import Path
from typing import Annotated

import typer

from runner.cli.console import note, safe
from runner.cli.folders import FolderArgument
from runner.cli.stopping import tidy_stop


def export(
    folder: FolderArgument,
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="The folder for instances/ and schedules/.")
    ],
) -> None:
    """Write a study's instances and their best schedules as text files, for `evaluate`."""
    from instances.errors import InputError
    from runner.report.wording import count
    from runner.store import open_results
    from runner.store.exporting import export_folder

    results = open_results(folder)
    try:
        with tidy_stop():  # This removes a file that is half written.
            instances, schedules, others = export_folder(results, out)
    except OSError as error:
        problem = f"cannot write {error.filename or out}: {error.strerror}"
        raise InputError(f"{problem}; export to another folder") from None
    print(safe(f"Wrote {count(instances, 'instance')} to {out / 'instances'}"))
    print(safe(f"Wrote {count(schedules, 'schedule')} to {out / 'schedules'}"))
    if schedules < instances:
        note(f"warning: no run has succeeded on {count(instances - schedules, 'instance')}")
    if others:
        note(f"warning: {out} also holds {count(len(others), 'other file')}, such as {others[0]}")
