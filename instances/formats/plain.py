"""Write the plain format, which is the `{instance}` file that a command receives."""

from os import PathLike
from pathlib import Path

from instances.fields import TIMES
from instances.instance import Floats, Instance


def write_plain(instance: Instance, path: str | PathLike[str]) -> None:
    """Write `jobs machines`, a row of times for each job, and a section for each other field.

    A section is a line with the name of the field, and then the rows of its table.
    """
    with Path(path).open("w", encoding="ascii", newline="\n") as file:
        file.write(f"{instance.n_jobs} {instance.n_machines}\n")
        for name, table in instance.tables.items():
            if name != TIMES.name:
                file.write(f"{name}\n")
            rows = table.reshape(-1, table.shape[-1])
            file.writelines(" ".join(exact(row)) + "\n" for row in rows)


def exact(row: Floats) -> list[str]:
    """Write each number as the shortest text that reads back the same, without a final `.0`."""
    return [repr(value).removesuffix(".0") for value in row.tolist()]
