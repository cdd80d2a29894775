"""`makespan init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from runner.cli.console import safe

_STARTER = Path(__file__).parents[1] / "study" / "starter"


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The folder to write in.")
    ] = Path(),
) -> None:
    """Write a commented study and an example algorithm."""
    from instances.errors import InputError

    study, algorithm = folder / "study.toml", folder / "my_algorithm.py"
    try:
        for path in study, algorithm:
            if path.exists():
                raise InputError(
                    f"{path} exists, and nothing was written; give init another folder"
                )
        folder.mkdir(parents=True, exist_ok=True)
        for path in study, algorithm:
            path.write_bytes((_STARTER / path.name).read_bytes())
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    print(safe(f"Wrote {study} and {algorithm}. Next:\n  makespan run {shlex.quote(str(study))}"))
