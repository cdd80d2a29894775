"""`makespan evaluate`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.console import safe
from runner.cli.reading import InstanceArgument, with_reading_options
from runner.cli.solve.output import JsonOption, OutputOption, deliver

if TYPE_CHECKING:
    from instances.formats.options import ReadingOptions

_MOST_LISTED = 20


@with_reading_options
def evaluate(
    file: InstanceArgument,
    schedule: Annotated[
        Path,
        typer.Argument(
            metavar="SCHEDULE", help="Your own table, or what `solve`, `export` or a program wrote."
        ),
    ],
    *,
    options: "ReadingOptions",
    output: OutputOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check and score a schedule, with no search. Exit with 1 if it is invalid."""
    from algorithms.floor.first_plans import timed
    from instances.formats.shop import read_shop
    from instances.formats.shop.own_plan import read_own_plan
    from runner.cli.solve.reading_view import show_reading
    from runner.planning import Solution, check_output

    for path in output or []:
        check_output(path, [file, schedule, *options.files])
    shop = read_shop(file, options)
    plan = read_own_plan(schedule, shop, options)
    show_reading(shop.as_read, shop.reading, words := sys.stderr if as_json else sys.stdout)
    if plan.violations:
        print(_listed(schedule, plan.violations), file=words)
        if as_json:
            print(json.dumps({"violations": plan.violations}))
        raise typer.Exit(1)
    result = timed(shop.floor, shop.floor.order_of(plan.schedule, plan.ranks))
    solution = Solution.of(shop, result, None, plan.violations, plan.starts)
    origin = f"{schedule} is valid. Its jobs keep their order, and each starts as early as it can."
    deliver(solution, origin, output, as_json)


def _listed(schedule: Path, violations: list[str]) -> str:
    lines = [f"\n{schedule} is invalid:", *violations[:_MOST_LISTED]]
    if len(violations) > _MOST_LISTED:
        lines.append(f"and {len(violations) - _MOST_LISTED:,} more, which --json lists")
    return safe("\n  ".join(lines))
