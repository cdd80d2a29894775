"""`makespan generate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from runner.cli.solve.params import parse_params


def generate(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help="A family; see `makespan list`.")],
    jobs: Annotated[int, typer.Option(metavar="N", help="The number of jobs.")],
    machines: Annotated[int, typer.Option(metavar="M", help="The number of machines.")],
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="A .txt, .json, .csv or .xlsx file.")
    ],
    seed: Annotated[int, typer.Option(metavar="S", help="The family's seed, as in a study.")] = 0,
    objective: Annotated[
        str, typer.Option(metavar="NAME", help="What to minimise; see `makespan list`.")
    ] = "makespan",
    param: Annotated[
        list[str] | None,
        typer.Option(
            metavar="K=V",
            help="A parameter of the family. index=1 gives a study's second instance of this size.",
        ),
    ] = None,
) -> None:
    """Generate an instance of a family, and write it to a file."""
    from instances import families
    from instances.errors import InputError
    from instances.formats import write
    from instances.text import printable

    params = parse_params(param)
    if own := sorted(params.keys() & {"family", "jobs", "machines", "seed", "objective"}):
        raise InputError(f"{own[0]} is not a parameter of a family; give it without --param")
    instance = families.generate(family, jobs, machines, seed, objective=objective, **params)
    write(instance, output)
    print(printable(f"Wrote {output}: {instance.summary}"), file=sys.stderr)
