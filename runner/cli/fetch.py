"""`makespan fetch`."""

from typing import Annotated

import typer

from runner.cli.console import safe


def fetch(
    name: Annotated[str, typer.Argument(metavar="SET", help="A public set; see `makespan list`.")],
) -> None:
    """Download a public set of instances into the cache, and check each file."""
    from runner.study.sets import find_set

    public = find_set(name)
    print(
        safe(
            f"{len(public.fetch())} files of {name} are in {public.folder}, and have their hashes."
        )
    )
    print(f"Please cite: {public.citation}.")
