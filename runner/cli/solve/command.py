"""The options and the steps of `makespan solve`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.reading import option, with_reading_options
from runner.cli.solve.output import JsonOption, OutputOption, deliver
from runner.cli.solve.params import parse_params

if TYPE_CHECKING:
    from algorithms.solving import Result
    from instances.formats.options import ReadingOptions


@with_reading_options
def solve(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="The times: CSV, text, a workbook, JSON or a benchmark file."
        ),
    ],
    *,
    algorithm: Annotated[str, option("A", "An algorithm; see `makespan list`.")] = "hybrid",
    param: Annotated[list[str] | None, option("K=V", "A parameter of the algorithm.")] = None,
    time: Annotated[
        str | None, option("T", "The time limit, such as 90s, 5m or 1h.  [default: 10]")
    ] = None,
    generations: Annotated[int | None, option("G", "Stop after this many generations.")] = None,
    seed: Annotated[int, option("S", "The seed of the search.")] = 0,
    threads: Annotated[
        int | None, option("N", "The cores to use.  [default: all, or 1 with --generations]")
    ] = None,
    options: "ReadingOptions",
    compare: Annotated[
        Path | None, option("PLAN", "Score your own plan too, and start from it.")
    ] = None,
    output: OutputOption = None,
    proof: Annotated[
        Path | None, option("FILE", "Also write a certificate of the lower bound, for `check`.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Schedule one instance. Ctrl-C stops the search and gives the best schedule so far."""
    from algorithms.solving import DEFAULT_SECONDS, checked_settings
    from instances.errors import InputError
    from instances.formats.plan_file import read_plan
    from instances.formats.reader import read_with_record
    from runner.cli.console import show_notes
    from runner.cli.proofs import check_proof_path, write_proof
    from runner.cli.solve.reading_view import show_reading
    from runner.cli.solve.search import new_run, rehearsals_of, run_interruptibly
    from runner.cli.solve.second_pass import SecondPass
    from runner.cli.solve.view import describe_stop
    from runner.execution.host import usable_cores
    from runner.planning import Solution, check_output

    show_notes()
    inputs = [file, *filter(None, [compare]), *map(Path, options.setups)]
    for path in output or []:
        check_output(path, inputs)
    if proof:
        check_proof_path(proof, [*inputs, *(output or [])])
    instance, reading = read_with_record(file, options)
    plan, violations = read_plan(compare, instance, options) if compare else (None, [])
    if violations:
        more = f". `makespan evaluate` lists all {len(violations):,} faults" * bool(violations[1:])
        raise InputError(f"{compare}: {violations[0]}{more}")
    if threads is None:  # A run on one thread can be repeated exactly.
        threads = usable_cores() if generations is None else 1
    settings = checked_settings(time, generations, seed, threads, prefix="--")
    proof_seconds = DEFAULT_SECONDS if time is None else settings.time
    second = SecondPass.of(instance, algorithm, settings, reading.due, plan)
    settings = second.search_settings if second else settings
    run = new_run(instance, algorithm, parse_params(param), settings, plan)
    show_reading(instance, reading, sys.stderr if as_json else sys.stdout)

    def show(result: "Result", stopped_by: int) -> None:
        solution = Solution.of(instance, reading, result, plan)
        deliver(solution, describe_stop(result, algorithm, bool(stopped_by)), output, as_json)

    rehearsals = rehearsals_of(run, algorithm, second)
    result, stopped_by = run_interruptibly(run, bool(reading.caveats), second, rehearsals, show)
    if proof:
        seconds = 0.0 if stopped_by else proof_seconds
        write_proof(instance, result, proof, seconds, bool(reading.caveats))
    if stopped_by:
        raise typer.Exit(128 + stopped_by)
