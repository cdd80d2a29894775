"""The options and the steps of `makespan solve`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from runner.cli.solve.params import parse_params
from runner.cli.solve.startup import no_garbage_collection


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def solve(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="The times: CSV, text, a workbook, JSON or a benchmark file."
        ),
    ],
    algorithm: Annotated[str, _option("A", "An algorithm; see `makespan list`.")] = "hybrid",
    param: Annotated[list[str] | None, _option("K=V", "A parameter of the algorithm.")] = None,
    time: Annotated[
        str | None, _option("T", "The time limit, such as 90s, 5m or 1h.  [default: 10]")
    ] = None,
    generations: Annotated[int | None, _option("G", "Stop after this many generations.")] = None,
    seed: Annotated[int, _option("S", "The seed of the search.")] = 0,
    jobs_in: Annotated[
        str | None, _option("rows|columns", "Whether the jobs are the rows or the columns.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet that has the times.")] = None,
    zero: Annotated[str | None, _option("time|ineligible", "What a zero means.")] = None,
    cells: Annotated[
        str | None,
        _option("time|unit-time|rate", "What a cell means when the jobs have quantities."),
    ] = None,
    ignore: Annotated[
        list[str] | None, _option("NAME", "Leave out a row or column; may be repeated.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        _option("NAME", "Keep a job or machine that would be ignored; may be repeated."),
    ] = None,
    decimal: Annotated[
        str | None, _option("point|comma", "The decimal mark, if a number like 1,200 is ambiguous.")
    ] = None,
    encoding: Annotated[
        str | None, _option("NAME", "The text's encoding, if names look wrong.")
    ] = None,
    setups: Annotated[Path | None, _option("FILE", "A file of setup times between jobs.")] = None,
    output: Annotated[
        list[Path] | None,
        _option("FILE", "Write .csv, .xlsx, .json, or a chart as .svg, .png, .pdf, .html."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Schedule one instance. Ctrl-C stops the search and gives the best schedule so far."""
    with no_garbage_collection():
        from algorithms.solving import checked_settings
        from instances.formats import read_explained
        from instances.text import printable
        from runner.cli.console import show_notes
        from runner.cli.solve.search import new_run, run_interruptibly
        from runner.cli.solve.view import show
        from runner.planning import Solution, check_output, export

    show_notes()
    for path in output or []:
        check_output(path, filter(None, (file, setups)))
    instance, explanation = read_explained(
        file,
        jobs_in,
        sheet,
        zero=zero,
        cells=cells,
        ignore=ignore or (),
        keep=keep or (),
        setups=setups,
        decimal=decimal,
        encoding=encoding,
    )
    settings = checked_settings(time, generations, seed, prefix="--")
    run = new_run(instance, algorithm, parse_params(param), settings)
    reading = f"{printable(instance.name)}: {explanation}"
    print(reading, file=sys.stderr if as_json else sys.stdout, flush=True)
    result, stopped_by = run_interruptibly(run)
    solution = Solution(instance, result)
    # Printing can fail on a closed pipe, and the files must be written even then.
    try:
        if as_json:
            print(solution.as_json(), flush=True)
        else:
            show(solution, algorithm, interrupted=bool(stopped_by))
    finally:
        for path in output or []:
            for warning in export(solution, path):
                print(f"warning: {warning}", file=sys.stderr)
            print(printable(f"Wrote {path}"), file=sys.stderr)
    if stopped_by:
        raise typer.Exit(128 + stopped_by)
