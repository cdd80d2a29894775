"""Write the plain format, which is the `{instance}` file that a command receives."""

from collections.abc import Iterator
from itertools import chain
from os import PathLike
from pathlib import Path

from instances.fields import TIMES
from instances.instance import Floats, Instance


def write_plain(instance: Instance, path: str | PathLike[str]) -> None:
    with Path(path).open("w", encoding="ascii", newline="\n") as file:
        file.writelines(plain_lines(instance))


def plain_lines(instance: Instance) -> Iterator[str]:
    """Give `jobs machines`, a row of times for each job, and a section for each other field.

    A section is a line with the name of the field, and then the rows of its table. The last
    one names any objective but the makespan.
    """
    yield f"{instance.n_jobs} {instance.n_machines}\n"
    for name in instance.stored_tables:
        if name != TIMES.name:
            yield f"{name}\n"
        for row in chain.from_iterable(instance.rows_of(name)):
            yield " ".join(exact(row)) + "\n"
    if instance.goal.is_sum:
        yield f"objective\n{instance.objective}\n"


def exact(row: Floats) -> list[str]:
    """Write each number as the shortest text that reads back the same, without a final `.0`."""
    return [repr(value).removesuffix(".0") for value in row.tolist()]
