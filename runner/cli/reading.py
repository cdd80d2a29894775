"""The options that say how a file of times is read. `solve`, `evaluate` and `check` take them."""

import inspect
from collections.abc import Callable
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runner.cli.solve.params import parse_roles

if TYPE_CHECKING:
    from instances.formats.options import ReadingOptions
    from instances.formats.shop.option_sheet import OptionSheet

InstanceArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="The instance, as `solve` reads it.")
]

# The annotations of the options of all the commands that read a file. One sheet serves them all.
_OPTIONS: dict[str, Any] = {}


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options in place of its parameter `options`, which receives them.

    A sheet `makespan` in the command's `file` gives the options that the command line leaves out.
    """
    shared = dict(inspect.signature(_reading_options).parameters)
    del shared["option_sheet"]

    @wraps(command)
    def with_options(context: typer.Context, **given: Any) -> None:
        from runner.cli.option_sheet import option_sheet

        with option_sheet(context, given, _OPTIONS) as sheet:
            options = _reading_options(sheet, **{name: given.pop(name) for name in shared})
            command(**given, options=options)

    first = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [first.replace(annotation=typer.Context)] + [
        added.replace(kind=own.kind)
        for own in inspect.signature(command).parameters.values()
        for added in (shared.values() if own.name == "options" else [own])
    ]
    vars(with_options)["__signature__"] = inspect.Signature(parameters)
    with_options.__annotations__ = {
        parameter.name: parameter.annotation for parameter in parameters
    }
    _OPTIONS.update({x.name: x.annotation for x in parameters if x.kind is x.KEYWORD_ONLY})
    return with_options


def _reading_options(
    option_sheet: "OptionSheet",
    objective: Annotated[
        str | None,
        option("NAME", "What to minimise: makespan, completion, tardiness or tardy-jobs."),
    ] = None,
    jobs_in: Annotated[
        str | None, option("rows|columns", "Whether the jobs are the rows or the columns.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The sheet that has the times.")] = None,
    zero: Annotated[str | None, option("time|ineligible", "What a zero means.")] = None,
    cells: Annotated[
        str | None,
        option("time|unit-time|rate", "What a cell means when the jobs have quantities."),
    ] = None,
    ignore: Annotated[
        list[str] | None, option("NAME", "Leave out a row, column or sheet; may be repeated.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        option("NAME", "Keep a job or machine that would be ignored; may be repeated."),
    ] = None,
    role: Annotated[
        list[str] | None,
        option(
            "NAME=ROLE",
            "What a row or column is: job, machine, time, quantity, release, ready, due, weight, "
            "family, setup, fixed or tool; may be repeated.",
        ),
    ] = None,
    machines: Annotated[
        int | None, option("N", "Each job has one time, and there are N identical machines.")
    ] = None,
    speeds: Annotated[
        str | None, option("S,S,…", "Each job has an amount of work, and time = work ÷ speed.")
    ] = None,
    decimal: Annotated[
        str | None, option("point|comma", "The decimal mark, if a number like 1,200 is ambiguous.")
    ] = None,
    encoding: Annotated[
        str | None, option("NAME", "The text's encoding, if names look wrong.")
    ] = None,
    setups: Annotated[
        list[Path] | None,
        option("FILE", "Setups between jobs or families; may be repeated for each machine."),
    ] = None,
    diagonal: Annotated[
        str | None, option("first|ignore", "Whether the setups' diagonal holds the first setups.")
    ] = None,
    unit: Annotated[
        str | None, option("s|min|h|d", "The unit of the results, and of times that state none.")
    ] = None,
    begin: Annotated[
        str | None, option("WHEN", 'The clock time of 0, such as "2027-01-04 06:00", today or now.')
    ] = None,
    shifts: Annotated[
        list[str] | None,
        option("HOURS", 'Working hours, such as "Mon-Fri 06:00-22:00"; may be repeated.'),
    ] = None,
    closed: Annotated[
        list[Path] | None,
        option("FILE", "Holidays and breakdowns: rows of machine, from and to; may be repeated."),
    ] = None,
    replan: Annotated[
        Path | None, option("PLAN", "An earlier plan of `solve`, which was followed until --begin.")
    ] = None,
    most_moves: Annotated[
        int | None, option("N", "At most N jobs of --replan or --compare change their machine.")
    ] = None,
) -> "ReadingOptions":
    from instances.formats.options import ReadingOptions, ShopOptions

    word, now = (begin or "").strip().lower(), datetime.now().replace(second=0, microsecond=0)
    return ReadingOptions.of(
        objective=objective,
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
        begin=now if word in ("today", "now") else begin,
        shifts=shifts,
        decimal=decimal,
        encoding=encoding,
        shop=ShopOptions(
            tuple(closed or ()),
            replan,
            most_moves,
            word == "today",
            option_sheet.name,
            option_sheet.stray_row,
        ),
    )
