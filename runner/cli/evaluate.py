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
    from instances.formats.plan_file import read_plan
    from instances.formats.reader import read_with_record
    from runner.cli.solve.reading_view import show_reading
    from runner.planning import Solution, check_output
    from runner.planning.solution import unsearched

    for path in output or []:
        check_output(path, [file, schedule, *map(Path, options.setups)])
    instance, reading = read_with_record(file, options)
    plan = read_plan(schedule, instance, options)
    show_reading(instance, reading, words := sys.stderr if as_json else sys.stdout)
    if plan.violations:
        print(_listed(schedule, plan.violations), file=words)
        if as_json:
            print(json.dumps({"violations": plan.violations}))
        raise typer.Exit(1)
    result = unsearched(instance, plan.schedule)
    solution = Solution.of(instance, reading, result, violations=plan.violations)
    origin = f"{schedule} is valid. Its jobs keep their order, and each starts as early as it can."
    deliver(solution, origin, output, as_json)


def _listed(schedule: Path, violations: list[str]) -> str:
    lines = [f"\n{schedule} is invalid:", *violations[:_MOST_LISTED]]
    if len(violations) > _MOST_LISTED:
        lines.append(f"and {len(violations) - _MOST_LISTED:,} more, which --json lists")
    return safe("\n  ".join(lines))
