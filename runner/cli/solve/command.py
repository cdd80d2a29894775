"""The options and the steps of `makespan solve`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from runner.cli.solve.params import parse_params, parse_roles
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
    threads: Annotated[
        int | None, _option("N", "The cores to use.  [default: all, or 1 with --generations]")
    ] = None,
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
        list[str] | None, _option("NAME", "Leave out a row, column or sheet; may be repeated.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        _option("NAME", "Keep a job or machine that would be ignored; may be repeated."),
    ] = None,
    role: Annotated[
        list[str] | None,
        _option(
            "NAME=ROLE",
            "What a row or column is: job, machine, time, quantity, release, ready, due, family, "
            "setup or fixed; may be repeated.",
        ),
    ] = None,
    machines: Annotated[
        int | None, _option("N", "Each job has one time, and there are N identical machines.")
    ] = None,
    speeds: Annotated[
        str | None, _option("S,S,…", "Each job has an amount of work, and time = work ÷ speed.")
    ] = None,
    decimal: Annotated[
        str | None, _option("point|comma", "The decimal mark, if a number like 1,200 is ambiguous.")
    ] = None,
    encoding: Annotated[
        str | None, _option("NAME", "The text's encoding, if names look wrong.")
    ] = None,
    setups: Annotated[
        list[Path] | None,
        _option("FILE", "Setups between jobs or families; may be repeated for each machine."),
    ] = None,
    diagonal: Annotated[
        str | None, _option("first|ignore", "Whether the setups' diagonal holds the first setups.")
    ] = None,
    unit: Annotated[
        str | None, _option("s|min|h|d", "The unit of the results, and of times that state none.")
    ] = None,
    begin: Annotated[
        str | None, _option("WHEN", 'The clock time of 0, such as "2027-01-04 06:00".')
    ] = None,
    shifts: Annotated[
        list[str] | None,
        _option("HOURS", 'Working hours, such as "Mon-Fri 06:00-22:00"; may be repeated.'),
    ] = None,
    compare: Annotated[
        Path | None, _option("PLAN", "Score your own plan too, and start from it.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        _option("FILE", "Write .csv, .xlsx, .json, or a chart as .svg, .png, .pdf, .html."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Schedule one instance. Ctrl-C stops the search and gives the best schedule so far."""
    with no_garbage_collection():
        from algorithms.solving import checked_settings
        from instances.formats.options import ReadingOptions
        from instances.formats.plan_file import read_plan
        from instances.formats.reader import read_with_record
        from instances.text import printable
        from runner.cli.console import show_notes
        from runner.cli.solve.reading_view import show_reading
        from runner.cli.solve.search import new_run, run_interruptibly, with_less_lateness
        from runner.cli.solve.view import show
        from runner.execution.host import usable_cores
        from runner.planning import Solution, check_output, export

    show_notes()
    for path in output or []:
        check_output(path, filter(None, (file, compare, *(setups or ()))))
    options = ReadingOptions.of(
        jobs_in=jobs_in,
        sheet=sheet,
        zero=zero,
        cells=cells,
        ignore=ignore,
        keep=keep,
        roles=parse_roles(role),
        machines=machines,
        speeds=speeds,
        setups=setups,
        diagonal=diagonal,
        unit=unit,
        begin=begin,
        shifts=shifts,
        decimal=decimal,
        encoding=encoding,
    )
    instance, reading = read_with_record(file, options)
    plan = read_plan(compare, instance, options) if compare else None
    if threads is None:  # A run on one thread can be repeated exactly.
        threads = usable_cores() if generations is None else 1
    settings = checked_settings(time, generations, seed, threads, prefix="--")
    if reading.due is not None:  # The second pass gets the end of the time.
        settings = settings._replace(time=max(0.85 * settings.time, settings.time - 1.5))
    run = new_run(instance, algorithm, parse_params(param), settings, plan)
    show_reading(instance, reading, sys.stderr if as_json else sys.stdout)
    result, stopped_by = run_interruptibly(run, bool(reading.caveats))
    if reading.due is not None and not stopped_by:
        result, stopped_by = with_less_lateness(run, result, reading.due, algorithm)
    solution = Solution.of(instance, reading, result, plan)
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
