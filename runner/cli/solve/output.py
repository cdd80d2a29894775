"""Prints a solution and writes its files, for `solve` and `evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.console import note
from runner.cli.reading import option
from runner.cli.stopping import tidy_stop

if TYPE_CHECKING:
    from runner.planning import Solution

OutputOption = Annotated[
    list[Path] | None,
    option("FILE", "Write .csv, .xlsx, .json, or a chart as .svg, .png, .pdf, .html."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def deliver(solution: "Solution", origin: str, paths: list[Path] | None, as_json: bool) -> None:
    """`origin` is a line for the terminal, which says where the schedule comes from."""
    from runner.cli.solve.view import show
    from runner.planning import export, tables

    # Printing can fail on a closed pipe, and the files must be written even then.
    try:
        if as_json:
            print(tables.as_json(solution), flush=True)
        else:
            show(solution, origin)
    finally:
        for path in paths or []:
            with tidy_stop():  # This removes a file that is half written.
                warnings = export(solution, path)
            for warning in warnings:
                note(f"warning: {warning}")
            note(f"Wrote {path}")
