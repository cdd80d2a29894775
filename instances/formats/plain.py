"""The plain format: the `{instance}` file that a command receives."""

from os import PathLike
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from instances.instance import Instance


def write_plain(instance: Instance, path: str | PathLike[str]) -> None:
    """Write `jobs machines`, a row of times for each job, then any setups, machine by machine."""
    with Path(path).open("w", encoding="ascii", newline="\n") as file:
        file.write(f"{instance.n_jobs} {instance.n_machines}\n")
        _write_rows(file, instance.times)
        if instance.setups is not None:
            file.write("setups\n")
            for matrix in instance.setups:
                _write_rows(file, matrix)


def exact(row: NDArray[np.float64]) -> list[str]:
    """Each number as the shortest text that reads back the same, whole ones without `.0`."""
    return [repr(value).removesuffix(".0") for value in row.tolist()]


def _write_rows(file: TextIO, matrix: NDArray[np.float64]) -> None:
    file.writelines(" ".join(exact(row)) + "\n" for row in matrix)
