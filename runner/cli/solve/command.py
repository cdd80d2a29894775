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
    from instances.formats.shop.record import ShopReading
    from instances.schedule import Placement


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
    from algorithms.catalogue import find
    from algorithms.floor.first_plans import continued
    from algorithms.solving import DEFAULT_SECONDS, checked_settings
    from instances.errors import InputError
    from instances.formats.shop import read_shop
    from instances.schedule import as_lists
    from runner.cli.console import show_notes
    from runner.cli.proofs import check_proof_path, write_proof
    from runner.cli.solve.reading_view import show_reading
    from runner.cli.solve.search import new_run, rehearsals_of, run_interruptibly
    from runner.cli.solve.second_pass import SecondPass
    from runner.cli.solve.shop_pass import ShopPass
    from runner.cli.solve.view import describe_stop
    from runner.execution.host import usable_cores
    from runner.planning import Solution, check_output

    show_notes()
    inputs = [file, *filter(None, [compare]), *options.files]
    for path in output or []:
        check_output(path, inputs)
    if proof:
        check_proof_path(proof, [*inputs, *(output or [])])
    _check_earlier_plan(compare, options)
    shop, compared = _with_own_plan(read_shop(file, options), compare, options)
    floor, reading, is_rule = shop.floor, shop.reading, find(algorithm).is_rule
    if is_rule and floor.limits_moves:
        raise InputError(f"--most-moves needs a search, and {algorithm} is a rule; leave one out")
    if threads is None:  # A run on one thread can be repeated exactly.
        threads = usable_cores() if generations is None else 1
    settings = checked_settings(time, generations, seed, threads, prefix="--")
    proof_seconds = DEFAULT_SECONDS if time is None else settings.time
    plan = compared and as_lists(compared, floor.instance.n_machines)
    second: SecondPass | ShopPass | None
    if shop.progress:
        earlier = floor.order_of(continued(floor, shop.progress.schedule), shop.progress.starts)
        second = ShopPass(floor, settings, None if is_rule else earlier, is_rule)
    elif floor.has_delays or floor.limits_moves:
        second = ShopPass(floor, settings, compared, is_rule)
    else:
        second = SecondPass.of(floor.instance, algorithm, settings, floor.due, plan)
    settings = second.search_settings if second else settings
    run = new_run(floor.relaxation, algorithm, parse_params(param), settings, plan)
    show_reading(shop.as_read, reading, sys.stderr if as_json else sys.stdout)

    def show(result: "Result", stopped_by: int) -> None:
        solution = Solution.of(shop, result, compared)
        deliver(solution, describe_stop(result, algorithm, bool(stopped_by)), output, as_json)

    rehearsals = rehearsals_of(run, algorithm, second)
    result, stopped_by = run_interruptibly(run, bool(reading.caveats), second, rehearsals, show)
    if proof:
        seconds = 0.0 if stopped_by else proof_seconds
        relaxed = run.result() if isinstance(second, ShopPass) else result
        write_proof(floor.relaxation, relaxed, proof, seconds, bool(reading.caveats), result.value)
    if stopped_by:
        raise typer.Exit(128 + stopped_by)


def _check_earlier_plan(compare: Path | None, options: "ReadingOptions") -> None:
    from instances.errors import InputError

    assert options.shop is not None
    if compare and options.shop.replan:
        raise InputError("--compare and --replan each name the earlier plan; give only one")
    if options.shop.most_moves is not None and not (compare or options.shop.replan):
        raise InputError("--most-moves needs an earlier plan; give --replan or --compare too")


def _with_own_plan(
    shop: "ShopReading", path: Path | None, options: "ReadingOptions"
) -> "tuple[ShopReading, Placement | None]":
    """Read the plan of `--compare`, from which the shop's moves then count."""
    from dataclasses import replace

    from instances.errors import InputError
    from instances.formats.shop.own_plan import read_own_plan

    if path is None:
        return shop, None
    schedule, violations, ranks, _ = read_own_plan(path, shop, options)
    if violations:
        more = f". `makespan evaluate` lists all {len(violations):,} faults" * bool(violations[1:])
        raise InputError(f"{path}: {violations[0]}{more}")
    return replace(shop, floor=shop.floor.after(schedule)), shop.floor.order_of(schedule, ranks)
